// Names stay one size on the screen, so each zoom shows those that fit, the busiest first.

import { s } from "../../dom.js";

const LETTER = 6.2;
const LINE = 13;
const CELL = 80;
const MOST = 900;

export function createLabels(layer) {
  let layout = { nodes: [], clusters: [] };
  let shownAt = 0;

  function show(scale) {
    if (Math.abs(Math.log(scale / shownAt)) < 0.08) return;
    shownAt = scale;
    const room = createRoom();
    for (const { x, y, radius } of layout.nodes) room.take(x * scale, y * scale, 1.6 * radius * scale, 1.6 * radius * scale);
    const texts = [];
    const write = (text, kind, x, y, size) =>
      texts.push(s("text", { class: kind, x, y, style: size && `font-size: ${size}px` }, text));

    /** Next to a point: on the side away from the centre if there is room, else on another. */
    function beside(text, kind, { x, y, radius }) {
      const width = text.length * LETTER;
      const [across, down] = [radius * scale + width / 2 + 3, radius * scale + LINE / 2 + 1];
      const sides = [[0, down], [0, -down], [across, 0], [-across, 0]];
      sides.sort((a, b) => (b[0] * x + b[1] * y) / Math.hypot(...b) - (a[0] * x + a[1] * y) / Math.hypot(...a));
      const side = sides.find(([dx, dy]) => room.isFree(x * scale + dx, y * scale + dy, width, LINE));
      if (!side || texts.length > MOST) return false;
      room.take(x * scale + side[0], y * scale + side[1], width, LINE);
      write(text, kind, x + side[0] / scale, y + side[1] / scale);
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

/** Which rectangles of the screen are taken, kept in a coarse grid. */
function createRoom() {
  const cells = new Map();

  function* around(x, y, width, height) {
    for (let column = Math.floor((x - width / 2) / CELL); column * CELL < x + width / 2; column++) {
      for (let row = Math.floor((y - height / 2) / CELL); row * CELL < y + height / 2; row++) {
        const key = `${column} ${row}`;
        yield cells.get(key) ?? cells.set(key, []).get(key);
      }
    }
  }

  return {
    take(...box) {
      for (const cell of around(...box)) cell.push(box);
    },
    isFree: (x, y, width, height) =>
      [...around(x, y, width, height)]
        .flat()
        .every(([u, v, w, h]) => 2 * Math.abs(x - u) >= width + w || 2 * Math.abs(y - v) >= height + h),
  };
}
