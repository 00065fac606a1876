// A streamgraph of stored measurements or of an imported table.

import { graphql } from "../api.js";
import { choice, empty, facts, h, remember, toggle, whileBusy } from "../dom.js";
import { METRICS, usualBaseline } from "../elements/streams.js";
import { amount, figure, when } from "../elements/streams/chart.js";
import { duration } from "../format.js";

const ORDERINGS = {
  BEST: "Calmest",
  TWO_OPT: "TwoOpt",
  TWO_OPT_RANDOM: "TwoOpt, random start",
  BEST_FIRST: "BestFirst",
  ONSET: "Onset",
  PEAK: "Peak (D3)",
  RANDOM: "Random",
  GIVEN: "As given",
};
const BASELINES = {
  WIGGLE_L1: "1-norm",
  WIGGLE_L2: "2-norm",
  SYMMETRIC: "Symmetric",
  ZERO: "Zero",
};
const TOPS = ["7", "15", "30", "60", "200"];
const REFRESH = 30_000;
const WEEK = 7 * 86_400_000;

const CATALOGUE = `{
  targets(first: 500) { nodes { address firstSeen lastSeen } }
  anycastServices { name }
  seriesTables(first: 500) { nodes { id } }
}`;

const brief = (value) => value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });

/** The element's attributes for a state. */
function attributesOf({ source, target, since, until, top, ordering, baseline, smooth }) {
  const [kind, name] = source.split(/:(.*)/s);
  const [table, service] = ["table", "anycast"].map((wanted) => (kind === wanted ? name : null));
  return { table, service, metric: name ? null : kind, target, since, until, top, ordering, baseline, smooth: smooth === "yes" };
}

/** The last week of the traceroutes that a state shows; no limit if they span less. */
function latestWeek({ source, target }, targets) {
  const shown = source in METRICS ? targets.filter(({ address }) => !target || address === target) : [];
  const since = Math.max(...shown.map(({ lastSeen }) => Date.parse(lastSeen))) - WEEK;
  const isLonger = shown.some(({ firstSeen }) => Date.parse(firstSeen) < since);
  return { since: isLonger ? new Date(since).toISOString() : null, until: null };
}

export async function mount(root, { params, signal }) {
  const catalogue = await graphql(CATALOGUE, {}, { signal });
  const targets = catalogue.targets.nodes.map(({ address }) => address);
  const sources = [
    ...(targets.length ? Object.entries(METRICS) : []),
    ...catalogue.anycastServices.map(({ name }) => [
      `anycast:${name}`,
      `Load by instance: ${name}`,
    ]),
    ...catalogue.seriesTables.nodes.map(({ id }) => [`table:${id}`, `Table: ${id}`]),
  ];
  if (!sources.length) {
    const command = "hopscope import series table.csv --name mine";
    return root.append(empty("There are no traceroutes or tables to show yet.", command));
  }

  const state = {
    ...{ source: sources[0][0], ordering: "BEST", top: "30", smooth: "yes" },
    ...Object.fromEntries(params),
  };
  const latest = (values) => ({ ...values, ...latestWeek({ ...state, ...values }, catalogue.targets.nodes) });
  if (!state.since && !state.until) Object.assign(state, latest({}));
  const drawing = h("hopscope-streams", { class: "stage", manual: true });
  const panel = h("aside", { class: "panel" });
  const menu = (label, key, options) =>
    choice(label, options, state[key] ?? "", (value) => change({ [key]: value }));
  const target = choice("Target", [["", "All"], ...targets], state.target, (target) => change(latest({ target })));
  const baseline = menu("Baseline", "baseline", Object.entries(BASELINES));
  const widen = h("button", { onclick: () => change({ since: null, until: null }) }, "All time");
  const toolbar = h(
    "div",
    { class: "toolbar" },
    choice("Show", sources, state.source, (source) => change(latest({ source }))),
    target,
    menu(
      "Layers",
      "top",
      TOPS.map((top) => [top, `Top ${top}`]),
    ),
    menu("Ordering", "ordering", Object.entries(ORDERINGS)),
    baseline,
    toggle("Smooth", state.smooth === "yes", (on) => change({ smooth: on ? "yes" : "no" })),
    widen,
  );
  root.append(toolbar, drawing, panel);

  let graph;
  const list = (point, current) =>
    panel.replaceChildren(...describe(graph, point, current, (id) => drawing.highlight(id), !drawing.text("table")));
  drawing.addEventListener("hopscope-load", ({ detail }) => list((graph = detail).x.length - 1));
  drawing.addEventListener("hopscope-hover", ({ detail }) => list(detail.point, detail.layer?.id));
  drawing.addEventListener("hopscope-range", ({ detail }) => change(detail));

  function change(values) {
    remember("streams", Object.assign(state, values));
    const attributes = attributesOf(state);
    target.hidden = !attributes.metric;
    baseline.querySelector("select").value = state.baseline ?? usualBaseline(attributes.metric);
    widen.hidden = Boolean(attributes.table) || !(state.since || state.until);
    return whileBusy(root, () => drawing.configure(attributes).refresh());
  }

  const timer = setInterval(() => drawing.getAttribute("aria-busy") === "true" || drawing.reload(), REFRESH);
  signal.addEventListener("abort", () => clearInterval(timer));
  await change({});
}

function describe(graph, point, current, highlight, isZoomable) {
  if (!graph.layers.length || point < 0) return [];
  const row = ({ id, name, values, colour }) =>
    h(
      "li",
      { class: id === current ? "current" : null, onpointerenter: () => highlight(id) },
      h("i", { style: `background: ${colour}` }),
      h("span", { title: name }, name),
      figure(values[point]),
    );
  return [
    h("h2", {}, graph.times ? `${when(graph, point)} UTC` : `Point ${when(graph, point)}`),
    facts([["Total", amount(graph, graph.total[point])]]),
    h("ul", { onpointerleave: () => highlight(null) }, graph.layers.toReversed().map(row)),
    h("h2", {}, "Drawing"),
    facts([
      ...(graph.stepSeconds ? [["Step", duration(graph.stepSeconds)]] : []),
      ["1-norm wiggle", brief(graph.wiggleL1)],
      ["2-norm wiggle", brief(graph.wiggleL2)],
    ]),
    isZoomable ? h("p", { class: "muted" }, "Drag across the stream to zoom in.") : "",
  ];
}
