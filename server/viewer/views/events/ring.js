// The space-time view: events on a ring of time, around a map of their probes.

import { h, hideTooltip, pathOf, s, showTooltip } from "../../dom.js";
import { clock, count, moment } from "../../format.js";
import { landPath, loadLand, mercatorPlace } from "../../land.js";
import { paced } from "../../pacing.js";
import { pointIn, wheelFactor } from "../../zoom.js";
import { eventMark, markEvents } from "./marks.js";

const SIZE = 600;
const MOST_LEADERS = 200; // events whose leaders are shown at once
const DEGREES = 180 / Math.PI;

const query = (fields) => `query ($filter: EventFilter, $centre: MapCentre, $zoom: Float) {
  eventSpaceTime(filter: $filter, centre: $centre, zoom: $zoom, size: ${SIZE}) { ${fields} }
}`;
const VIEW = query(`
  since until innerRadius outerRadius zoom scale offscreenProbes unlocatedProbes
  projection { kind latitude longitude } ticks { label major angle } probes { id x y }
  markers { angle bar event { id time kind severity impact summary probeIds } }`);
const LEADERS = query("markers { leaders leaderProbes event { id } }");

const polar = (angle, radius) => [radius * Math.sin(angle), -radius * Math.cos(angle)];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The place at a point of the view, by inverting its Mercator projection. */
function placeAt({ projection, scale }, x, y) {
  const { latitude, longitude } = mercatorPlace(projection, [x / scale, y / scale]);
  return { latitude: clamp(latitude, -85, 85), longitude };
}

export function spaceTimeRing(state, actions) {
  const svg = s("svg", {
    viewBox: `${-SIZE / 2} ${-SIZE / 2} ${SIZE} ${SIZE}`,
    "aria-label": "Space and time",
  });
  const [caption, warning] = [h("span", { class: "muted" }), h("span", {})];
  const leaderLayer = s("g", { class: "leaders" });
  const mapLayer = s("g", {});
  let [view, camera, leaders, grab] = [null, {}, new Map(), null];

  const load = paced(async () => {
    const [{ eventSpaceTime }, land] = await Promise.all([
      actions.ask(VIEW, { filter: state.filter, ...camera }),
      loadLand(),
    ]);
    [view, leaders] = [eventSpaceTime, new Map()];
    state.events = new Map(view.markers.map(({ event }) => [event.id, event]));
    draw(land);
    mark();
  });

  function probeDot({ id, x, y }) {
    const seen = () =>
      [...state.events.values()].filter(({ probeIds }) => probeIds.includes(id)).map((it) => it.id);
    return s("circle", {
      ...{ class: "probe", "data-probe": id, cx: x, cy: y, r: 2.6 },
      onclick: () => actions.toggle(seen()),
      onpointerenter(pointer) {
        actions.hover(seen(), id);
        showTooltip(
          pointer,
          h("strong", {}, `Probe ${id}`),
          h("div", {}, count(seen().length, "event")),
        );
      },
      onpointerleave() {
        actions.hover();
        hideTooltip();
      },
    });
  }

  function tick({ label, major, angle }) {
    const below = Math.cos(angle) < 0;
    const y = (view.outerRadius - 8) * (below ? 1 : -1);
    return s(
      "g",
      { class: major ? "tick major" : "tick" },
      s("path", {
        d: pathOf([polar(angle, view.innerRadius), polar(angle, view.innerRadius + 7)]),
      }),
      s("text", { y, transform: `rotate(${angle * DEGREES + (below ? 180 : 0)})` }, label),
    );
  }

  function marker({ angle, bar, event }) {
    const [cx, cy] = polar(angle, view.innerRadius);
    return s(
      "g",
      eventMark(event, actions, "marker"),
      s("path", { class: "reach", d: pathOf([[cx, cy], bar[1]]) }),
      s("path", { class: "stem", d: pathOf([[cx, cy], bar[0]]) }),
      s("path", { class: "bar", d: pathOf(bar) }),
      event.kind !== "UNKNOWN" && s("circle", { cx, cy, r: 3.6 }),
    );
  }

  function draw(land) {
    const {
      innerRadius: inner,
      outerRadius: outer,
      scale,
      offscreenProbes,
      unlocatedProbes,
    } = view;
    const outline = landPath(land, view.projection, ([x, y]) => [x * scale, y * scale]);
    mapLayer.removeAttribute("transform");
    mapLayer.replaceChildren(
      s("path", { class: "land", d: outline }),
      leaderLayer,
      ...view.probes.map(probeDot),
    );
    svg.replaceChildren(
      s("clipPath", { id: "disc" }, s("circle", { r: inner })),
      s("circle", { class: "annulus", r: outer }),
      s("circle", { class: "sea", r: inner }),
      s("g", { "clip-path": "url(#disc)" }, mapLayer),
      s("path", { class: "seam", d: `M0,${-inner}V${-outer - 10}l8,4l-8,4` }),
      ...view.ticks.map(tick),
      ...view.markers.map(marker),
    );
    const oneDay = view.since.slice(0, 10) === view.until.slice(0, 10);
    caption.textContent = `${moment(view.since)} to ${(oneDay ? clock : moment)(view.until)} UTC`;
    const fit = h(
      "button",
      { onclick: () => ((camera = {}), load()) },
      `${count(offscreenProbes, "probe")} off screen`,
    );
    warning.replaceChildren(
      unlocatedProbes ? `${count(unlocatedProbes, "probe")} with no place ` : "",
      offscreenProbes ? fit : "",
    );
  }

  const showLeaders = paced(async () => {
    const lit = () =>
      [...new Set([...state.hovered.events, ...state.selected])]
        .filter((id) => state.events.has(id))
        .slice(0, MOST_LEADERS);
    const [known, ids] = [leaders, lit().filter((id) => !leaders.has(id))];
    if (ids.length) {
      const { since, until, zoom, projection } = view;
      const centre = { latitude: projection.latitude, longitude: projection.longitude };
      const { eventSpaceTime } = await actions.ask(LEADERS, {
        filter: { ids, since, until },
        centre,
        zoom,
      });
      for (const found of eventSpaceTime.markers) known.set(found.event.id, found);
    }
    const reached = new Set();
    const paths = lit()
      .filter((id) => leaders.has(id))
      .map((id) => {
        const { leaders: lines, leaderProbes } = leaders.get(id);
        const only = state.selected.has(id) ? null : state.hovered.probe;
        const shown = [...leaderProbes.keys()].filter((i) => !only || leaderProbes[i] === only);
        shown.forEach((i) => reached.add(leaderProbes[i]));
        const look = state.hovered.events.includes(id) ? "hovered" : "selected";
        return s("path", { class: look, d: shown.map((i) => pathOf(lines[i])).join("") });
      });
    leaderLayer.replaceChildren(...paths.reverse());
    for (const dot of mapLayer.querySelectorAll(".probe"))
      dot.classList.toggle("lit", reached.has(dot.dataset.probe));
  });

  function mark() {
    markEvents(svg, state);
    if (view) showLeaders();
  }

  const pointOf = (event) => pointIn(svg, event);

  function zoomMap({ x, y }, factor) {
    const zoom = clamp((camera.zoom ?? view.zoom) + Math.log2(factor), -2, 14);
    const kept = 1 - 2 ** (view.zoom - zoom);
    camera = { zoom, centre: placeAt(view, x * kept, y * kept) };
    load();
  }

  function zoomTime({ x, y }, factor) {
    const [since, until] = ["since", "until"].map((end) =>
      Date.parse(state.filter[end] ?? view[end]),
    );
    const share = (Math.atan2(x, -y) / (2 * Math.PI) + 1) % 1;
    const [pivot, span] = [
      since + share * (until - since),
      clamp((until - since) / factor, 6e4, 3e11),
    ];
    const [from, to] = [pivot - share * span, pivot + (1 - share) * span].map((time) =>
      new Date(time).toISOString(),
    );
    actions.filter({ since: from, until: to });
  }

  function onWheel(event) {
    event.preventDefault();
    const point = pointOf(event);
    (Math.hypot(point.x, point.y) < view.innerRadius ? zoomMap : zoomTime)(point, wheelFactor(event));
  }

  function drag(event) {
    if (!grab) return;
    const { x, y } = pointOf(event);
    const [dx, dy] = [x - grab.x, y - grab.y];
    if (event.type === "pointermove")
      return mapLayer.setAttribute("transform", `translate(${dx} ${dy})`);
    grab = null;
    if (Math.hypot(dx, dy) < 3) return mapLayer.removeAttribute("transform");
    camera = { zoom: view.zoom, centre: placeAt(view, -dx, -dy) };
    load();
  }

  svg.addEventListener("wheel", onWheel, { passive: false });
  svg.addEventListener(
    "pointerdown",
    (event) => (grab = event.target.matches(".sea, .land") ? pointOf(event) : null),
  );
  for (const type of ["pointermove", "pointerup", "pointerleave"]) svg.addEventListener(type, drag);

  const key = h("span", { class: "key" }, h("i", { class: "DOWN" }), "down", h("i", {}), "up");
  const element = h(
    "section",
    { class: "ring" },
    h("h2", {}, "Space and time", caption),
    svg,
    h("p", {}, key, warning),
  );
  return { element, load, mark };
}
