// <hopscope-columns>: one source's paths, in a column for each AS, country or group.

import { s } from "../dom.js";
import { colour } from "../format.js";
import { panZoom } from "../zoom.js";
import { HEADER, draw, fitLabel, headerOf } from "./columns/picture.js";
import { Drawing } from "./drawing.js";

const query = (fields) => `query ($source: ColumnSource!, $disperse: Boolean!, $width: Float, $height: Float) {
  columnLayout(source: $source, disperseUnknown: $disperse, width: $width, height: $height,
    nodeSpacing: 20, rowSpacing: 28) { ${fields} }
}`;
const LAYOUT = `bounds { x y width height } crossedColumns greedyCrossedColumns optimal
  columns { id name unknown left right }
  nodes { id name column dispersed role depth x y }
  links { source target direction weight path }`;

export class Columns extends Drawing {
  static parameters = ["probe", "paths", "nodes", "target", "since", "until", "group", "disperse", "reverse"];
  static styles = new URL("columns.css", import.meta.url);

  #svg = this.frame.appendChild(s("svg", { role: "img", "aria-label": "Paths in columns" }));
  #labels = [];
  #zoom = panZoom(this.#svg, { onZoom: (scale) => this.#labels.forEach((label) => fitLabel(label, scale)) });
  #layout = null;

  get #source() {
    if (this.text("paths")) return { imported: { paths: this.text("paths"), nodes: this.text("nodes") } };
    const selection = { targets: this.list("target"), since: this.text("since"), until: this.text("until") };
    return { stored: { probe: this.required("probe"), selection, groupBy: this.text("group"), withReverse: this.flag("reverse", true) } };
  }

  /** Any fields of this same layout, such as `dot`. */
  async ask(fields, signal) {
    const { width, height } = this.size;
    const size = { width: Math.max(200, width - 40), height: Math.max(200, height - 40 - HEADER) };
    return (await this.query(query(fields), { source: this.#source, disperse: this.flag("disperse", true), ...size }, signal)).columnLayout;
  }

  /** Gives the layout, in which each column also has its `colour`. */
  async load(signal) {
    const layout = (this.#layout = await this.ask(LAYOUT, signal));
    layout.columns.forEach((column, n) => (column.colour = column.unknown ? "var(--muted)" : colour(n)));
    const colours = new Map(layout.columns.map((column) => [column.id, column.colour]));
    this.#labels = draw(this.#svg, layout, colours, (node) => this.clicked("node", node));
    const top = headerOf(layout.bounds, this.#svg);
    this.#zoom.fit({ ...layout.bounds, y: -top, height: layout.bounds.height + top }, 0.015);
    return layout;
  }

  /** Zooms to the part of the drawing that holds a column's nodes. */
  zoomTo({ id, left, right }) {
    const rows = this.#layout.nodes.filter((node) => node.column === id).map((node) => node.y);
    const top = rows.reduce((a, b) => Math.min(a, b));
    const height = rows.reduce((a, b) => Math.max(a, b)) - top;
    this.#zoom.fit({ x: left - 400, y: top - 150, width: right - left + 800, height: height + 300 });
  }

  get caption() {
    return this.text("paths") ? `Paths of ${this.text("paths")}` : `Paths of probe ${this.text("probe")}`;
  }
}

customElements.define("hopscope-columns", Columns);
