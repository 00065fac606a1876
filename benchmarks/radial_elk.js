// Lays out a graph with ELK. Reads [a graph to warm up on, the graph] on stdin; writes edges and time.

import { readFileSync } from "node:fs";
import ELK from "elkjs";

const [small, graph] = JSON.parse(readFileSync(0, "utf8"));
const elk = new ELK();
await elk.layout(small);
const started = performance.now();
const { edges } = await elk.layout(graph);
const seconds = (performance.now() - started) / 1000;
const points = ({ sections }) =>
  sections.flatMap((part) => [part.startPoint, ...(part.bendPoints ?? []), part.endPoint]).map(({ x, y }) => [x, y]);
console.log(JSON.stringify({ seconds, lines: edges.map(points) }));
