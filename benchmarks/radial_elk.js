// Lays out a graph with ELK. Reads [a graph to warm up on, the graph] on stdin; writes its places and the time.

import { readFileSync } from "node:fs";
import ELK from "elkjs";

const [small, graph] = JSON.parse(readFileSync(0, "utf8"));
const elk = new ELK();
await elk.layout(small);
const started = performance.now();
const { edges, children } = await elk.layout(graph);
const seconds = (performance.now() - started) / 1000;
const points = ({ sections }) =>
  sections.flatMap((part) => [part.startPoint, ...(part.bendPoints ?? []), part.endPoint]).map(({ x, y }) => [x, y]);
const centresOf = ({ id, x, y, width, height, children: inside }) =>
  inside ? inside.flatMap(centresOf).map(([name, u, v]) => [name, x + u, y + v]) : [[Number(id), x + width / 2, y + height / 2]];
console.log(JSON.stringify({ seconds, centres: children.flatMap(centresOf), lines: edges.map(points) }));
