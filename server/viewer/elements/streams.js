// <hopscope-streams>: a streamgraph of a metric, an imported table or an anycast service's load.

import { moment } from "../format.js";
import { Drawing } from "./drawing.js";
import { streamChart } from "./streams/chart.js";

export const METRICS = {
  PATHS_BY_TRANSIT_AS: "Paths by transit AS",
  PATHS_BY_UPSTREAM_AS: "Paths by upstream AS",
  PATHS_BY_IXP: "Paths by exchange",
  RTT_BY_PROBE_AS: "RTT by probe AS",
  RTT_BY_PROBE: "RTT by probe",
  LOSS_BY_PROBE_AS: "Loss by probe AS",
  LOSS_BY_PROBE: "Loss by probe",
  CHANGES_BY_PROBE_AS: "Path changes by probe AS",
};
const STREAM = `query (
  $source: StreamSource!, $ordering: StreamOrdering! = BEST, $baseline: StreamBaseline! = WIGGLE_L1, $top: Int,
  $smooth: Boolean!, $width: Float!, $height: Float!, $previousOrder: [ID!]
) {
  streamgraph(
    source: $source, ordering: $ordering, baseline: $baseline, top: $top, smooth: $smooth,
    width: $width, height: $height, previousOrder: $previousOrder, labels: { maxFontSize: 22 }
  ) {
    x times positions total low high unit stepSeconds wiggleL1 wiggleL2 bounds { width height }
    ticks { x label major }
    layers { id name values path label { fontSize bounds { x y width height } } }
  }
}`;
const USUAL_TOP = 30;

/** Loss is mostly nothing, and reads best as peaks that stand on a line. */
export const usualBaseline = (metric) => (metric?.startsWith("LOSS_") ? "ZERO" : "WIGGLE_L1");

export class Streams extends Drawing {
  static parameters = ["metric", "table", "service", "target", "probes", "since", "until", "top", "ordering", "baseline", "smooth"];
  static styles = new URL("streams.css", import.meta.url);
  static fitsViewport = true;

  #last = {};
  #chart = streamChart(this.frame, {
    onRange: (since, until) => this.emit("range", { since, until }) && this.configure({ since, until }),
    onPoint: (point, layer) => this.emit("hover", { point, layer }),
    onClick: (point, { id, name, values }) =>
      this.clicked("layer", { id, name, value: values[point], time: this.#last.graph.times?.[point] ?? null }),
  });

  get #source() {
    const [since, until] = [this.text("since"), this.text("until")];
    if (this.text("table")) return { table: this.text("table") };
    if (this.text("service")) return { anycast: { service: this.text("service"), since, until } };
    const selection = { targets: this.list("target"), probes: this.list("probes"), since, until };
    return { stored: { metric: this.text("metric") ?? "PATHS_BY_TRANSIT_AS", selection } };
  }

  get #subject() {
    const metric = this.text("metric") ?? "PATHS_BY_TRANSIT_AS";
    const measured = `${METRICS[metric] ?? metric}${this.text("target") ? ` to ${this.text("target")}` : ""}`;
    return this.text("table") ?? (this.text("service") ? `Load of ${this.text("service")} by instance` : measured);
  }

  /** Gives the streamgraph, in which each layer also has its `colour`. */
  async load(signal) {
    const source = this.#source;
    const top = this.number("top") ?? USUAL_TOP;
    const baseline = this.text("baseline") ?? usualBaseline(source.stored?.metric);
    const asked = { source, top, ordering: this.text("ordering"), baseline, smooth: this.flag("smooth", true) };
    // While the request stays the same, the order is passed back, so that new data moves no layer.
    const previousOrder = this.#last.asked === JSON.stringify(asked) ? this.#last.graph.layers.map(({ id }) => id) : null;
    const { streamgraph } = await this.query(STREAM, { ...asked, ...this.#chart.viewport(this.size), previousOrder }, signal);
    this.#last = { asked: JSON.stringify(asked), graph: streamgraph };
    this.#chart.show(streamgraph, { subject: this.#subject, zoomable: !source.table, hasScale: baseline === "ZERO" });
    return streamgraph;
  }

  /** Dims all layers but this one; with null, none. */
  highlight(id) {
    this.#chart.highlight(id);
  }

  get caption() {
    const times = this.#last.graph?.times;
    return times?.length ? `${this.#subject}, ${moment(times[0])} to ${moment(times.at(-1))} UTC` : this.#subject;
  }
}

customElements.define("hopscope-streams", Streams);
