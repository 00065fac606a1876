// A streamgraph of stored measurements or of an imported table.

import { graphql } from "../api.js";
import { choice, empty, h, remember, toggle, whileBusy } from "../dom.js";
import { paced } from "../pacing.js";
import { streamChart } from "./streams/chart.js";

const METRICS = {
  PATHS_BY_TRANSIT_AS: "Paths by transit AS",
  PATHS_BY_UPSTREAM_AS: "Paths by upstream AS",
  PATHS_BY_IXP: "Paths by exchange",
  RTT_BY_PROBE_AS: "RTT by probe AS",
  RTT_BY_PROBE: "RTT by probe",
  CHANGES_BY_PROBE_AS: "Path changes by probe AS",
};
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
const STREAM = `query (
  $source: StreamSource!, $ordering: StreamOrdering!, $baseline: StreamBaseline!, $top: Int,
  $smooth: Boolean!, $width: Float!, $height: Float!, $previousOrder: [ID!]
) {
  streamgraph(
    source: $source, ordering: $ordering, baseline: $baseline, top: $top, smooth: $smooth,
    width: $width, height: $height, previousOrder: $previousOrder, labels: { maxFontSize: 22 }
  ) {
    x times positions total low high unit stepSeconds wiggleL1 wiggleL2
    ticks { x label major }
    layers { id name values path label { fontSize bounds { x y width height } } }
  }
}`;

function sourceOf({ source, target, since, until }) {
  const [kind, name] = source.split(/:(.*)/s);
  if (kind === "table") return { table: name };
  if (kind === "anycast") return { anycast: { service: name, since, until } };
  return {
    stored: { metric: kind, selection: { targets: target ? [target] : null, since, until } },
  };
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
    ...{ source: sources[0][0], ordering: "BEST", baseline: "WIGGLE_L1", top: "30", smooth: "yes" },
    ...Object.fromEntries(params),
  };
  const latest = (values) => ({ ...values, ...latestWeek({ ...state, ...values }, catalogue.targets.nodes) });
  if (!state.since && !state.until) Object.assign(state, latest({}));
  const chart = streamChart({ onRange: (since, until) => change({ since, until }) });
  const menu = (label, key, options) =>
    choice(label, options, state[key] ?? "", (value) => change({ [key]: value }));
  const target = choice("Target", [["", "All"], ...targets], state.target, (target) => change(latest({ target })));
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
    menu("Baseline", "baseline", Object.entries(BASELINES)),
    toggle("Smooth", state.smooth === "yes", (on) => change({ smooth: on ? "yes" : "no" })),
    widen,
  );
  root.append(toolbar, chart.stage, chart.panel);

  // Until the user changes something, the order is passed back, so that layers do not jump.
  let order = null;
  let changes = 0;
  const draw = paced(async () => {
    const started = changes;
    const source = sourceOf(state);
    target.hidden = !source.stored;
    widen.hidden = Boolean(source.table) || !(state.since || state.until);
    const { streamgraph } = await graphql(
      STREAM,
      {
        ...chart.viewport(),
        source,
        ordering: state.ordering,
        baseline: state.baseline,
        top: Number(state.top),
        smooth: state.smooth === "yes",
        previousOrder: order,
      },
      { signal },
    );
    if (started !== changes) return;
    order = streamgraph.layers.map(({ id }) => id);
    chart.show(streamgraph, {
      subject: `${state.source} ${state.target}`,
      zoomable: !source.table,
    });
  });

  function change(values) {
    remember("streams", Object.assign(state, values));
    [order, changes] = [null, changes + 1];
    return whileBusy(root, draw);
  }

  const timer = setInterval(draw, REFRESH);
  signal.addEventListener("abort", () => clearInterval(timer));
  addEventListener("resize", draw, { signal });
  await draw();
}
