// <hopscope-event-similarity>: events joined when they are alike.

import { pathOf, s } from "../dom.js";
import { count } from "../format.js";
import { panZoom } from "../zoom.js";
import { EVENT_PARAMETERS, EventDrawing } from "./events/base.js";
import { EVENT_FIELDS, eventMark } from "./events/marks.js";

const GRAPH = `query (
  $filter: EventFilter!, $weights: SimilarityWeights, $period: TimePeriod! = ABSOLUTE, $threshold: Float!,
  $previous: [PreviousPlace!], $aspect: Float!
) {
  eventSimilarity(
    source: { stored: $filter }, weights: $weights, period: $period, threshold: $threshold,
    previous: $previous, aspect: $aspect, maxEdges: 10000
  ) {
    nodes { id x y radius component neighbours event { ${EVENT_FIELDS} } } edgeEnds edgeSimilarities
    edgeCount truncated componentCount bounds { x y width height }
  }
}`;
const SHADES = 4; // edges are drawn as one path a shade
const SMALLEST_VIEW = 400;

function edges({ nodes, edgeEnds, edgeSimilarities }, threshold) {
  const shades = Array(SHADES).fill("");
  edgeEnds.forEach((ends, edge) => {
    const strength = (edgeSimilarities[edge] - threshold) / (1.001 - threshold);
    shades[Math.max(Math.floor(strength * SHADES), 0)] += pathOf(ends.map((end) => [nodes[end].x, nodes[end].y]));
  });
  return shades.map((d, shade) => s("path", { class: "edges", d, opacity: 0.3 + (0.6 * shade) / SHADES }));
}

export class EventSimilarity extends EventDrawing {
  static parameters = [...EVENT_PARAMETERS, "weights", "period", "threshold"];

  #svg = this.frame.appendChild(s("svg", { role: "img", "aria-label": "Similarity" }));
  #zoom = panZoom(this.#svg);
  #graph = { nodes: [], componentCount: 0 };

  async load(signal) {
    const threshold = this.number("threshold") ?? 0.5;
    const variables = {
      filter: this.filter,
      weights: this.json("weights"),
      period: this.text("period"),
      threshold,
      previous: this.#graph.nodes.map(({ id, x, y }) => ({ id, x, y })),
      aspect: Math.min(Math.max(this.size.width / this.size.height, 0.2), 5),
    };
    const graph = (this.#graph = (await this.query(GRAPH, variables, signal)).eventSimilarity);
    const dot = ({ x, y, radius, event }) => s("circle", { ...eventMark([event], this.actions, "node"), cx: x, cy: y, r: radius });
    this.#svg.replaceChildren(...edges(graph, threshold), ...graph.nodes.map(dot));
    const { x, y, width, height } = graph.bounds;
    const [padX, padY] = [width, height].map((side) => Math.max(SMALLEST_VIEW - side, 0) / 2);
    this.#zoom.fit({ x: x - padX, y: y - padY, width: width + 2 * padX, height: height + 2 * padY });
    this.mark();
    return graph;
  }

  get caption() {
    return `${count(this.#graph.nodes.length, "event")} in ${count(this.#graph.componentCount, "group")}`;
  }
}

customElements.define("hopscope-event-similarity", EventSimilarity);
