// <hopscope-retina>: a graph above its map. Dragging and the wheel move the map, not the layers.

import { count } from "../format.js";
import { loadLand } from "../land.js";
import { paced } from "../pacing.js";
import { Drawing } from "./drawing.js";
import { retinaStage } from "./geography/retina-stage.js";
import { steer } from "./geography/retina-steering.js";
import { GRAPH_PARAMETERS, graphCaption, graphOf } from "./graphs.js";

const QUERY = `query ($graph: GraphSource!, $width: Float!, $height: Float!, $area: AreaInput,
    $previous: [RetinaPosition!], $embedder: RetinaEmbedder! = RETINA, $force: Float! = 1) {
  layout: retinaLayout(graph: $graph, width: $width, height: $height, area: $area,
      previous: $previous, embedder: $embedder, geographicForce: $force) {
    bounds { width height } logicalLayer geographicLayer matrix hiddenNodes
    crossings trueCrossings edgeHomogeneity nodeSeparation
    area { latitude longitude x y zoom rotation }
    projection { kind latitude longitude }
    nodes { id label type attributes x y startX startY placed inSight leader uncertainty }
    edges { source target }
  }
}`;
const USUAL_MAX_NODES = 40;

export class Retina extends Drawing {
  static parameters = [...GRAPH_PARAMETERS, "area", "embedder", "geographic-force"];
  static styles = new URL("retina.css", import.meta.url);
  static fitsViewport = true;

  #stage = retinaStage((node) => this.clicked("node", node));
  #layout = null;
  /** The area that the user has steered to, and what it was steered from. */
  #area = {};
  #asked = {};
  #follow = paced(() => this.reload());

  constructor() {
    super();
    this.frame.append(this.#stage.svg);
    steer(this.#stage.svg, () => this.#layout && { layout: this.#layout, area: this.#area }, (change) => this.move(change));
  }

  /** Changes some fields of the area of interest. The nodes move on from where they are. */
  move(change) {
    this.#area = { ...this.#area, ...change };
    return this.#follow();
  }

  /** Back to the area that the attribute gives, or else to the whole graph. */
  reset() {
    this.#asked = {};
    return this.refresh();
  }

  async load(signal) {
    const [graph, embedder, size] = [graphOf(this, USUAL_MAX_NODES), this.text("embedder"), this.size];
    const asked = { subject: JSON.stringify([graph, this.text("area")]), look: JSON.stringify([embedder, size]) };
    if (asked.subject !== this.#asked.subject) this.#area = this.json("area") ?? {};
    const isSame = asked.subject === this.#asked.subject && asked.look === this.#asked.look;
    const previous = isSame ? this.#layout.nodes.map(({ id, x, y }) => ({ id, x, y })) : [];
    const area = this.#area;
    const variables = { graph, embedder, ...size, area, previous, force: this.number("geographic-force") };
    const [{ layout }, land] = await Promise.all([this.query(QUERY, variables, signal), loadLand()]);
    if (area === this.#area) this.#area = layout.area; // unless the user has moved on
    [this.#layout, this.#asked] = [layout, asked];
    this.#stage.show(layout, land);
    return layout;
  }

  get caption() {
    const { nodes, trueCrossings, crossings } = this.#layout ?? { nodes: [] };
    return `${graphCaption(this)}: ${count(nodes.length, "node")}, ${count(trueCrossings, "crossing")} on the map and ${crossings} above it`;
  }
}

customElements.define("hopscope-retina", Retina);
