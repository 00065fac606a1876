// Draws the two layers of a Retina layout, and the leaders between them.

import { hideTooltip, pathOf, s, showTooltip } from "../../dom.js";
import { landRings } from "../../land.js";
import { apply, clip, invert } from "./perspective.js";
import { between, byImportance, describeNode, glider, nameOf, placeLabels, radiusOf, segments, typeColours } from "./shared.js";

const MOST_LABELLED = 120;
/** With more areas of uncertainty, or larger ones, only that of the node pointed at is shown. */
const [MOST_AREAS, WIDEST_AREA] = [12, 120];
const LAYERS = [
  "ground", "land", "rim", "uncertainty", "pointed-area", "routes", "feet", "leaders", "plate", "edges", "lit",
];

export function retinaStage(onClick) {
  const paths = Object.fromEntries(LAYERS.map((name) => [name, s("path", { class: name })]));
  const [marks, remark] = [s("g"), s("text", { class: "remark" })];
  const svg = s("svg", { role: "img", "aria-label": "Retina layout" }, Object.values(paths), remark, marks);
  const set = (name, d) => paths[name].setAttribute("d", d);
  const glide = glider(300);
  let at = new Map();

  function showMap({ geographicLayer, matrix, projection, nodes, edges }, land) {
    const area = geographicLayer.map((corner) => apply(invert(matrix), corner));
    const rings = projection ? landRings(land, projection).map((ring) => clip(ring, area)) : [];
    const feet = new Map(nodes.filter((n) => n.leader).map((n) => [n.id, n.leader.at(-1)]));
    const routes = edges.map(({ source, target }) => [feet.get(source), feet.get(target)]);
    const [[left, far], [right], [, near]] = geographicLayer;
    remark.setAttribute("transform", `translate(${(left + right) / 2} ${(far + near) / 2})`);
    remark.textContent = nodes.some((node) => node.placed) ? "" : "None of these nodes has a known place.";
    set("ground", pathOf(geographicLayer, true));
    set("rim", pathOf(geographicLayer, true));
    set("land", rings.map((ring) => pathOf(ring.map((p) => apply(matrix, p)), true)).join(""));
    const areas = nodes.map((node) => node.uncertainty).filter((ring) => ring && widthOf(ring) < WIDEST_AREA);
    set("uncertainty", areas.length > MOST_AREAS ? "" : areas.map((ring) => pathOf(ring, true)).join(""));
    set("routes", segments(routes.filter(([from, to]) => from && to)));
    set("feet", [...feet.values()].map((foot) => `M${foot}h0`).join(""));
    return feet;
  }

  function show(layout, land) {
    const { nodes, edges } = layout;
    const feet = showMap(layout, land);
    const lines = (list) => segments(list.map((edge) => [at.get(edge.source), at.get(edge.target)]));
    const leaders = (ids) => segments(ids.map((id) => [at.get(id), feet.get(id)]));
    const light = ({ id, uncertainty } = {}) => {
      set("pointed-area", pathOf(uncertainty ?? [], true));
      const own = edges.filter((edge) => edge.source === id || edge.target === id);
      set("lit", lines(own) + leaders(feet.has(id) ? [id] : []));
    };
    const [radius, colours] = [radiusOf(nodes), typeColours(nodes)];
    const shown = byImportance(nodes, edges).map((node) => ({
      node,
      from: at.get(node.id) ?? [node.startX, node.startY],
      element: mark(node, radius(node), colours.get(node.type), { light, onClick }),
    }));
    placeLabels(
      shown.slice(0, nodes.length > 2 * MOST_LABELLED ? MOST_LABELLED / 4 : MOST_LABELLED).map(({ node, element }) => ({
        ...node,
        radius: radius(node),
        text: element.appendChild(s("text", {}, nameOf(node))),
      })),
    );
    at = new Map();
    svg.setAttribute("viewBox", `0 0 ${layout.bounds.width} ${layout.bounds.height}`);
    svg.style.setProperty("--crowding", Math.max(1, Math.sqrt(feet.size / 60)));
    marks.replaceChildren(...shown.map(({ element }) => element).reverse());
    set("plate", pathOf(layout.logicalLayer, true));
    light();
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

const widthOf = (ring) => Math.max(...ring.map(([x]) => x)) - Math.min(...ring.map(([x]) => x));

function mark(node, radius, tint, { light, onClick }) {
  const [kind, place] = node.inSight
    ? ["in-sight", node.uncertainty ? "known roughly" : "known"]
    : node.placed
      ? ["linked", "out of sight"]
      : ["unplaced", "not known"];
  return s(
    "g",
    {
      class: `node ${kind}`,
      style: tint && `--tint: ${tint}`,
      onclick: () => onClick(node),
      onpointerenter: () => light(node),
      onpointermove: (event) => showTooltip(event, ...describeNode(node, [["Place", place]])),
      onpointerleave: () => {
        light();
        hideTooltip();
      },
    },
    s("circle", { r: radius }),
  );
}
