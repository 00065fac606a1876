// Draws events on a ring of time, around a map of their probes.

import { h, hideTooltip, pathOf, s, showTooltip } from "../../dom.js";
import { count } from "../../format.js";
import { landPath } from "../../land.js";
import { eventMark } from "./marks.js";

const DEGREES = 180 / Math.PI;
const MOST_NAMED = 6;

const polar = (angle, radius) => [radius * Math.sin(angle), -radius * Math.cos(angle)];

/** A disc that holds a count, and grows with its digits. */
const counted = (cx, cy, amount) => [
  s("circle", { cx, cy, r: 4.2 + 1.5 * String(amount).length }),
  s("text", { class: "count", x: cx, y: cy }, String(amount)),
];

function tick({ label, major, angle }, { innerRadius, outerRadius }) {
  const below = Math.cos(angle) < 0;
  const y = (outerRadius - 8) * (below ? 1 : -1);
  return s(
    "g",
    { class: major ? "tick major" : "tick" },
    s("path", { d: pathOf([polar(angle, innerRadius), polar(angle, innerRadius + 7)]) }),
    s("text", { y, transform: `rotate(${angle * DEGREES + (below ? 180 : 0)})` }, label),
  );
}

function probeMark({ x, y, probes }, events, { hover, pick }) {
  const seen = () => events.filter(({ probeIds }) => probes.some((id) => probeIds.includes(id))).map(({ id }) => id);
  const named = probes.slice(0, MOST_NAMED).join(", ") + (probes.length > MOST_NAMED ? "…" : "");
  const attributes = {
    class: "probe",
    "data-probe": JSON.stringify(probes),
    onclick: () => pick("probes", { probes }, seen()),
    onpointerenter(pointer) {
      hover(seen(), probes);
      showTooltip(pointer, h("strong", {}, `${probes.length > 1 ? "Probes" : "Probe"} ${named}`), h("div", {}, count(seen().length, "event")));
    },
    onpointerleave() {
      hover();
      hideTooltip();
    },
  };
  return s("g", attributes, probes.length > 1 ? counted(x, y, probes.length) : s("circle", { cx: x, cy: y, r: 2.6 }));
}

/** In a crowd each event keeps its bar, and the cluster's count stands in for their dots. */
function marker({ x, y, bar, event }, isAlone, actions) {
  return s(
    "g",
    eventMark([event], actions, "marker"),
    s("path", { class: "reach", d: pathOf([[x, y], bar[1]]) }),
    s("path", { class: "stem", d: pathOf([[x, y], bar[0]]) }),
    s("path", { class: "bar", d: pathOf(bar) }),
    isAlone && s("circle", { cx: x, cy: y, r: 3.6 }),
  );
}

/** Fills `svg`. `map` is the group that a drag moves, and `leaders` the one for those. */
export function drawRing({ svg, map, leaders }, view, land, actions) {
  const { innerRadius: inner, outerRadius: outer, scale, bounds } = view;
  const events = view.markers.map(({ event }) => event);
  const byId = new Map(events.map((event) => [event.id, event]));
  const crowds = view.markerClusters.filter((cluster) => cluster.events.length > 1);
  const crowded = new Set(crowds.flatMap((cluster) => cluster.events));
  const crowd = ({ x, y, events: ids }) =>
    s("g", eventMark(ids.map((id) => byId.get(id)), actions, "crowd"), counted(x, y, ids.length));
  map.removeAttribute("transform");
  map.replaceChildren(
    s("path", { class: "land", d: landPath(land, view.projection, ([x, y]) => [x * scale, y * scale]) }),
    leaders,
    ...view.probeClusters.toReversed().map((cluster) => probeMark(cluster, events, actions)),
  );
  svg.setAttribute("viewBox", `${bounds.x} ${bounds.y} ${bounds.width} ${bounds.height}`);
  svg.replaceChildren(
    s("clipPath", { id: "disc" }, s("circle", { r: inner })),
    s("circle", { class: "annulus", r: outer }),
    s("circle", { class: "sea", r: inner }),
    s("g", { "clip-path": "url(#disc)" }, map),
    s("path", { class: "seam", d: `M0,${-inner}V${-outer - 10}l8,4l-8,4` }),
    ...view.ticks.map((each) => tick(each, view)),
    ...view.markers.map((each) => marker(each, !crowded.has(each.event.id), actions)),
    ...crowds.map(crowd),
  );
}
