// The attributes by which an element names its graph.

export const GRAPH_PARAMETERS = ["graph", "target", "max-nodes"];

/** `graph` is an imported graph's name, `measured:AS`, `measured:ROUTER`, or a `GraphSource` in JSON. */
export function graphOf(element, usualMaxNodes) {
  const graph = element.required("graph");
  if (graph.startsWith("{")) return element.json("graph");
  const level = /^measured:(AS|ROUTER)$/.exec(graph)?.[1];
  if (!level) return { stored: graph };
  const maxNodes = element.number("max-nodes") ?? usualMaxNodes;
  return { measured: { level, maxNodes, selection: { targets: element.list("target") } } };
}

export function graphCaption(element) {
  const graph = element.text("graph") ?? "";
  const measured = { "measured:AS": "Measured ASes", "measured:ROUTER": "Measured routers" }[graph];
  if (measured) return element.text("target") ? `${measured} towards ${element.text("target")}` : measured;
  return graph.startsWith("{") ? "Graph" : graph;
}
