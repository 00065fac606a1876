// <hopscope-embedding>: a graph's coordinates. Clicking two nodes routes a packet between them.

import { Drawing } from "./drawing.js";
import { picture } from "./embedding/picture.js";
import { GRAPH_PARAMETERS, graphCaption, graphOf } from "./graphs.js";

const query = (fields, variables = "") =>
  `query ($graph: GraphSource!, $algorithm: EmbeddingAlgorithm! ${variables}) {
    embedding(graph: $graph, algorithm: $algorithm) { ${fields} }
  }`;
const DRAWING = query("nodeIds nodeNames nodeAttributes points edges parents bounds { x y width height } omitted { nodeCount }");
const ROUTE = query(
  "route(source: $from, target: $to, router: $router) { delivered outcome hops shortestHops nodes points }",
  "$router: Router! = GREEDY, $from: ID!, $to: ID!",
);

export class Embedding extends Drawing {
  static parameters = [...GRAPH_PARAMETERS, "algorithm", "router", "from", "to", "tree-only", "theme"];
  static styles = new URL("embedding.css", import.meta.url);

  #picture = picture(this.frame, (node) => this.#pick(node));
  #drawn = {};

  get #subject() {
    return { graph: graphOf(this), algorithm: this.text("algorithm") ?? "GUARANTEED" };
  }

  /** Other fields of this same embedding, such as `evaluate`. `declared` are their variables. */
  async ask(fields, declared, variables, signal) {
    return (await this.query(query(fields, declared), { ...this.#subject, ...variables }, signal)).embedding;
  }

  #pick(node) {
    if (node && !this.clicked("node", node)) return;
    const isSecond = node && this.text("from") && !this.text("to");
    this.configure(isSecond ? { to: node.id } : { from: node?.id, to: null });
    if (this.hasAttribute("manual")) this.reload();
  }

  /** Gives the embedding, with `from`, `to` and their `route` as far as they are chosen. */
  async load(signal) {
    const subject = this.#subject;
    if (this.#drawn.subject !== JSON.stringify(subject)) {
      const { embedding } = await this.query(DRAWING, subject, signal);
      this.#drawn = { subject: JSON.stringify(subject), embedding };
      this.#picture.draw(embedding);
    }
    const { embedding } = this.#drawn;
    const ends = [this.text("from"), this.text("to")];
    const [from, to] = ends.every((id) => !id || embedding.nodeIds.includes(id)) ? ends : [];
    this.#picture.showOtherEdges(!this.flag("tree-only"));
    this.#picture.mark(from, to, null);
    if (!from || !to) return { ...embedding, from, to };
    const { route } = (await this.query(ROUTE, { ...subject, from, to, router: this.text("router") }, signal)).embedding;
    this.#picture.mark(from, to, route);
    return { ...embedding, from, to, route };
  }

  get caption() {
    return `${graphCaption(this)}, embedded by ${this.#subject.algorithm}`;
  }
}

customElements.define("hopscope-embedding", Embedding);
