// Names stay one size on the screen, so each zoom shows those that fit, the busiest first.

import { s } from "../../dom.js";
import { createRoom, textWidth } from "../../room.js";

const SIZE = 10.5;
const LINE = 14;
const GAP = 7;
const MOST = 900;

export function createLabels(layer) {
  let layout = { nodes: [], clusters: [] };
  let shownAt = 0;

  function show(scale) {
    if (Math.abs(Math.log(scale / shownAt)) < 0.08) return;
    shownAt = scale;
    const room = createRoom();
    for (const { x, y, radius } of layout.nodes) {
      const side = Math.max(1.8 * radius * scale, 4);
      room.take([x * scale, y * scale, side, side]);
    }
    const texts = [];
    const write = (text, kind, x, y, size) =>
      texts.push(s("text", { class: kind, x, y, style: size && `font-size: ${size}px` }, text));

    /** Next to a point: on the side away from the centre if there is room, else on another. */
    function beside(text, kind, { x, y, radius }) {
      const width = textWidth(text, SIZE) + GAP;
      const [across, down] = [Math.max(radius * scale, 2) + width / 2 + 0.5, Math.max(radius * scale, 2) + LINE / 2 + 0.5];
      const sides = [[0, down], [0, -down], [across, 0], [-across, 0]];
      sides.sort((a, b) => (b[0] * x + b[1] * y) / Math.hypot(...b) - (a[0] * x + a[1] * y) / Math.hypot(...a));
      const box = texts.length < MOST && room.claim(sides.map(([dx, dy]) => [x * scale + dx, y * scale + dy, width, LINE]));
      if (!box) return false;
      write(text, kind, box[0] / scale, box[1] / scale);
      return true;
    }

    const isFew = layout.clusters.filter(({ expanded }) => expanded).length <= 12;
    const names = new Map(layout.clusters.map(({ id, name }) => [id, name && shorten(name)]));
    for (const { id, outline, expanded } of layout.clusters) {
      if (!expanded) continue;
      // The middles of its outer and inner sides, and then its corners.
      const side = (outline.length - 1) / 2;
      const places = [side / 2, 1.5 * side, 0, side - 1].map((n) => outline[Math.floor(n)]);
      const forms = names.get(id) && (isFew || scale > 1) ? [`${id} ${names.get(id)}`, id] : [id];
      forms.some((text) => places.some(([x, y]) => beside(text, "sector", { x, y, radius: 2 })));
    }
    const nodes = layout.nodes.toSorted((a, b) => b.probeCount - a.probeCount);
    const busiest = new Set(nodes.slice(0, 12));
    for (const node of nodes) {
      const pixels = node.radius * scale;
      if (node.kind === "CLUSTER") {
        const digits = String(node.asn);
        const size = Math.min((2.75 * node.radius) / digits.length, 0.7 * node.radius);
        const fitsInside = size * scale >= 6.5;
        if (fitsInside) write(digits, "inside", node.x, node.y, size);
        if (!fitsInside) beside(digits, "name", node);
        else if (names.get(node.id) && (pixels > 16 || busiest.has(node))) beside(names.get(node.id), "name", node);
      } else if (node.kind === "SILENT") {
        if (pixels > 6) write("∗", "inside", node.x, node.y, 9);
      } else if (node.kind !== "TARGET" && pixels > (node.kind === "PROBE" ? 6 : 11)) {
        beside(node.ixp ?? node.label, node.kind.toLowerCase(), node);
      }
    }
    layer.replaceChildren(...texts);
  }

  function reset(next) {
    layout = next;
    shownAt = 0;
  }

  return { show, reset };
}

/** Registries write "HANDLE - Full name, CC". */
function shorten(name) {
  const [head] = name.split(/ - |, /);
  return head.length > 22 ? `${head.slice(0, 21)}…` : head;
}
