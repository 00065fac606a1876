// Names stay one size on the screen, so each zoom shows those that fit, the most important first.

import { s } from "../../dom.js";
import { createRoom, textWidth } from "../../room.js";
import { edgeNotes, nodeLines, numberOf, ownerOf } from "./words.js";

/** By the class of a line: its font's size and weight, as in paths.css. */
const FONTS = { title: [13, 600], major: [12, 600], note: [11.5, 600], minor: [10, 400] };
const USUAL_FONT = [11, 400];
const MOST = 700;
/** Pixels. A label keeps off an edge that is wider than this, where it has the choice. */
const THICK_EDGE = 2.5;
/** Pixels. The note on a short edge may have to stand clear of its nodes. */
const OFFSETS = [0, 12, 24];
const SIDES = [[1, 0], [-1, 0], [0, 1], [0, -1], [0.75, 0.75], [-0.75, 0.75], [0.75, -0.75], [-0.75, -0.75]];

const fontOf = (kind) => FONTS[kind.split(" ")[0]] ?? USUAL_FONT;

/** Points along a polyline, at most `step` apart. */
function* along(points, step) {
  for (let n = 1; n < points.length; n++) {
    const [[x, y], [u, v]] = [points[n - 1], points[n]];
    const count = Math.ceil(Math.hypot(u - x, v - y) / step);
    for (let k = 0; k < count; k++) yield [x + ((u - x) * k) / count, y + ((v - y) * k) / count];
  }
}

export function createLabels(layer) {
  let layout = null;
  let scale = 1;
  let shownAt = 0;
  let view = null;

  const isInView = ([x, , width]) => !view || (x - width / 2 > view.x * scale && x + width / 2 < (view.x + view.width) * scale);

  function refresh() {
    if (!layout) return;
    shownAt = scale;
    // `room` has the nodes and labels. `clear` has the thick edges too.
    const [room, clear] = [createRoom(), createRoom()];
    const take = (box) => [room, clear].forEach((one) => one.take(box));
    for (const { x, y, radius } of layout.nodes) take([x * scale, y * scale, ...Array(2).fill(Math.max(1.7 * radius * scale, 4))]);
    for (const { points, width } of layout.isOverview ? layout.edges : []) {
      if (width * scale < THICK_EDGE) continue;
      for (const [x, y] of along(points, 8 / scale)) clear.take([x * scale, y * scale, 0.7 * width * scale, 0.7 * width * scale]);
    }
    const texts = [];

    /** Writes lines of [text, class] beside one of `spots`: away from the centre if there is room. */
    function place(lines, spots, rooms = [clear, room]) {
      const heights = lines.map(([, kind]) => fontOf(kind)[0] + 2);
      const width = Math.max(...lines.map(([text, kind]) => textWidth(text, ...fontOf(kind)))) + 4;
      const height = heights.reduce((sum, one) => sum + one);
      const boxes = spots.flatMap(({ x, y, radius }) => {
        const gap = Math.max(radius * scale, 2) + 2;
        const sides = SIDES.toSorted((a, b) => (b[0] - a[0]) * x + (b[1] - a[1]) * y);
        return sides.map(([dx, dy]) => [x * scale + dx * gap + (Math.sign(dx) * width) / 2, y * scale + dy * gap + (Math.sign(dy) * height) / 2, width, height, Math.sign(dx)]);
      });
      const box = texts.length < MOST && rooms.reduce((found, one) => found ?? one.claim(boxes.filter(isInView)), undefined);
      if (!box) return false;
      take(box);
      const [x, y, , , side] = box;
      let top = y - height / 2;
      lines.forEach(([text, kind], n) => {
        const anchor = ["end", "middle", "start"][side + 1];
        texts.push(s("text", { class: kind, x: (x - side * (width / 2 - 2)) / scale, y: (top + heights[n] / 2) / scale, "text-anchor": anchor }, text));
        top += heights[n];
      });
      return true;
    }

    const name = (node) => nodeLines(node, layout, scale).some((lines) => place(lines, [node]));
    const urgency = (node) => (node.kind === "TARGET" || layout.focus?.suspects.includes(node.id) ? Infinity : node.probeCount * (node.kind === "GROUP" ? 0.7 : 1));
    const nodes = layout.nodes.toSorted((a, b) => urgency(b) - urgency(a) || 0);
    const first = layout.isOverview ? 8 : 1;
    // An event's figures matter more than any name.
    if (!layout.focus) nodes.slice(0, first).forEach(name);
    for (const { edge, lines } of edgeNotes(layout)) {
      const points = [...along(edge.points, 10 / scale)];
      const spots = [0.5, 0.35, 0.65, 0.2, 0.8].map((share) => points[Math.floor(share * points.length)]);
      OFFSETS.some((offset) => place(lines, spots.map(([x, y]) => ({ x, y, radius: edge.width / 2 + offset / scale }))));
    }
    if (layout.focus) nodes.slice(0, first).forEach(name);
    const open = layout.clusters.filter(({ expanded }) => expanded);
    for (const cluster of open.toSorted((a, b) => b.vertexCount - a.vertexCount)) {
      // The middles of its outer and inner sides, and then its corners.
      const side = (cluster.outline.length - 1) / 2;
      const spots = [side / 2, 1.5 * side, 0, side - 1, side, 2 * side - 1].map((n) => cluster.outline[Math.floor(n)]).map(([x, y]) => ({ x, y, radius: 1 }));
      const owner = [ownerOf(cluster), "sector"];
      (cluster.name && open.length <= 12 && place([owner, [numberOf(cluster), "minor"]], spots)) || place([owner], spots);
    }
    nodes.slice(first).forEach(name);
    layer.replaceChildren(...texts);
  }

  function show(next) {
    scale = next;
    if (shownAt && Math.abs(Math.log(scale / shownAt)) > 0.06) refresh();
  }

  /** Nothing is written until `refresh`, as the labels depend on the instant. */
  function reset(next) {
    layout = next;
    shownAt = 0;
  }

  /** Keeps labels from being cut off at the sides of this box; null lets them. */
  const keepWithin = (box) => (view = box);

  return { show, reset, refresh, keepWithin };
}
