// A graph drawn by one of the embedding algorithms. Clicking two nodes routes between them.

import { graphql, latestOnly } from "../api.js";
import { choice, facts, h, remember, toggle, whileBusy } from "../dom.js";
import { count, number, percent } from "../format.js";
import { picture } from "./embedding/picture.js";

const ALGORITHMS = [
  ["GUARANTEED", "Guaranteed"],
  ["BUBBLE_TREE", "Bubble Tree"],
  ["MELANCON_HERMAN", "Melançon/Herman"],
  ["WETHERELL_SHANNON", "Wetherell/Shannon"],
  ["KNUTH", "Knuth"],
  ["SIX_TOLLIS", "Six/Tollis"],
  ["CIRCULAR", "Canonical circular"],
  ["FRUCHTERMAN_REINGOLD", "Fruchterman/Reingold"],
  ["RANDOM", "Random"],
];
const ROUTERS = [["GREEDY", "Greedy"], ["BACKTRACKING", "Backtracking"], ["LOOKAHEAD", "Lookahead"]];
const OUTCOMES = { DELIVERED: "Delivered", DEAD_END: "Dead end", TTL_EXPIRED: "Out of hops" };

const SOURCES = `{ graphs(first: 1000) { nodes { name nodeCount } } targets(first: 1) { totalCount } }`;
const query = (fields, variables = "") =>
  `query ($graph: GraphSource!, $algorithm: EmbeddingAlgorithm! ${variables}) {
    embedding(graph: $graph, algorithm: $algorithm) { ${fields} }
  }`;
const DRAWING = query("nodeIds nodeNames points edges parents ringPositions omitted { nodeCount }");
const REPORT = query(
  `evaluate(router: $router) { attempts successRate meanHops maxHops meanStretch hopCounts }
  statistics { degree { mean max } pathLength { mean max } clustering }`,
  "$router: Router!",
);
const ROUTE = query(
  "route(source: $source, target: $target, router: $router) { delivered outcome hops shortestHops nodes points }",
  "$router: Router! $source: ID! $target: ID!",
);

export async function mount(root, { params, signal }) {
  const sources = sourcesOf(await graphql(SOURCES, {}, { signal }));
  const state = {
    graph: sources.has(params.get("graph")) ? params.get("graph") : [...sources.keys()][0],
    algorithm: params.get("algorithm") ?? "GUARANTEED",
    router: params.get("router") ?? "GREEDY",
    source: params.get("source"),
    target: params.get("target"),
  };
  const [askDrawing, askReport, askRoute] = [1, 2, 3].map(() => latestOnly(signal));
  const [routeSection, reportSection] = [h("section", { class: "way" }), h("section", { class: "report" })];
  const stage = h("div", { class: "stage" });
  const shown = picture(stage, pick);
  let drawing;

  const variables = () => ({ graph: sources.get(state.graph).source, algorithm: state.algorithm });

  async function showRoute() {
    const { source, target, router } = state;
    remember("embedding", state);
    shown.mark(source, target, null);
    routeSection.replaceChildren(h("h2", {}, "Route"), prompt(source, target));
    if (!source || !target) return;
    const { route } = (await askRoute(ROUTE, { ...variables(), router, source, target })).embedding;
    if (source !== state.source || target !== state.target) return;
    shown.mark(source, target, route);
    routeSection.replaceChildren(h("h2", {}, "Route"), ...describeRoute(route));
  }

  async function showReport() {
    reportSection.replaceChildren(h("h2", {}, "Routing"), h("p", { class: "muted" }, "Measuring…"));
    const { embedding } = await askReport(REPORT, { ...variables(), router: state.router });
    reportSection.replaceChildren(...describeReport(embedding, drawing));
  }

  const showAll = () => whileBusy(root, async () => {
    drawing = (await askDrawing(DRAWING, variables())).embedding;
    if (![state.source, state.target].every((id) => !id || drawing.nodeIds.includes(id))) {
      state.source = state.target = null;
    }
    shown.draw(drawing);
    await Promise.all([showRoute(), showReport()]);
  });

  function pick(id) {
    const second = id && state.source && !state.target;
    Object.assign(state, second ? { target: id } : { source: id, target: null });
    showRoute();
  }
  const set = (key, ...then) => (value) => {
    state[key] = value;
    then.forEach((show) => show());
  };

  root.append(
    h("div", { class: "toolbar" },
      choice("Graph", [...sources].map(([key, { text }]) => [key, text]), state.graph, set("graph", showAll)),
      choice("Algorithm", ALGORITHMS, state.algorithm, set("algorithm", showAll)),
      choice("Router", ROUTERS, state.router, set("router", showRoute, showReport)),
      toggle("Edges outside the tree", true, shown.showOtherEdges),
    ),
    stage,
    h("aside", { class: "panel" }, routeSection, reportSection),
  );
  await showAll();
}

function sourcesOf({ graphs, targets }) {
  const measured = (level, text) => [`measured:${level}`, { text, source: { measured: { level } } }];
  const generated = (model, name, meanDegree) => [
    `generated:${model}`,
    { text: `${name}, 1,000 nodes`, source: { generated: { model, nodes: 1000, meanDegree } } },
  ];
  return new Map([
    ...(targets.totalCount ? [measured("ROUTER", "Measured routers"), measured("AS", "Measured ASes")] : []),
    ...graphs.nodes.map(({ name, nodeCount }) => [
      `stored:${name}`,
      { text: `${name}, ${count(nodeCount, "node")}`, source: { stored: name } },
    ]),
    generated("BARABASI_ALBERT", "Barabási-Albert", 4),
    generated("ERDOS_RENYI", "Erdős-Rényi", 5),
  ]);
}

function prompt(source, target) {
  if (target) return h("p", { class: "muted" }, "Routing…");
  return h("p", { class: "muted" }, source ? `From ${source}. Click the target.` : "Click two nodes.");
}

function describeRoute({ delivered, outcome, hops, shortestHops, nodes }) {
  return [
    facts([
      ["Outcome", h("b", { class: delivered ? "good" : "bad" }, OUTCOMES[outcome])],
      ["Hops", number(hops)],
      ["Shortest path", number(shortestHops)],
    ]),
    h("ol", { class: "mono", start: 0 }, nodes.map((id) => h("li", {}, id))),
  ];
}

function describeReport({ evaluate, statistics }, { nodeIds, edges, omitted }) {
  const pair = (summary) => (summary ? `${number(summary.mean, 2)}, at most ${number(summary.max)}` : "–");
  return [
    h("h2", {}, "Routing"),
    h("p", { class: "headline" }, h("b", {}, percent(evaluate.successRate, 1)), ` of ${count(evaluate.attempts, "packet")} delivered`),
    facts([
      ["Hops", pair(evaluate.maxHops && { mean: evaluate.meanHops, max: evaluate.maxHops })],
      ["Stretch", number(evaluate.meanStretch, 3)],
    ]),
    histogram(evaluate.hopCounts),
    h("h2", {}, "Graph"),
    facts([
      ["Nodes", number(nodeIds.length)],
      ["Edges", number(edges.length)],
      ["Nodes left out", number(omitted.nodeCount)],
      ["Degree", pair(statistics.degree)],
      ["Shortest paths", pair(statistics.pathLength)],
      ["Clustering", number(statistics.clustering, 3)],
    ]),
  ];
}

/** Delivered packets by their hops, in at most 50 bars. */
function histogram(hopCounts) {
  const longest = hopCounts.length - 1;
  if (longest < 1) return "";
  const step = Math.ceil(longest / 50);
  const bars = Array.from({ length: Math.ceil(longest / step) }, (_, bar) =>
    hopCounts.slice(1 + bar * step, 1 + (bar + 1) * step).reduce((a, b) => a + b),
  );
  const tallest = Math.max(...bars);
  return h("figure", {},
    h("div", {}, bars.map((packets) =>
      h("i", { style: `height: ${(100 * packets) / tallest}%`, title: count(packets, "packet") }))),
    h("figcaption", {}, h("span", {}, "1 hop"), h("span", {}, count(longest, "hop"))),
  );
}
