// The drawing: clusters, edges and nodes as the server placed them, with routes on top.

import { pathOf, s } from "../../dom.js";
import { panZoom } from "../../zoom.js";
import { createLabels } from "./labels.js";
import { createRoutes } from "./routes.js";

const GLIDE = { duration: 450, easing: "ease-in-out" };
const DELAYS = [[60, "#ff6b7a"], [20, "#ffb454"], [5, "#f2e06b"], [-Infinity, "#5fd68b"]];

export function createPicture({ onHover, onLeave, onOpen, onPick }) {
  const [rings, clusters, edges, lines, nodes, names] = ["rings", "clusters", "edges", "routes", "nodes", "labels"].map(
    (name) => s("g", { class: name }),
  );
  const svg = s("svg", { role: "img", "aria-label": "Routes to the target" }, rings, clusters, edges, lines, nodes, names);
  const labels = createLabels(names);
  const zoom = panZoom(svg, { onZoom: labels.show });
  const routes = createRoutes(lines, { onHover: (event, route) => onHover(event, { route }), onLeave, onPick });
  let layout = null;
  let marks = new Map();
  let isZoomed = false;
  svg.addEventListener("wheel", () => (isZoomed = true), { passive: true });

  const hovering = (subject) => ({
    onpointermove: (event) => onHover(event, subject),
    onpointerleave: onLeave,
  });

  function drawCluster(cluster) {
    const role = cluster.probes.length ? "hosts" : cluster.id === `AS${layout.nodes[0].asn}` ? "origin" : "transit";
    cluster.role = role;
    const ondblclick = () => onOpen(cluster.id);
    const d = pathOf(cluster.outline, true);
    return cluster.expanded && s("path", { class: role, "data-id": cluster.id, d, ondblclick, ...hovering({ cluster }) });
  }

  function drawNode(node, cluster) {
    const isProbe = node.kind === "PROBE";
    const attributes = {
      class: `node ${node.kind.toLowerCase()} ${node.kind === "CLUSTER" ? cluster.role : ""} ${node.ixp ? "ixp" : ""}`,
      "data-id": node.id,
      style: `translate: ${node.x}px ${node.y}px; --radius: ${node.radius}px`,
      onclick: () => isProbe && onPick(node.label),
      ondblclick: () => !isProbe && cluster && onOpen(cluster.id),
      ...hovering({ node, cluster }),
    };
    return s("g", attributes, s("circle", { r: node.radius }), node.kind === "TARGET" && s("circle", { class: "core", r: 8 }));
  }

  /** Each node glides in from where it, or the cluster that held it, was before. */
  function glideFrom(old) {
    if (layout.nodes.length > 1500 || matchMedia("(prefers-reduced-motion)").matches) return;
    const places = new Map(old.nodes.flatMap((node) => [[node.cluster, node], [node.id, node]]));
    for (const node of layout.nodes) {
      const from = places.get(node.id) ?? places.get(node.cluster);
      if (from) marks.get(node.id).animate([{ translate: `${from.x}px ${from.y}px`, offset: 0 }], GLIDE);
    }
    for (const layer of [rings, clusters, edges, lines, names]) {
      layer.animate([{ opacity: 0, offset: 0 }, { opacity: 0, offset: 0.6 }], { duration: 650 });
    }
  }

  function draw(next) {
    const old = layout;
    layout = next;
    const byId = new Map(layout.clusters.map((cluster) => [cluster.id, cluster]));
    const open = new Set(layout.clusters.filter((cluster) => cluster.expanded).map(({ id }) => id));
    const shut = layout.projection === "RADIAL" ? layout.nodes.filter((node) => !open.has(node.cluster)) : [];
    const radii = new Map(shut.map((node) => [node.layer, Math.hypot(node.x, node.y)]));
    rings.replaceChildren(...[...radii.values()].map((r) => s("circle", { r })));
    clusters.replaceChildren(...layout.clusters.map(drawCluster).filter(Boolean));
    edges.replaceChildren(...layout.edges.map((edge) => s("path", { d: pathOf(edge.points), ...hovering({ edge }) })));
    marks = new Map(layout.nodes.map((node) => [node.id, drawNode(node, byId.get(node.cluster))]));
    nodes.replaceChildren(...marks.values());
    routes.draw(layout);
    labels.reset(layout);
    if (isZoomed && old?.projection === layout.projection) zoom.zoomBy(1);
    else fit();
    if (old) glideFrom(old);
  }

  /** Dims the nodes that no route passes just now, and rings those at which one stops short. */
  function showInstant(instant) {
    const live = instant.routes.filter((route) => !route.stale);
    const used = new Set(live.flatMap((route) => route.nodes));
    const ends = new Set(live.filter((route) => !route.reached).map((route) => route.nodes.at(-1)));
    for (const [id, mark] of marks) {
      mark.classList.toggle("idle", !used.has(id));
      mark.classList.toggle("dead-end", ends.has(id));
    }
    layout.edges.forEach((edge, number) => {
      const delay = (edge.addedRtt = instant.addedRtts[number]);
      const shade = delay == null ? "" : DELAYS.find(([least]) => delay >= least)[1];
      edges.children[number].style.setProperty("--delay", shade);
    });
  }

  function blame(ids) {
    for (const [id, mark] of marks) mark.classList.toggle("blamed", ids.includes(id));
  }

  function fit() {
    isZoomed = false;
    zoom.fit(layout.bounds, 0.025);
  }

  function zoomBy(factor) {
    isZoomed = true;
    zoom.zoomBy(factor);
  }

  return { svg, draw, showInstant, routes, blame, fit, zoomBy };
}

export const DELAY_KEY = DELAYS.map(([least, shade]) => [shade, least > 0 ? `${least} ms or more` : "under 5 ms"]);
