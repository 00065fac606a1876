// Draws a frame of either map, morphing from the one before, with bubbles for the migrants.

import { facts, h, hideTooltip, pathOf, s, showTooltip } from "../../dom.js";
import { number } from "../../format.js";
import { panZoom } from "../../zoom.js";
import { flowsOf, siteColour } from "./queries.js";

const BUBBLE_MILLISECONDS = 2200;
const THINNEST_STRIPE = 1.5;
const SINGULAR = { clients: "client", queries: "query" };

const mix = (a, b, share) => a + (b - a) * share;
const mixPoints = (a, b, share) =>
  a.length === b.length ? b.map(([x, y], at) => [mix(a[at][0], x, share), mix(a[at][1], y, share)]) : b;

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
}

function pointAlong(points, share) {
  const place = Math.min(share, 0.9999) * (points.length - 1);
  const at = Math.floor(place);
  return mixPoints([points[at]], [points[at + 1]], place - at)[0];
}

/** `tick(before, frame, share, now)` shows the map that share of the way between two frames. */
export function drawMap(stage, size, unit, onClick) {
  const names = ["shelf", "tentacles", "stripes", "sites", "focus", "bridges", "bubbles", "labels"];
  const layers = Object.fromEntries(names.map((name) => [name, s("g", { class: name })]));
  const svg = s("svg", { role: "img", "aria-label": "Anycast map" }, Object.values(layers));
  const legend = h("div", { class: "legend" });
  stage.replaceChildren(svg, legend);
  let scene = null;
  let zoom = 1;
  const onZoom = (scale) => {
    zoom = scale;
    if (scene) legend.replaceChildren(...legendOf(scene.frame, unit, zoom));
  };
  panZoom(svg, { onZoom }).fit({ x: 0, y: 0, ...size }, 0);

  function tick(before, frame, share, now) {
    if (scene?.frame !== frame) {
      scene = build(layers, frame, unit, onClick);
      onZoom(zoom);
    }
    if (scene.share !== share) morph(scene, before, share);
    for (const bubble of scene.bubbles) moveBubble(bubble, now);
  }
  return { tick };
}

function build(layers, frame, unit, onClick) {
  const colours = new Map(frame.sites.map(({ instance }, place) => [instance, siteColour(place)]));
  const sites = frame.sites.map((site) => {
    const onpointermove = (event) => showTooltip(event, ...describeSite(site, frame, unit));
    const look = { fill: colours.get(site.instance), class: site.load ? null : "idle" };
    return {
      site,
      shape: s(site.outline ? "path" : "circle", { ...look, onclick: () => onClick("instance", site), onpointermove, onpointerleave: hideTooltip }),
      shelf: s("path"),
      focus: s("circle"),
      label: s("text", {}, s("tspan", { x: 0 }, site.instance), s("tspan", { x: 0, dy: "1.35em" }, number(site.load))),
    };
  });
  const tentacles = (frame.tentacles ?? []).map((tentacle) => {
    const [most, other] = tentacle.flows.toSorted((a, b) => b.migrants - a.migrants);
    const stroke = most?.migrants > (other?.migrants ?? 0) ? colours.get(most.source) : null;
    const d = pathOf(tentacle.points);
    const stripe = s("path", { d, "stroke-width": tentacle.focusWidth && Math.max(tentacle.focusWidth, THINNEST_STRIPE) || 0 });
    return { tentacle, stripe, shape: s("path", { d, stroke, ...(most && flowMark(most, onClick)) }) };
  });
  const bubbles = routesOf(frame).flatMap((route, place) => bubblesOf(route, place, colours, onClick));
  layers.shelf.replaceChildren(...sites.map(({ shelf }) => shelf));
  layers.tentacles.replaceChildren(...tentacles.map(({ shape }) => shape));
  layers.stripes.replaceChildren(...tentacles.map(({ stripe }) => stripe));
  layers.sites.replaceChildren(...sites.map(({ shape }) => shape));
  layers.focus.replaceChildren(...sites.map(({ focus }) => focus));
  layers.bridges.replaceChildren(...frame.bridges.map((bridge) => arrow(bridge, onClick)));
  layers.bubbles.replaceChildren(...bubbles.map(({ shape }) => shape));
  layers.labels.replaceChildren(...sites.map(({ label }) => label));
  return { frame, sites, tentacles, bubbles };
}

function morph(scene, before, share) {
  scene.share = share;
  const earlier = new Map(before.sites.map((site) => [site.instance, site]));
  for (const { site, shape, shelf, focus, label } of scene.sites) {
    const old = earlier.get(site.instance) ?? site;
    const [x, y, radius, focused] = ["x", "y", "radius", "focusRadius"].map((key) => mix(old[key], site[key], share));
    if (site.outline) {
      const d = pathOf(mixPoints(old.outline, site.outline, share), true);
      set(shape, { d });
      set(shelf, { d });
    } else set(shape, { cx: x, cy: y, r: Math.max(radius, 4) });
    set(focus, { cx: x, cy: y, r: focused });
    // A name that does not fit inside goes beneath, in light letters.
    const fitting = Math.min((3 * radius) / Math.max(site.instance.length, 3), radius * 0.6, 22);
    const inside = fitting >= 8;
    const kind = inside ? (radius > 24 ? "full" : "brief") : "outside";
    const down = inside ? (kind === "full" ? 0 : fitting / 3) : site.outline && site.load ? 4 : radius + 16;
    set(label, { class: kind, "font-size": inside ? fitting : 11, transform: `translate(${x},${y + down})` });
  }
  scene.tentacles.forEach(({ tentacle, shape }, place) => {
    set(shape, { "stroke-width": mix((before.tentacles[place] ?? tentacle).width, tentacle.width, share) });
  });
}

/** The way that each flow's bubbles take. */
function routesOf({ sites, bridges, tentacles = [], crossings = [] }) {
  const byName = new Map(sites.map((site) => [site.instance, site]));
  const towards = ([x, y], name) => {
    const site = byName.get(name);
    const share = Math.min(0.6, 34 / Math.hypot(site.x - x, site.y - y));
    return [mix(x, site.x, share), mix(y, site.y, share)];
  };
  const betweenRims = (points, flow) => {
    const clear = (point, { x, y, radius }) => Math.hypot(point[0] - x, point[1] - y) > radius - 8;
    const fine = Array.from({ length: 61 }, (_, at) => pointAlong(points, at / 60));
    return fine.filter((point) => clear(point, byName.get(flow.source)) && clear(point, byName.get(flow.target)));
  };
  return [
    ...bridges,
    ...crossings.map(({ flow, x, y }) => ({
      flow,
      points: [towards([x, y], flow.source), [x, y], towards([x, y], flow.target)],
    })),
    ...tentacles.flatMap(({ source, points, flows }) =>
      flows.map((flow) => ({ flow, points: betweenRims(flow.source === source ? points : points.toReversed(), flow) })),
    ),
  ];
}

/** How a shape that stands for a flow answers the pointer. */
function flowMark(flow, onClick) {
  const figures = [["Migrants", number(flow.migrants)]];
  if (flow.focusMigrants != null) figures.push(["Of the focus AS", number(flow.focusMigrants)]);
  return {
    onclick: () => onClick("flow", flow),
    onpointermove: (event) => showTooltip(event, h("b", {}, `${flow.source} → ${flow.target}`), facts(figures)),
    onpointerleave: hideTooltip,
  };
}

/** With a focus AS, its share of the bubbles stands out, and at least one if it has any migrants. */
function bubblesOf({ flow, points }, place, colours, onClick) {
  if (points.length < 2) return [];
  const count = Math.min(Math.ceil(Math.sqrt(flow.migrants) / 1.5), 7);
  const radius = Math.min(1.6 + Math.sqrt(flow.migrants / count), 9);
  const kindOf = (at) => (flow.focusMigrants == null ? null : at < (count * flow.focusMigrants) / flow.migrants ? "own" : "other");
  return Array.from({ length: count }, (_, at) => ({
    shape: s("circle", { r: radius, class: kindOf(at), ...flowMark(flow, onClick) }),
    points,
    phase: at / count + place * 0.618,
    from: colours.get(flow.source),
    to: colours.get(flow.target),
  }));
}

function moveBubble({ shape, points, phase, from, to }, now) {
  const share = (now / BUBBLE_MILLISECONDS + phase) % 1;
  const [cx, cy] = pointAlong(points, share);
  const fill = `color-mix(in oklab, ${from}, ${to} ${Math.round(100 * share ** 3)}%)`;
  set(shape, { cx, cy, fill, opacity: Math.min(1, 6 * share, 6 * (1 - share)) });
}

function arrow({ flow, width, focusWidth, points }, onClick) {
  const tip = points.at(-1);
  const length = Math.min(8 + 1.1 * width, 24 + 0.5 * width);
  const body = points.filter(([x, y], at) => !at || Math.hypot(x - tip[0], y - tip[1]) > length);
  const angle = Math.atan2(tip[1] - body.at(-1)[1], tip[0] - body.at(-1)[0]);
  const back = (side) => [
    tip[0] - length * Math.cos(angle) + side * Math.sin(angle),
    tip[1] - length * Math.sin(angle) - side * Math.cos(angle),
  ];
  const [d, barb] = [pathOf([...body, back(0)]), width / 2 + Math.min(0.35 * width + 3, 14)];
  return s(
    "g",
    { class: `${flow.usual ? "usual" : "unusual"} ${flow.focusMigrants === 0 ? "other" : ""}`, ...flowMark(flow, onClick) },
    s("path", { class: "span", d, "stroke-width": width }),
    s("path", { class: "head", d: pathOf([tip, back(barb), back(-barb)], true) }),
    focusWidth > 0 && s("path", { class: "stripe", d, "stroke-width": Math.max(focusWidth, THINNEST_STRIPE) }),
  );
}

function describeSite({ instance, load, focusRadius }, frame, unit) {
  const moved = (end) => flowsOf(frame).reduce((sum, flow) => sum + flow.migrants * (flow[end] === instance), 0);
  const figures = [[unit[0].toUpperCase() + unit.slice(1), number(load)]];
  if (focusRadius != null) figures.push(["Of the focus AS", number((Math.PI * focusRadius ** 2) / frame.scale)]);
  figures.push(["Arrived", number(moved("target"))], ["Left", number(moved("source"))]);
  return [h("b", {}, instance), facts(figures)];
}

function legendOf({ scale, sites }, unit, zoom) {
  const area = scale * zoom ** 2;
  const power = 10 ** Math.floor(Math.log10(900 / area));
  const round = power * [5, 2, 1].find((factor) => factor * power * area <= 900.1);
  const load = area < 1400 ? Math.max(round, 1) : round;
  const key = (kind, text, shape) => h("span", {}, s("svg", { class: kind, viewBox: "-18 -18 36 36" }, shape), text);
  return [
    load < 1 ? "" : key("scale", `${number(load, 3)} ${load === 1 ? SINGULAR[unit] : unit}`, s("circle", { r: Math.sqrt((load * area) / Math.PI) })),
    key("bubbles", "migrants", [-8, 1, 10].map((cx) => s("circle", { cx, r: 3 }))),
    key("unusual", "unusual flow", s("path", { d: "M-13,-2H4V-6L14,0L4,6V2H-13Z" })),
    ...(sites[0].focusRadius == null ? [] : [key("focus", "focus AS", s("circle", { r: 9 }))]),
  ];
}
