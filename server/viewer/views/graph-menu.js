// The menus by which the Anchored and Retina views choose a graph.

import { graphql } from "../api.js";
import { choice, empty, h } from "../dom.js";
import { count } from "../format.js";

const MOST_NODES = 5000;
const SIZES = ["20", "40", "60", "100", "200", "500"];
const MEASURED = [
  ["measured:AS", "Measured: ASes"],
  ["measured:ROUTER", "Measured: routers"],
];
const CATALOGUE = `{
  graphs(first: 1000) { nodes { name nodeCount placedCount } }
  targets(first: 500) { nodes { address } }
}`;

export const noGraphs = () =>
  empty("There is no graph with places yet.", "hopscope import graphs network.graphml --name core");

/** Null if no graph can be drawn on a map. `state` has the attributes that name the graph. */
export async function graphMenu(params, signal, onChange) {
  const { graphs, targets } = await graphql(CATALOGUE, {}, { signal });
  const options = graphs.nodes
    .filter((graph) => graph.placedCount && graph.nodeCount <= MOST_NODES)
    .map((graph) => [graph.name, `${graph.name} (${count(graph.nodeCount, "node")})`]);
  if (targets.nodes.length) options.push(...MEASURED);
  if (!options.length) return null;

  const state = {
    graph: params.get("graph") ?? options[0][0],
    target: params.get("target"),
    "max-nodes": params.get("max-nodes"),
  };
  const set = (key) => (value) => {
    state[key] = value;
    measured.hidden = !state.graph.startsWith("measured:");
    onChange();
  };
  const measured = h(
    "span",
    { class: "measured", hidden: !state.graph.startsWith("measured:") },
    choice("Target", [["", "All"], ...targets.nodes.map(({ address }) => address)], state.target, set("target")),
    " ",
    choice("Busiest", SIZES.map((size) => [size, `${size} nodes`]), state["max-nodes"] ?? 40, set("max-nodes")),
  );
  return { state, controls: [choice("Graph", options, state.graph, set("graph")), measured] };
}
