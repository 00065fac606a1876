// <hopscope-anchored>: a network on its map, with each vertex moved a little to untangle it.

import { number } from "../format.js";
import { loadLand } from "../land.js";
import { Drawing } from "./drawing.js";
import { anchoredStage, boundsOf } from "./geography/anchored-stage.js";
import { GRAPH_PARAMETERS, graphCaption, graphOf } from "./graphs.js";

const QUERY = `query ($graph: GraphSource!, $delta: Float!, $metric: Metric!, $style: DrawingStyle! = STRAIGHT_LINE,
    $minimize: Boolean! = false) {
  drawing: anchoredDrawing(graph: $graph, delta: $delta, metric: $metric, style: $style,
      minimizeDelta: $minimize, unplaced: INFER) {
    summary verdict reason crossings trueCrossings crossingPoints contacts smallestDelta droppedNodes
    obstacle { nodes edges { source target } }
    properties { a b c }
    projection { kind latitude longitude }
    vertices { id label type attributes x y anchorX anchorY delta moved inferred }
    edges { source target }
  }
}`;
const USUAL_MAX_NODES = 40;
/** Of the graph's extent: a node stays recognisably in its place. */
const USUAL_DELTA = 1 / 20;

export class Anchored extends Drawing {
  static parameters = [...GRAPH_PARAMETERS, "delta", "metric", "edges", "minimize", "obstacle"];
  static styles = new URL("anchored.css", import.meta.url);

  #stage = anchoredStage((vertex) => this.clicked("node", vertex));
  #opened = {};
  #gain = "";

  constructor() {
    super();
    this.frame.append(this.#stage.svg);
  }

  /** Gives the drawing, with the `delta` that was used, its `unit`, and the graph's `extent`. */
  async load(signal) {
    const [graph, metric] = [graphOf(this, USUAL_MAX_NODES), this.text("metric") ?? "L2"];
    const ask = async (variables) => (await this.query(QUERY, { graph, metric, ...variables }, signal)).drawing;
    if (this.#opened.graph !== JSON.stringify(graph)) {
      const [truth, land] = await Promise.all([ask({ delta: 0 }), loadLand()]);
      const { width, height } = boundsOf(truth.vertices);
      this.#opened = { graph: JSON.stringify(graph), extent: Math.max(width, height) || 1, unit: truth.projection ? " km" : "" };
      this.#stage.open(truth, land);
    }
    const { extent, unit } = this.#opened;
    const limit = this.number("delta") ?? Number((extent * USUAL_DELTA).toPrecision(2));
    const drawing = await ask({ delta: limit, style: this.text("edges"), minimize: this.flag("minimize") });
    const delta = drawing.smallestDelta ?? limit;
    this.#stage.show(drawing, { metric, unit, showsObstacle: this.flag("obstacle") });
    this.#gain = `${drawing.summary}, moving no node over ${number(delta, 1)}${unit}`;
    return { ...drawing, delta, extent, unit };
  }

  get caption() {
    return `${graphCaption(this)}: ${this.#gain}`;
  }
}

customElements.define("hopscope-anchored", Anchored);
