// A graph drawn by one of the embedding algorithms. Clicking two nodes routes between them.

import { graphql } from "../api.js";
import { choice, facts, h, remember, s, toggle, whileBusy } from "../dom.js";
import "../elements/embedding.js";
import { count, number, percent } from "../format.js";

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
const REPORT = `evaluate(router: $router) {
    attempts successRate meanHops maxHops meanStretch hopCounts
    degreesByHop { hop routes summary { median max } degrees counts }
  }
  statistics { degree { mean max } pathLength { mean max } clustering }`;

export async function mount(root, { params, signal }) {
  const sources = sourcesOf(await graphql(SOURCES, {}, { signal }));
  const state = {
    graph: sources.has(params.get("graph")) ? params.get("graph") : [...sources.keys()][0],
    algorithm: params.get("algorithm") ?? "GUARANTEED",
    router: params.get("router") ?? "GREEDY",
  };
  const [routeSection, reportSection] = [h("section", { class: "way" }), h("section", { class: "report" })];
  const drawing = h("hopscope-embedding", { class: "stage", manual: true, from: params.get("source"), to: params.get("target") });
  let measuring = new AbortController();

  drawing.addEventListener("hopscope-load", ({ detail: { from, to, route } }) => {
    drawing.configure({ from, to });
    remember("embedding", { ...state, source: from, target: to });
    const prompt = h("p", { class: "muted" }, from ? `From ${from}. Click the target.` : "Click two nodes.");
    routeSection.replaceChildren(h("h2", {}, "Route"), ...(route ? describeRoute(route) : [prompt]));
  });

  const show = () => whileBusy(root, async () => {
    measuring.abort();
    measuring = new AbortController();
    const lifetime = AbortSignal.any([signal, measuring.signal]);
    reportSection.replaceChildren(h("h2", {}, "Routing"), h("p", { class: "muted" }, "Measuring…"));
    const embedding = await drawing.configure({ ...state, graph: sources.get(state.graph).source }).refresh();
    const report = await drawing.ask(REPORT, "$router: Router!", { router: state.router }, lifetime);
    reportSection.replaceChildren(...describeReport(report, embedding));
  });
  const set = (key) => (value) => {
    state[key] = value;
    show();
  };

  root.append(
    h("div", { class: "toolbar" },
      choice("Graph", [...sources].map(([key, { text }]) => [key, text]), state.graph, set("graph")),
      choice("Algorithm", ALGORITHMS, state.algorithm, set("algorithm")),
      choice("Router", ROUTERS, state.router, set("router")),
      toggle("Edges outside the tree", true, (on) => drawing.configure({ "tree-only": !on }).reload()),
    ),
    drawing,
    h("aside", { class: "panel" }, routeSection, reportSection),
  );
  await show();
}

function sourcesOf({ graphs, targets }) {
  const measured = (level, text) => [`measured:${level}`, { text, source: `measured:${level}` }];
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
    ...degreesByHop(evaluate.degreesByHop, statistics.degree),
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

/** For each hop, the degrees of the nodes that it reached, in bins that double in width. */
function degreesByHop(hops, degree) {
  if (!hops.length) return [];
  const bins = Math.floor(Math.log2(degree.max)) + 1;
  const row = ({ hop, routes, summary, degrees, counts }) => {
    const shares = Array(bins).fill(0);
    degrees.forEach((met, n) => (shares[Math.floor(Math.log2(met))] += counts[n] / routes));
    const tallest = Math.max(...shares);
    const bars = shares.map((share, x) => s("rect", { x, y: 1 - share / tallest, width: 0.85, height: share / tallest }));
    const spread = s("svg", { class: "spread", viewBox: `0 0 ${bins} 1`, preserveAspectRatio: "none" }, bars);
    return h("tr", {}, [hop, number(routes), number(summary.median), spread].map((cell) => h("td", {}, cell)));
  };
  const headings = ["Hop", "Packets", "Median", `1 to ${number(degree.max)}`].map((text) => h("th", {}, text));
  return [h("h2", {}, "Degree by hop"), h("table", {}, h("tr", {}, headings), hops.map(row))];
}
