// The drawing: clusters, edges and nodes as the server placed them, with the routes on top.

import { pathOf, s } from "../../dom.js";
import { panZoom } from "../../zoom.js";
import { createBands } from "./bands.js";
import { createLabels } from "./labels.js";
import { createRoutes } from "./routes.js";

const GLIDE = { duration: 450, easing: "ease-in-out" };
/** Milliseconds that bands take to change their widths, as in paths.css. */
const SWELL = 450;
/** Pixels beside the drawing, for the names of its outermost nodes. */
const LABEL_ROOM = [70, 26];
/** Where this share of the probes stop short of a target that never answers, it is probably next. */
const LAST_HOP_SHARE = 0.1;

export function createPicture({ onHover, onLeave, onClick, onOpen }) {
  const layers = ["rings", "clusters", "suspects", "edges", "guesses", "routes", "nodes", "labels"].map((name) => s("g", { class: name }));
  const [rings, clusters, suspects, edges, guesses, lines, nodes, names] = layers;
  const svg = s("svg", { role: "img", "aria-label": "Routes to the target" }, layers);
  const hovering = (subject) => ({
    onpointermove: (event) => onHover(event, subject),
    onpointerleave: onLeave,
    onclick: () => onClick(...Object.entries(subject)[0]),
  });
  const labels = createLabels(names);
  const zoom = panZoom(svg, { onZoom: labels.show });
  const bands = createBands(edges, hovering);
  const routes = createRoutes(lines, hovering);
  let layout = null;
  let marks = new Map();
  let measure = "routes";
  let isZoomed = false;
  svg.addEventListener("wheel", leaveFit, { passive: true });
  new ResizeObserver(() => layout && !isZoomed && fit()).observe(svg);

  const roleOf = ({ id, probes }) => (id === `AS${layout.nodes[0].asn}` ? "origin" : probes.length ? "hosts" : "transit");

  function drawCluster(cluster) {
    const attributes = { class: roleOf(cluster), "data-id": cluster.id, d: pathOf(cluster.outline, true) };
    return s("path", { ...attributes, ondblclick: () => onOpen(cluster.id), ...hovering({ cluster }) });
  }

  function drawNode(node, cluster) {
    const opens = node.kind === "GROUP" ? node.id : node.kind !== "PROBE" && cluster?.id;
    const attributes = {
      class: `node ${node.kind.toLowerCase()} ${node.kind === "CLUSTER" ? roleOf(node) : ""} ${node.ixp ? "ixp" : ""}`,
      "data-id": node.id,
      style: `translate: ${node.x}px ${node.y}px; --radius: ${node.radius}px`,
      ondblclick: () => opens && onOpen(opens),
      ...hovering({ node, cluster }),
    };
    // A group shows three dots, for the probes that it holds.
    const dots = node.kind === "GROUP" ? [[0, -0.42], [0.37, 0.22], [-0.37, 0.22]] : [];
    return s(
      "g",
      attributes,
      s("circle", { class: "disc", r: node.radius }),
      node.kind === "TARGET" && s("circle", { class: "core", r: 0.4 * node.radius }),
      dots.map(([x, y]) => s("circle", { class: "dot", cx: x * node.radius, cy: y * node.radius, r: 0.2 * node.radius })),
    );
  }

  /** Each node glides in from where it, or the cluster or group that held it, was before. */
  function glideFrom(old) {
    if (layout.nodes.length > 1500 || matchMedia("(prefers-reduced-motion)").matches) return;
    const places = new Map(old.nodes.flatMap((node) => [node.cluster, ...node.probes.map((probe) => `probe:${probe}`), node.id].map((id) => [id, node])));
    for (const node of layout.nodes) {
      const from = places.get(node.id) ?? places.get(`probe:${node.probes[0]}`) ?? (node.cluster && places.get(node.cluster));
      if (from) marks.get(node.id).animate([{ translate: `${from.x}px ${from.y}px`, offset: 0 }], GLIDE);
    }
    for (const layer of layers.filter((other) => other !== nodes)) {
      layer.animate([{ opacity: 0, offset: 0 }, { opacity: 0, offset: 0.6 }], { duration: 650 });
    }
  }

  function draw(next, at, isSameTarget) {
    const old = layout;
    layout = next;
    layout.answers = layout.edges.some(({ target }) => target === layout.nodes[0].id);
    svg.classList.toggle("overview", layout.isOverview);
    svg.classList.toggle("mute", !layout.answers);
    svg.classList.toggle("event", Boolean(layout.focus));
    const byId = new Map(layout.clusters.map((cluster) => [cluster.id, cluster]));
    const shut = layout.projection === "RADIAL" ? layout.nodes.filter((node) => !byId.get(node.cluster)?.expanded) : [];
    const radii = new Map(shut.map((node) => [node.layer, Math.hypot(node.x, node.y)]));
    rings.replaceChildren(...[...radii.values()].map((r) => s("circle", { r })));
    clusters.replaceChildren(...layout.clusters.filter(({ expanded }) => expanded).map(drawCluster));
    bands.draw(layout);
    const blamed = layout.edges.filter(({ focus }) => focus?.suspect);
    suspects.replaceChildren(...blamed.map(({ points, width }) => s("path", { d: pathOf(points), style: `--width: ${width}px` })));
    marks = new Map(layout.nodes.map((node) => [node.id, drawNode(node, byId.get(node.cluster))]));
    for (const id of layout.focus?.suspects ?? []) marks.get(id).classList.add("suspect");
    nodes.replaceChildren(...marks.values());
    routes.draw(layout.isOverview ? { routes: [], trees: [] } : layout);
    labels.reset(layout);
    if (isZoomed && isSameTarget && old.projection === layout.projection) zoom.zoomBy(1);
    else fit();
    showInstant(layout, at);
    if (isSameTarget) glideFrom(old);
  }

  /** Dims the nodes that no route passes just now, and rings those at which routes stop short. */
  function showInstant(instant, at) {
    const isAfter = Boolean(layout.focus) && Date.parse(at) >= Date.parse(layout.focus.after);
    bands.show(instant, isAfter);
    bands.showMeasure(measure);
    const used = new Set([...instant.flows.flatMap((flow) => flow.nodes), ...layout.edges.filter(({ now }) => now).map(({ target }) => target)]);
    const stops = new Map(isAfter ? layout.focus.stops.map(({ node, probesAfter }) => [node, probesAfter]) : []);
    for (const { nodes, reached, probes } of isAfter ? [] : instant.flows) {
      if (!reached) stops.set(nodes.at(-1), (stops.get(nodes.at(-1)) ?? 0) + probes.length);
    }
    for (const node of layout.nodes) {
      node.stopped = stops.get(node.id) ?? 0;
      node.isIdle = !used.has(node.id) && node.kind !== "TARGET";
      marks.get(node.id).classList.toggle("idle", node.isIdle);
      marks.get(node.id).classList.toggle("dead-end", node.stopped >= Math.max(Math.min(node.probeCount / 3, layout.probes.length / 20), 1));
    }
    const lastHops = layout.answers ? [] : layout.nodes.filter(({ stopped }) => stopped >= LAST_HOP_SHARE * layout.probes.length);
    guesses.replaceChildren(...lastHops.map(({ x, y }) => s("path", { d: `M${x},${y}L0,0` })));
    labels.refresh();
  }

  /** Resolves when the routes have arrived. */
  function move(instant, at) {
    showInstant(instant, at);
    return layout.isOverview ? new Promise((done) => setTimeout(done, SWELL)) : routes.morph(instant.routes, instant.transition);
  }

  function showMeasure(next) {
    measure = next;
    svg.classList.toggle("measured", measure !== "routes");
    bands.showMeasure(measure);
  }

  function highlight(probes) {
    svg.classList.toggle("focused", Boolean(probes));
    if (layout?.isOverview) bands.highlight(probes);
    else routes.highlight(probes);
  }

  function probesOn({ node, cluster, edge, route }) {
    if (route) return [route.probe];
    const inside = new Set(node ? [node.id] : layout.nodes.filter((one) => one.cluster === cluster?.id).map(({ id }) => id));
    return bands.probesOn((ids) => ids.some((id, n) => (edge ? id === edge.source && ids[n + 1] === edge.target : inside.has(id))));
  }

  function blame(ids) {
    for (const [id, mark] of marks) mark.classList.toggle("blamed", ids.includes(id));
  }

  function fit() {
    isZoomed = false;
    const { x, y, width, height } = layout.bounds;
    const inset = parseFloat(getComputedStyle(svg).getPropertyValue("--inset")) || 0;
    const [across, down] = [svg.clientWidth - inset - 2 * LABEL_ROOM[0], svg.clientHeight - 2 * LABEL_ROOM[1]];
    // A small drawing is not blown up beyond the size that its marks were made for.
    const scale = Math.max(Math.min(across / width, down / height, 1.35), 1e-3);
    const [wide, high] = [Math.max(svg.clientWidth / scale, width), Math.max(svg.clientHeight / scale, height)];
    const view = { x: x + (width - wide - inset / scale) / 2, y: y + (height - high) / 2, width: wide, height: high };
    labels.keepWithin(view);
    zoom.fit(view, 1e-6);
  }

  function leaveFit() {
    isZoomed = true;
    labels.keepWithin(null);
  }

  function zoomBy(factor) {
    leaveFit();
    zoom.zoomBy(factor);
  }

  return { svg, draw, move, showMeasure, highlight, probesOn, blame, fit, zoomBy };
}
