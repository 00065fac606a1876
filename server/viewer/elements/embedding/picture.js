// An embedding on a canvas, which takes a hundred thousand edges, under an SVG that holds the route.

import { facts, h, hideTooltip, pathOf, s, showTooltip } from "../../dom.js";
import { colour, number } from "../../format.js";
import { panZoom } from "../../zoom.js";

const PICK_PIXELS = 14;
const PLAIN = "light-dark(#4d78a8, #8fb4dd)";

/** `onPick` gets a clicked node, or null for a click on nothing. */
export function picture(stage, onPick) {
  const canvas = h("canvas");
  const [marks, hover] = [s("g"), s("circle", { class: "hover", visibility: "hidden" })];
  const svg = s("svg", { role: "img", "aria-label": "Embedding" }, marks, hover);
  stage.append(canvas, svg);
  let scene = prepare({ nodeIds: [], nodeNames: [], points: [], edges: [] });
  let [scale, otherEdges, frame, pressed] = [1, true, 0, null];

  const repaint = () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => svg.isConnected && paint(canvas, svg, scene, otherEdges));
  };
  const zoom = panZoom(svg, {
    onZoom(pixels) {
      scale = pixels;
      repaint();
    },
  });
  const nodeAt = (event) => nearest(scene.points, zoom.inDrawing(event), PICK_PIXELS / scale);

  svg.addEventListener("pointerdown", (event) => (pressed = event));
  svg.addEventListener("click", (event) => {
    const dragged = pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > 4;
    if (!dragged) onPick(describe(scene, nodeAt(event)));
  });
  svg.addEventListener("pointerleave", hideTooltip);
  svg.addEventListener("pointermove", (event) => {
    const node = event.buttons ? -1 : nodeAt(event);
    hover.setAttribute("visibility", node < 0 ? "hidden" : "visible");
    if (node < 0) return hideTooltip();
    hover.setAttribute("transform", `translate(${scene.points[node]})`);
    const { id, name, degree, attributes } = describe(scene, node);
    showTooltip(event, h("strong", {}, id), facts([
      ...(name ? [["Name", name]] : []),
      ["Neighbours", number(degree)],
      ...Object.entries(attributes).slice(0, 8).map(([key, value]) => [key, String(value)]),
    ]));
  });

  return {
    draw(drawing) {
      scene = prepare(drawing);
      zoom.fit(drawing.bounds, 0.02);
    },
    showOtherEdges(shown) {
      otherEdges = shown;
      repaint();
    },
    mark(source, target, route) {
      const place = (id) => scene.points[scene.nodeIds.indexOf(id)];
      const end = (id, kind) =>
        s("g", { class: `end ${kind}`, transform: `translate(${place(id)})` }, s("circle"), s("text", {}, id));
      canvas.classList.toggle("dimmed", Boolean(route));
      marks.replaceChildren(
        ...(route ? routeMarks(route, place(target)) : []),
        ...[source && end(source, "source"), target && end(target, "target")].filter(Boolean),
      );
    },
  };
}

const describe = ({ nodeIds, nodeNames, nodeAttributes, degrees }, node) =>
  node < 0 ? null : { id: nodeIds[node], name: nodeNames[node], degree: degrees[node], attributes: nodeAttributes[node] };

function routeMarks({ delivered, points }, target) {
  return [
    s("path", { class: "missing", d: delivered ? "" : pathOf([points.at(-1), target]) }),
    s("path", { class: "route", d: pathOf(points) }),
    ...points.slice(1, 500).map(([cx, cy]) => s("circle", { class: "hop", cx, cy })),
  ];
}

function prepare(drawing) {
  const { points, edges, parents } = drawing;
  const degrees = points.map(() => 0);
  for (const edge of edges) edge.forEach((node) => degrees[node]++);
  const tints = parents ? branchColours(parents) : sectorColours(points);
  const inTree = ([a, b]) => !parents || parents[a] === b || parents[b] === a;
  return {
    ...drawing,
    degrees,
    nodes: Map.groupBy(points.keys(), (node) => tints[node]),
    strong: Map.groupBy(edges.filter(inTree), ([a, b]) => tints[parents?.[b] === a ? b : a]),
    others: edges.filter((edge) => !inTree(edge)),
  };
}

/** A colour for each largest subtree that has at most a sixth of the nodes. */
function branchColours(parents) {
  const children = Map.groupBy(parents.keys(), (node) => parents[node]);
  const downwards = [...(children.get(-1) ?? [])];
  for (const node of downwards) for (const child of children.get(node) ?? []) downwards.push(child);
  const sizes = parents.map(() => 1);
  for (const node of downwards.slice(1).reverse()) sizes[parents[node]] += sizes[node];
  const tints = parents.map(() => PLAIN);
  let branches = 0;
  for (const node of downwards.slice(1)) {
    if (tints[parents[node]] !== PLAIN) tints[node] = tints[parents[node]];
    else if (sizes[node] > 1 && sizes[node] <= parents.length / 6) tints[node] = colour(branches++);
  }
  return tints;
}

/** Hue by direction from the middle, so that an edge from afar shows where it comes from. */
const sectorColours = (points) =>
  points.map(([x, y]) => Math.round(Math.atan2(y - 500, x - 500) * (18 / Math.PI)) * 10)
    .map((hue) => `light-dark(oklch(0.6 0.14 ${hue}), oklch(0.78 0.12 ${hue}))`);

function paint(canvas, svg, { points, edges, parents, degrees, nodes, strong, others }, otherEdges) {
  const box = svg.getBoundingClientRect();
  const { a: scale, e, f } = svg.getScreenCTM();
  const at = points.map(([x, y]) => [x * scale + e - box.left, y * scale + f - box.top]);
  [canvas.width, canvas.height] = [box.width * devicePixelRatio, box.height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const themed = (tint) => ((canvas.style.color = tint), getComputedStyle(canvas).color);
  const stroke = (some, tint, alpha) => {
    Object.assign(pen, { strokeStyle: themed(tint), lineWidth: 0.8 });
    for (const [a, b] of some) {
      // A hub's edges are fainter, or they would merge into a disc.
      pen.globalAlpha = Math.max(0.06, alpha * Math.min(1, 7 / Math.sqrt(Math.max(degrees[a], degrees[b]))));
      pen.beginPath();
      pen.moveTo(...at[a]);
      pen.lineTo(...at[b]);
      pen.stroke();
    }
  };
  if (otherEdges) {
    // Faded afterwards: very faint strokes lose their colour to rounding.
    stroke(others, PLAIN, Math.min(0.6, 10 / Math.sqrt(others.length)));
    pen.globalAlpha = others.length > 5000 ? 0.88 : 0.75;
    pen.globalCompositeOperation = "destination-out";
    pen.fillRect(0, 0, box.width, box.height);
    pen.globalCompositeOperation = "source-over";
  }
  const alpha = parents ? 0.8 : Math.min(0.7, 20 / Math.sqrt(edges.length));
  for (const [tint, some] of strong) stroke(some, tint, alpha);
  const size = Math.min(3.2, Math.max(0.55, (45 * Math.sqrt(scale)) / Math.sqrt(points.length)));
  pen.globalAlpha = 0.95;
  for (const [tint, some] of nodes) {
    pen.fillStyle = themed(tint);
    for (const node of some) {
      pen.beginPath();
      pen.arc(...at[node], size * degrees[node] ** 0.25 || size, 0, 2 * Math.PI);
      pen.fill();
    }
  }
}

function nearest(points, { x, y }, reach) {
  let best = -1;
  points.forEach((point, node) => {
    const distance = Math.hypot(point[0] - x, point[1] - y);
    if (distance < reach) [best, reach] = [node, distance];
  });
  return best;
}
