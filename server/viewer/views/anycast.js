// Anycast: an animated octopus or country map of where a service's clients are, and where they go.

import { graphql, latestOnly, subscribe } from "../api.js";
import { choice, empty, h, remember, toggle, whileBusy } from "../dom.js";
import { drawMap } from "./anycast/map.js";
import { drawPanel } from "./anycast/panel.js";
import { drawPlayer } from "./anycast/player.js";
import { SERVICES, frameQueries } from "./anycast/queries.js";

const STEPS = { 60: "1 minute", 300: "5 minutes", 900: "15 minutes", 3600: "1 hour", 21600: "6 hours" };
const MOST_FRAMES = 288;

export async function mount(root, { params, signal }) {
  const { anycastServices } = await graphql(SERVICES, {}, { signal });
  const services = anycastServices.filter((service) => service.lastSeen);
  if (!services.length) {
    const command = "hopscope import anycast results.json --service NAME";
    return root.append(empty("No anycast service has been imported.", command));
  }
  const state = {
    service: (services.find(({ name }) => name === params.get("service")) ?? services[0]).name,
    map: params.get("map") === "octopus" ? "octopus" : "country",
    step: Object.hasOwn(STEPS, params.get("step")) ? params.get("step") : null,
    measure: params.get("measure") === "QUERIES" ? "QUERIES" : "CLIENTS",
    focus: params.get("focus"),
    live: params.get("live") ? "1" : null,
    at: params.get("at"),
  };
  const [toolbar, stage, footer, panel] = ["toolbar", "stage", "footer", "panel"].map((part) =>
    root.appendChild(h("div", { class: part })),
  );
  const ask = latestOnly(signal);
  let shown = new AbortController();

  function change(changes) {
    Object.assign(state, changes);
    remember("anycast", state);
    return whileBusy(root, show);
  }

  async function show() {
    const service = services.find(({ name }) => name === state.service);
    const selection = selectionOf(service, state);
    toolbar.replaceChildren(...controls(services, { ...state, step: selection.stepSeconds }, change));
    const size = { width: rounded(stage.clientWidth), height: rounded(stage.clientHeight) };
    const { query, subscription } = frameQueries(state.map);
    const { map } = await ask(query, { selection, ...size });

    shown.abort();
    shown = new AbortController();
    const lifetime = AbortSignal.any([signal, shown.signal]);
    const { frames } = map;
    if (!frames[0]?.sites.length) {
      footer.replaceChildren();
      panel.replaceChildren();
      return stage.replaceChildren(empty("No answer of this service names a known site."));
    }
    const unit = state.measure.toLowerCase();
    const drawing = drawMap(stage, size, unit);
    const side = drawPanel(panel, { map, service, unit, focus: state.focus, seek: (at) => player.seek(at) });
    const player = drawPlayer(footer, frames, {
      signal: lifetime,
      onTick: drawing.tick,
      onFrame(frame, before) {
        side.show(frame, before);
        remember("anycast", Object.assign(state, { at: frame.time }));
      },
    });
    player.seek(state.live ? frames.at(-1).time : (state.at ?? busiest(frames).time));
    if (!state.live) return;
    subscribe(subscription, { selection, ...size }, ({ update: { frame } }) => {
      const place = frames.findIndex(({ time }) => time === frame.time);
      if (place >= 0) frames[place] = frame;
      else if (Date.parse(frame.time) > Date.parse(frames.at(-1).time)) frames.push(frame);
      frames.splice(0, frames.length - MOST_FRAMES);
      player.follow();
    }, { signal: lifetime });
  }

  await show();
}

/** Sizes are rounded so that screens of about one size share the server's work. */
const rounded = (pixels) => Math.max(Math.floor(pixels / 20) * 20, 200);

/** The first frame with many unusual migrants, or else the latest. */
function busiest(frames) {
  const unusual = ({ bridges }) => bridges.reduce((sum, { flow }) => sum + flow.migrants * !flow.usual, 0);
  const most = Math.max(...frames.map(unusual));
  return most ? frames.find((frame) => unusual(frame) >= most / 2) : frames.at(-1);
}

function selectionOf(service, { step, measure, focus }) {
  const [first, last] = [service.firstSeen, service.lastSeen].map((time) => Date.parse(time) / 1000);
  const fitting = [300, 900, 3600].find((seconds) => (last - first) / seconds <= 100) ?? 3600;
  const stepSeconds = Number(step ?? fitting);
  const start = Math.max(Math.floor(first / stepSeconds), Math.floor(last / stepSeconds) + 1 - MOST_FRAMES);
  const since = new Date(start * stepSeconds * 1000).toISOString();
  return { service: service.name, since, stepSeconds, measure, focusAsn: focus || null };
}

function controls(services, state, change) {
  const onchange = ({ target }) => change({ focus: target.value.trim() });
  const focus = h("input", { "aria-label": "Focus AS", placeholder: "AS number", size: 10, value: state.focus, onchange });
  return [
    choice("Service", services.map(({ name }) => name), state.service, (service) => change({ service, at: null })),
    choice("Map", [["country", "Countries"], ["octopus", "Octopus"]], state.map, (map) => change({ map })),
    choice("Load", [["CLIENTS", "Clients"], ["QUERIES", "Queries"]], state.measure, (measure) => change({ measure })),
    choice("Step", Object.entries(STEPS), state.step, (step) => change({ step })),
    h("label", {}, h("span", {}, "Focus"), focus),
    toggle("Live", Boolean(state.live), (live) => change({ live: live ? "1" : null })),
  ];
}
