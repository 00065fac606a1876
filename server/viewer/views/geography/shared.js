// What the anchored and Retina views have in common.

import { graphql } from "../../api.js";
import { empty } from "../../dom.js";
import { count } from "../../format.js";
import { createRoom, textWidth } from "../../room.js";

const MOST_NODES = 5000;
const MOST_LABELS = 800;
const CORNERS = [[1, -1], [-1, -1], [1, 1], [-1, 1]];
const MEASURED = [
  ["measured:AS", "Measured: ASes"],
  ["measured:ROUTER", "Measured: routers"],
];

/** Menu entries for the graphs that can be drawn on a map. */
export async function graphChoices(signal) {
  const query = `{
    graphs(first: 1000) { nodes { name nodeCount placedCount } }
    targets(first: 1) { totalCount }
  }`;
  const { graphs, targets } = await graphql(query, {}, { signal });
  const stored = graphs.nodes
    .filter((graph) => graph.placedCount && graph.nodeCount <= MOST_NODES)
    .map((graph) => [graph.name, `${graph.name} (${count(graph.nodeCount, "node")})`]);
  return targets.totalCount ? [...stored, ...MEASURED] : stored;
}

export const sourceOf = (key) =>
  MEASURED.some(([measured]) => measured === key)
    ? { measured: { level: key.split(":")[1] } }
    : { stored: key };

export const noGraphs = () =>
  empty("There is no graph with places yet.", "hopscope import graphs network.graphml --name core");

/** Sets each label at a free corner of its dot, or hides it. Items are { text, x, y } in pixels. */
export function placeLabels(items) {
  const room = createRoom();
  for (const { x, y } of items) room.take([x, y, 6, 6]);
  items.forEach(({ text, x, y }, rank) => {
    const width = textWidth(text.textContent, 11) + 2;
    const boxes = CORNERS.map(([across, down]) => [x + across * (6 + width / 2), y + 8 * down, width, 12]);
    const box = rank < MOST_LABELS && room.claim(boxes);
    text.style.display = box ? "" : "none";
    if (!box) return;
    text.setAttribute("x", box[0] - x);
    text.setAttribute("y", box[1] - y + 4);
    text.setAttribute("text-anchor", "middle");
  });
}

export const dotRadius = (nodes) => Math.max(1.8, Math.min(4.2, 55 / Math.sqrt(nodes)));

export const nameOf = (node) => (node.label ?? node.id).slice(0, 24);

/** The nodes, those with the most edges first. */
export function byDegree(nodes, edges) {
  const degrees = new Map();
  for (const id of edges.flatMap(({ source, target }) => [source, target])) {
    degrees.set(id, (degrees.get(id) ?? 0) + 1);
  }
  return nodes.toSorted((a, b) => (degrees.get(b.id) ?? 0) - (degrees.get(a.id) ?? 0));
}

export const segments = (pairs) => pairs.map(([from, to]) => `M${from}L${to}`).join("");

/** Returns `glide(paint)`, which calls `paint` with shares from 0 to 1 and ends the last glide. */
export function glider(milliseconds, signal) {
  let frame;
  signal.addEventListener("abort", () => cancelAnimationFrame(frame));
  return (paint) => {
    cancelAnimationFrame(frame);
    const still = matchMedia("(prefers-reduced-motion: reduce)").matches;
    const start = performance.now();
    const step = () => {
      const share = still ? 1 : Math.min(1, (performance.now() - start) / milliseconds);
      paint(1 - (1 - share) ** 3);
      if (share < 1) frame = requestAnimationFrame(step);
    };
    step();
  };
}

export const between = (from, to, share) => from.map((value, i) => value + share * (to[i] - value));
