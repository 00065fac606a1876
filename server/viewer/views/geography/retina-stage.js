// Draws the two layers of a Retina layout, and the leaders between them.

import { facts, h, hideTooltip, pathOf, s, showTooltip } from "../../dom.js";
import { landRings } from "../../land.js";
import { apply, clip, invert } from "./perspective.js";
import { between, byDegree, dotRadius, glider, nameOf, placeLabels, segments } from "./shared.js";

const MOST_LABELLED = 200;
const LAYERS = [
  "ground", "land", "rim", "uncertainty", "routes", "feet", "leaders", "plate", "edges", "lit",
];

export function retinaStage(land, signal) {
  const paths = Object.fromEntries(LAYERS.map((name) => [name, s("path", { class: name })]));
  const marks = s("g");
  const svg = s("svg", { role: "img", "aria-label": "Retina layout" }, Object.values(paths), marks);
  const set = (name, d) => paths[name].setAttribute("d", d);
  const glide = glider(300, signal);
  let at = new Map();

  function showMap({ geographicLayer, matrix, projection, nodes, edges }) {
    const area = geographicLayer.map((corner) => apply(invert(matrix), corner));
    const rings = projection ? landRings(land, projection).map((ring) => clip(ring, area)) : [];
    const feet = new Map(nodes.filter((n) => n.leader).map((n) => [n.id, n.leader.at(-1)]));
    const routes = edges.map(({ source, target }) => [feet.get(source), feet.get(target)]);
    set("ground", pathOf(geographicLayer, true));
    set("rim", pathOf(geographicLayer, true));
    set("land", rings.map((ring) => pathOf(ring.map((p) => apply(matrix, p)), true)).join(""));
    set("uncertainty", nodes.map((node) => pathOf(node.uncertainty ?? [], true)).join(""));
    set("routes", segments(routes.filter(([from, to]) => from && to)));
    set("feet", [...feet.values()].map((foot) => `M${foot}h0`).join(""));
    return feet;
  }

  function show(layout, { width, height }) {
    const { nodes, edges } = layout;
    const feet = showMap(layout);
    const lines = (list) => segments(list.map((edge) => [at.get(edge.source), at.get(edge.target)]));
    const leaders = (ids) => segments(ids.map((id) => [at.get(id), feet.get(id)]));
    const light = (id) => {
      const own = edges.filter((edge) => edge.source === id || edge.target === id);
      set("lit", lines(own) + leaders(feet.has(id) ? [id] : []));
    };
    const shown = byDegree(nodes, edges).map((node) => ({
      node,
      from: at.get(node.id) ?? [node.startX, node.startY],
      element: mark(node, dotRadius(nodes.length), light),
    }));
    const labelled = nodes.length <= MOST_LABELLED ? shown : [];
    placeLabels(
      labelled.map(({ node, element }) => ({
        ...node,
        text: element.appendChild(s("text", {}, nameOf(node))),
      })),
    );
    at = new Map();
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    svg.style.setProperty("--crowding", Math.max(1, Math.sqrt(feet.size / 60)));
    marks.replaceChildren(...shown.map(({ element }) => element));
    set("plate", pathOf(layout.logicalLayer, true));
    set("lit", "");
    glide((share) => {
      for (const { node, from, element } of shown) {
        at.set(node.id, between(from, [node.x, node.y], share));
        element.setAttribute("transform", `translate(${at.get(node.id)})`);
      }
      set("edges", lines(edges));
      set("leaders", leaders([...feet.keys()]));
    });
  }

  return { svg, show };
}

function mark(node, radius, light) {
  const [kind, place] = node.inSight
    ? ["in-sight", node.uncertainty ? "known roughly" : "known"]
    : node.placed
      ? ["linked", "out of sight"]
      : ["unplaced", "not known"];
  const tooltip = () => [h("b", {}, node.label ?? node.id), facts([["Id", node.id], ["Place", place]])];
  return s(
    "g",
    {
      class: `node ${kind}`,
      onpointerenter: () => light(node.id),
      onpointermove: (event) => showTooltip(event, ...tooltip()),
      onpointerleave: () => {
        light(null);
        hideTooltip();
      },
    },
    s("circle", { r: radius }),
  );
}
