// What the anchored and Retina drawings have in common.

import { facts, h } from "../../dom.js";
import { briefName, colour } from "../../format.js";
import { createRoom, textWidth } from "../../room.js";

const MOST_LABELS = 800;
const MOST_TYPES = 8;
const MOST_ATTRIBUTES = 8;
const CORNERS = [[1, -1], [-1, -1], [1, 1], [-1, 1]];
const MEASURED_TYPES = { target: "var(--gold)", probe: "var(--good)", transit: "var(--text)", router: "var(--text)" };

/** Sets each label at a free corner of its dot, or hides it. Items are { text, x, y, radius } in pixels. */
export function placeLabels(items) {
  const room = createRoom();
  for (const { x, y, radius = 3 } of items) room.take([x, y, 2 * radius, 2 * radius]);
  items.forEach(({ text, x, y, radius = 3 }, rank) => {
    const width = textWidth(text.textContent, 11) + 2;
    const boxes = CORNERS.map(([across, down]) => [x + across * (radius + 3 + width / 2), y + 8 * down, width, 12]);
    boxes.push([x, y - radius - 8, width, 12], [x, y + radius + 8, width, 12]);
    const box = rank < MOST_LABELS && room.claim(boxes);
    text.style.display = box ? "" : "none";
    if (!box) return;
    text.setAttribute("x", box[0] - x);
    text.setAttribute("y", box[1] - y + 4);
    text.setAttribute("text-anchor", "middle");
  });
}

export const dotRadius = (nodes) => Math.max(1.8, Math.min(4.2, 55 / Math.sqrt(nodes)));

/** Where traffic was measured, a node's area grows with the pairs that pass it. */
export function radiusOf(nodes) {
  const most = nodes.reduce((pairs, { attributes }) => Math.max(pairs, Number(attributes.pairs) || 0), 0);
  const least = dotRadius(nodes.length);
  return ({ attributes }) => least * (most ? 0.7 + 1.8 * Math.sqrt((Number(attributes.pairs) || 0) / most) : 1);
}

/** A colour for each type of node; none if there are too many to tell apart. */
export function typeColours(nodes) {
  const types = [...new Set(nodes.map(({ type }) => type).filter(Boolean))].sort();
  return new Map(types.length > MOST_TYPES ? [] : types.map((type, n) => [type, MEASURED_TYPES[type] ?? colour(n)]));
}

export const nameOf = ({ id, label, attributes }) =>
  (label && attributes.asn ? briefName(label) : (label ?? id)).slice(0, 24);

export const describeNode = ({ id, label, attributes }, figures) => [
  h("b", {}, label ?? id),
  facts([["Id", id], ...figures, ...Object.entries(attributes).slice(0, MOST_ATTRIBUTES).map(([key, value]) => [key, String(value)])]),
];

/** The nodes, those with the most traffic or else the most edges first. */
export function byImportance(nodes, edges) {
  const degrees = new Map();
  for (const id of edges.flatMap(({ source, target }) => [source, target])) {
    degrees.set(id, (degrees.get(id) ?? 0) + 1);
  }
  const weight = ({ id, attributes }) => Number(attributes.pairs) || (degrees.get(id) ?? 0);
  return nodes.toSorted((a, b) => weight(b) - weight(a));
}

export const segments = (pairs) => pairs.map(([from, to]) => `M${from}L${to}`).join("");

/** Returns `glide(paint)`, which calls `paint` with shares from 0 to 1 and ends the last glide. */
export function glider(milliseconds) {
  let frame;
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
