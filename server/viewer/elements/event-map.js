// <hopscope-event-map>: events on a ring of time, around a map of their probes.

import { pathOf, s } from "../dom.js";
import { clock, moment } from "../format.js";
import { loadLand, mercatorPlace } from "../land.js";
import { paced } from "../pacing.js";
import { pointIn, wheelFactor } from "../zoom.js";
import { EVENT_PARAMETERS, EventDrawing } from "./events/base.js";
import { EVENT_FIELDS } from "./events/marks.js";
import { drawRing } from "./events/ring.js";

const SIZE = 600;
const MOST_LEADERS = 200; // events whose leaders are shown at once

const query = (fields) => `query ($filter: EventFilter, $centre: MapCentre, $zoom: Float) {
  eventSpaceTime(filter: $filter, centre: $centre, zoom: $zoom, size: ${SIZE}, clusterDistance: 14) { ${fields} }
}`;
const VIEW = query(`
  since until innerRadius outerRadius zoom scale offscreenProbes unlocatedProbes bounds { x y width height }
  projection { kind latitude longitude } ticks { label major angle }
  probeClusters { x y probes } markerClusters { x y events }
  markers { x y bar event { ${EVENT_FIELDS} probeIds } }`);
const LEADERS = query("markers { leaders leaderProbes event { id } }");

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The place at a point of the view, by inverting its Mercator projection. */
function placeAt({ projection, scale }, x, y) {
  const { latitude, longitude } = mercatorPlace(projection, [x / scale, y / scale]);
  return { latitude: clamp(latitude, -85, 85), longitude };
}

export class EventMap extends EventDrawing {
  static parameters = EVENT_PARAMETERS;

  #parts = {
    svg: this.frame.appendChild(s("svg", { role: "img", "aria-label": "Space and time" })),
    map: s("g"),
    leaders: s("g", { class: "leaders" }),
  };
  #view = null;
  #leaders = new Map();
  #grab = null;
  #follow = paced(() => this.reload());
  #showLeaders = paced(() => this.#drawLeaders().catch((error) => this.fail(error)));

  /** The map's `centre` and `zoom`. Without them, all probes fit. */
  camera = {};

  constructor() {
    super();
    const { svg } = this.#parts;
    svg.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
    svg.addEventListener("pointerdown", (event) => (this.#grab = event.target.matches(".sea, .land") ? pointIn(svg, event) : null));
    for (const type of ["pointermove", "pointerup", "pointerleave"]) svg.addEventListener(type, (event) => this.#drag(event));
  }

  async load(signal) {
    const [{ eventSpaceTime }, land] = await Promise.all([
      this.query(VIEW, { filter: this.filter, ...this.camera }, signal),
      loadLand(),
    ]);
    [this.#view, this.#leaders] = [eventSpaceTime, new Map()];
    drawRing(this.#parts, eventSpaceTime, land, this.actions);
    this.mark();
    return eventSpaceTime;
  }

  moveTo(camera) {
    this.camera = camera;
    return this.#follow();
  }

  mark(state) {
    super.mark(state);
    if (this.#view) this.#showLeaders();
  }

  async #drawLeaders() {
    const inView = new Set(this.#view.markers.map(({ event }) => event.id));
    const lit = () => [...new Set([...this.hovered.events, ...this.selected])].filter((id) => inView.has(id)).slice(0, MOST_LEADERS);
    const [known, ids] = [this.#leaders, lit().filter((id) => !this.#leaders.has(id))];
    if (ids.length) {
      const { since, until, zoom, projection } = this.#view;
      const centre = { latitude: projection.latitude, longitude: projection.longitude };
      const { eventSpaceTime } = await this.query(LEADERS, { filter: { ids, since, until }, centre, zoom });
      for (const found of eventSpaceTime.markers) known.set(found.event.id, found);
    }
    const reached = new Set();
    const paths = lit().filter((id) => this.#leaders.has(id)).map((id) => {
      const { leaders, leaderProbes } = this.#leaders.get(id);
      const only = this.selected.has(id) ? null : this.hovered.probes;
      const shown = [...leaderProbes.keys()].filter((i) => !only || only.includes(leaderProbes[i]));
      for (const i of shown) reached.add(leaderProbes[i]);
      const look = this.hovered.events.includes(id) ? "hovered" : "selected";
      return s("path", { class: look, d: shown.map((i) => pathOf(leaders[i])).join("") });
    });
    this.#parts.leaders.replaceChildren(...paths.reverse());
    for (const { classList, dataset } of this.#parts.map.querySelectorAll(".probe")) {
      classList.toggle("lit", JSON.parse(dataset.probe).some((probe) => reached.has(probe)));
    }
  }

  #onWheel(event) {
    if (!this.#view) return;
    event.preventDefault();
    const point = pointIn(this.#parts.svg, event);
    if (Math.hypot(point.x, point.y) < this.#view.innerRadius) this.#zoomMap(point, wheelFactor(event));
    else this.#zoomTime(point, wheelFactor(event));
  }

  #zoomMap({ x, y }, factor) {
    const zoom = clamp((this.camera.zoom ?? this.#view.zoom) + Math.log2(factor), -2, 14);
    const kept = 1 - 2 ** (this.#view.zoom - zoom);
    this.moveTo({ zoom, centre: placeAt(this.#view, x * kept, y * kept) });
  }

  #zoomTime({ x, y }, factor) {
    const [first, last] = ["since", "until"].map((end) => Date.parse(this.filter[end] ?? this.#view[end]));
    const share = (Math.atan2(x, -y) / (2 * Math.PI) + 1) % 1;
    const [pivot, span] = [first + share * (last - first), clamp((last - first) / factor, 6e4, 3e11)];
    const [since, until] = [pivot - share * span, pivot + (1 - share) * span].map((time) => new Date(time).toISOString());
    if (this.emit("range", { since, until })) this.configure({ since, until });
  }

  #drag(event) {
    if (!this.#grab) return;
    const { svg, map } = this.#parts;
    const { x, y } = pointIn(svg, event);
    const [dx, dy] = [x - this.#grab.x, y - this.#grab.y];
    if (event.type === "pointermove") return map.setAttribute("transform", `translate(${dx} ${dy})`);
    this.#grab = null;
    if (Math.hypot(dx, dy) < 3) return map.removeAttribute("transform");
    this.moveTo({ zoom: this.#view.zoom, centre: placeAt(this.#view, -dx, -dy) });
  }

  get caption() {
    const { since, until } = this.#view;
    return `${moment(since)} to ${(since.slice(0, 10) === until.slice(0, 10) ? clock : moment)(until)} UTC`;
  }
}

customElements.define("hopscope-event-map", EventMap);
