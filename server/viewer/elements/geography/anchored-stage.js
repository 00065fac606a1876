// Draws an anchored drawing. Vertices glide from where they were to where they are.

import { hideTooltip, pathOf, s, showTooltip } from "../../dom.js";
import { number } from "../../format.js";
import { landPath } from "../../land.js";
import { panZoom } from "../../zoom.js";
import { between, byImportance, describeNode, dotRadius, glider, nameOf, placeLabels, segments, typeColours } from "./shared.js";

/** Drawings are scaled to this size, as browsers draw very large and very small numbers badly. */
const SIZE = 1000;
const MOST_REGIONS = 100;

const REGIONS = {
  L1: ([x, y], r) => pathOf([[x + r, y], [x, y + r], [x - r, y], [x, y - r]], true),
  L2: ([x, y], r) => `M${x - r},${y}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`,
  LINF: ([x, y], r) => `M${x - r},${y - r}h${2 * r}v${2 * r}h${-2 * r}Z`,
};

const dots = (points) => points.map((point) => `M${point}h0`).join("");

export function boundsOf(vertices) {
  const [xs, ys] = ["anchorX", "anchorY"].map((key) => vertices.map((vertex) => vertex[key]));
  const [x, y] = vertices.length ? [Math.min(...xs), Math.min(...ys)] : [0, 0];
  return { x, y, width: Math.max(x, ...xs) - x, height: Math.max(y, ...ys) - y };
}

export function anchoredStage(onClick) {
  const names = ["land", "regions", "truth", "drifts", "anchors", "edges", "blamed", "crossings"];
  const paths = Object.fromEntries(names.map((name) => [name, s("path", { class: name })]));
  const marks = s("g");
  const svg = s("svg", { role: "img", "aria-label": "Anchored drawing" }, Object.values(paths), marks);
  const glide = glider(450);
  let [scale, pixels, place, shown, at] = [1, 1, null, [], new Map()];
  const zoom = panZoom(svg, { onZoom });

  function onZoom(next) {
    if (next === pixels) return;
    pixels = next;
    label();
  }

  function label() {
    placeLabels(shown.map(({ point: [x, y], text }) => ({ text, x: x * pixels, y: y * pixels })));
  }

  function open({ vertices, projection }, land) {
    const { x, y, width, height } = boundsOf(vertices);
    scale = SIZE / (Math.max(width, height) || 1);
    place = (point) => [(point[0] - x) * scale, (point[1] - y) * scale];
    at = new Map();
    paths.land.setAttribute("d", projection ? landPath(land, projection, place) : "");
    zoom.fit({ x: 0, y: 0, width: width * scale, height: height * scale }, 0.06);
  }

  function show({ vertices, edges, obstacle, crossingPoints }, { metric, unit, showsObstacle }) {
    const anchors = new Map(vertices.map((v) => [v.id, place([v.anchorX, v.anchorY])]));
    const lines = (list, ends) => segments(list.map((e) => [ends.get(e.source), ends.get(e.target)]));
    const proof = showsObstacle ? obstacle : null;
    const [blamed, colours] = [new Set(proof?.nodes), typeColours(vertices)];
    shown = byImportance(vertices, edges).map((vertex) => ({
      id: vertex.id,
      from: at.get(vertex.id) ?? anchors.get(vertex.id),
      point: place([vertex.x, vertex.y]),
      ...mark(vertex, blamed.has(vertex.id), unit, colours.get(vertex.type), onClick),
    }));
    marks.replaceChildren(...shown.map(({ element }) => element));
    label();
    svg.style.setProperty("--dot", `${dotRadius(vertices.length)}px`);
    // Among many vertices, the regions of those that stayed would only be a haze.
    const regions = vertices.filter((v) => v.moved || vertices.length <= MOST_REGIONS).map((v) => REGIONS[metric](anchors.get(v.id), v.delta * scale));
    paths.regions.setAttribute("d", regions.join(""));
    paths.anchors.setAttribute("d", dots(vertices.filter((v) => v.moved).map((v) => anchors.get(v.id))));
    paths.truth.setAttribute("d", lines(edges, anchors));
    glide((share) => {
      for (const { id, from, point, element } of shown) {
        at.set(id, between(from, point, share));
        element.setAttribute("transform", `translate(${at.get(id)})`);
      }
      paths.drifts.setAttribute("d", segments(shown.map(({ id }) => [anchors.get(id), at.get(id)])));
      paths.edges.setAttribute("d", lines(edges, at));
      paths.blamed.setAttribute("d", lines(proof?.edges ?? [], at));
      paths.crossings.setAttribute("d", share < 1 ? "" : dots(crossingPoints.map(place)));
    });
  }

  return { svg, open, show };
}

function mark(vertex, blamed, unit, tint, onClick) {
  const text = s("text", {}, nameOf(vertex));
  const details = [
    ["Moved", `${number(vertex.moved, 1)}${unit}`],
    ["Anchor", vertex.inferred ? "inferred from its neighbours" : "given"],
  ];
  const kinds = { vertex: true, moved: vertex.moved, inferred: vertex.inferred, fault: blamed };
  const element = s(
    "g",
    {
      class: Object.keys(kinds).filter((kind) => kinds[kind]).join(" "),
      style: tint && `--tint: ${tint}`,
      onclick: () => onClick(vertex),
      onpointermove: (event) => showTooltip(event, ...describeNode(vertex, details)),
      onpointerleave: hideTooltip,
    },
    s("g", {}, s("circle"), text),
  );
  return { element, text };
}
