// <hopscope-paths>: the routes to one target on rings around it, or the picture of one event.

import { h, hideTooltip, showTooltip } from "../dom.js";
import { moment } from "../format.js";
import { Drawing } from "./drawing.js";
import { createPicture } from "./paths/picture.js";
import * as queries from "./paths/queries.js";
import { keyOf, tooltipOf } from "./paths/words.js";

/** As many nodes as can all have a name on a laptop's screen. */
export const OVERVIEW_NODES = 40;

export class Paths extends Drawing {
  static parameters = [
    "target", "ip-version", "focus-event", "since", "until", "at", "probes", "probe-asns",
    "max-nodes", "expanded", "group-probes-by", "projection", "fill-lost-replies", "measure",
  ];
  static styles = new URL("paths.css", import.meta.url);

  /** The `handle` of an earlier layout, whose orders the next one keeps. */
  previous = null;
  layout = null;
  /** The instant that is drawn. */
  at = null;

  #variables = null;
  #chosen = {};
  #key = h("div", { class: "key" });
  #picture = createPicture({
    onHover: (event, subject) => this.#hover(event, subject),
    onLeave: () => this.point(null),
    onClick: (kind, item) => this.clicked(kind, item),
    onOpen: (id) => this.#toggle(id),
  });

  constructor() {
    super();
    const zoomer = (label, text, onclick) => h("button", { "aria-label": label, title: label, onclick }, text);
    const zoomers = h(
      "div",
      { class: "zoomers" },
      zoomer("Zoom in", "+", () => this.#picture.zoomBy(1.5)),
      zoomer("Zoom out", "−", () => this.#picture.zoomBy(1 / 1.5)),
      zoomer("Fit", "◎", this.#picture.fit),
    );
    this.frame.append(this.#picture.svg, this.#key, zoomers);
  }

  get caption() {
    return this.layout ? `Paths to ${this.layout.target}, ${moment(this.at)} UTC` : "";
  }

  async load(signal) {
    const variables = this.#readVariables();
    const isOverview = variables.maxNodes !== null;
    const asked = { ...variables, at: this.text("at"), detailed: !isOverview };
    const { layout } = await this.query(queries.DRAWING, asked, signal);
    const at = asked.at ?? layout.focus?.after ?? layout.lastSeen;
    if (!asked.at && layout.focus) {
      Object.assign(layout, (await this.query(queries.MOVE, { ...asked, from: at, at }, signal)).layout);
    }
    const isSameTarget = layout.target === this.layout?.target;
    Object.assign(layout, { isOverview });
    this.#variables = variables;
    this.layout = layout;
    this.at = at;
    if (!isSameTarget) this.#chosen = {};
    this.#picture.draw(layout, this.at, isSameTarget);
    this.showMeasure();
    return layout;
  }

  #readVariables() {
    const focusEvent = this.text("focus-event");
    const expanded = this.list("expanded") ?? [];
    const isDetailed = this.text("max-nodes") === "all" && !focusEvent;
    const nodes = this.text("max-nodes") === "all" ? undefined : this.number("max-nodes");
    return {
      target: focusEvent ? this.text("target") : this.required("target"),
      ipVersion: this.number("ip-version"),
      focusEvent,
      selection: {
        since: this.text("since"),
        until: this.text("until"),
        probes: this.list("probes"),
        probeAsns: this.list("probe-asns")?.map((asn) => Number(asn.replace(/^AS/i, ""))),
      },
      maxNodes: isDetailed ? null : (nodes ?? (focusEvent ? undefined : OVERVIEW_NODES)),
      expanded: expanded.filter((id) => id !== "all"),
      expandAll: expanded.includes("all"),
      grouping: isDetailed ? undefined : this.text("group-probes-by")?.toUpperCase(),
      projection: this.text("projection")?.toUpperCase(),
      // An overview draws no silent hop, but one lost reply of the target would still be a change.
      fill: this.text("fill-lost-replies") !== "false",
      previous: this.previous,
    };
  }

  /** Asks more of the layout that is drawn. `query` comes from `ofLayout`. */
  async ask(query, variables, signal) {
    return (await this.query(query, { ...this.#variables, ...variables }, signal)).layout;
  }

  /**
   * Moves the routes to another instant, and gives the layout's answers for it, with a promise
   * `arrival` of the animation's end. Null if there is a new drawing, or ought to be one.
   */
  async seek(at, signal) {
    const { layout } = this;
    const instant = await this.ask(queries.MOVE, { from: this.at, at, detailed: !layout.isOverview }, signal);
    if (layout !== this.layout || instant.lastSeen !== layout.lastSeen) return null;
    this.at = at;
    return { ...instant, arrival: this.#picture.move(instant, at) };
  }

  /** Colours the edges by the attribute `measure`, without asking the server. */
  showMeasure() {
    const measure = this.text("measure") ?? "routes";
    this.#picture.showMeasure(measure);
    this.#key.replaceChildren(...keyOf(this.layout, measure));
  }

  /** Lights the routes of `probes` and rings the nodes of `causes`; with null, what was chosen. */
  point(entry) {
    hideTooltip();
    const { probes = null, causes = [] } = entry ?? this.#chosen;
    this.#picture.highlight(probes);
    this.#picture.blame(causes);
  }

  /** The same, until something else is chosen. */
  choose(entry) {
    this.#chosen = entry ?? {};
    this.point(null);
  }

  #hover(event, subject) {
    const probes = this.#picture.probesOn(subject);
    this.#picture.highlight(probes.length ? probes : null);
    showTooltip(event, tooltipOf(subject, probes, this.layout));
  }

  /** Fires `hopscope-expand` with the new list, and draws that unless the page prevents it. */
  #toggle(id) {
    const asked = this.list("expanded") ?? [];
    const clusters = this.layout.clusters.filter(({ expanded }) => expanded).map((cluster) => cluster.id);
    const open = asked.includes("all") ? clusters : asked;
    const expanded = open.includes(id) ? open.filter((other) => other !== id) : [...open, id];
    this.point(null);
    if (this.emit("expand", { expanded })) this.configure({ expanded });
  }
}

customElements.define("hopscope-paths", Paths);
