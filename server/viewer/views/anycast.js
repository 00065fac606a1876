// Anycast: a service's map, with its timeline, its loads and its unusual flows.

import { graphql, latestOnly } from "../api.js";
import { choice, empty, h, remember, toggle, whileBusy } from "../dom.js";
import "../elements/anycast.js";
import { describeFlow } from "./anycast/flow.js";
import { panelOf } from "./anycast/panel.js";
import { player } from "./anycast/player.js";

const SERVICES = `{
  anycastServices { name addresses firstSeen lastSeen timeouts errors unrecognisedNames { name queries } }
}`;
const STEPS = { 60: "1 minute", 300: "5 minutes", 900: "15 minutes", 3600: "1 hour", 21600: "6 hours", 86400: "1 day" };
/** An interval gets the shortest step that gives no more frames than this; with no start, the latest are shown. */
const [FITTING_FRAMES, LATEST_FRAMES] = [100, 288];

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
    live: params.get("live") ? "1" : null,
    ...Object.fromEntries(["focus", "since", "until", "at", "from", "to"].map((key) => [key, params.get(key)])),
  };
  const drawing = h("hopscope-anycast", { class: "stage", manual: true });
  const [toolbar, panel, chosen] = [h("div", { class: "toolbar" }), h("aside", { class: "panel" }), h("div")];
  const timeline = player(drawing);
  const askFlow = latestOnly(signal);
  const live = toggle("Live", Boolean(state.live), (on) => change({ live: on ? "1" : null, until: null }));
  timeline.element.append(live);
  let shown = {};
  root.append(toolbar, drawing, timeline.element, panel);

  drawing.addEventListener("hopscope-update", ({ detail }) => timeline.chart(detail.frames));
  drawing.addEventListener("hopscope-click", ({ detail }) => detail.kind === "flow" && choose(detail.item));
  drawing.addEventListener("hopscope-frame", ({ detail }) => {
    if (shown.map && detail.frame.time !== state.at) choose(null);
    Object.assign(shown, detail);
    if (shown.map) showFrame();
  });

  function showFrame() {
    remember("anycast", Object.assign(state, { at: shown.frame.time }));
    timeline.show(shown.frame);
    panel.replaceChildren(...panelOf({ ...shown, unit: state.measure.toLowerCase(), focus: state.focus, chosen, onChoose: choose }));
  }

  async function choose(flow) {
    if (flow && flow.time !== drawing.time) drawing.seek(flow.time);
    remember("anycast", Object.assign(state, { from: flow?.source, to: flow?.target }));
    if (!flow) return chosen.replaceChildren();
    const actions = { onFocus: (focus) => change({ focus }), onClose: () => choose(null) };
    const described = await describeFlow(askFlow, { service: shown.service, step: shown.step, flow, ...actions });
    if (state.from) chosen.replaceChildren(described);
  }

  function change(changes) {
    remember("anycast", Object.assign(state, changes));
    return whileBusy(root, show);
  }

  async function show() {
    const service = services.find(({ name }) => name === state.service);
    const interval = intervalOf(service, state);
    toolbar.replaceChildren(...controls(services, state, interval, change));
    shown = { service, step: interval.step };
    live.querySelector("input").checked = Boolean(state.live);
    const { map, measure, focus, at, from, to } = state;
    shown.map = await drawing.configure({ service: service.name, map, measure, focus, live: state.live, at, ...interval }).refresh();
    timeline.element.style.visibility = shown.frame ? "" : "hidden";
    if (!shown.frame) return panel.replaceChildren();
    timeline.chart(shown.map.frames);
    showFrame();
    await choose(from && to ? { time: shown.frame.time, source: from, target: to } : null);
  }

  await show();
}

/** Steps lie on round times, as the stored unusual flows do. */
function intervalOf(service, { step: asked, since, until }) {
  const [first, last] = [since ?? service.firstSeen, until ?? service.lastSeen].map((time) => Date.parse(time) / 1000);
  const choices = since ? [300, 900, 3600, 21600, 86400] : [300, 900, 3600];
  const step = Number(asked ?? choices.find((seconds) => (last - first) / seconds <= FITTING_FRAMES) ?? choices.at(-1));
  const start = Math.max(Math.floor(first / step), since ? -Infinity : Math.floor(last / step) + 1 - LATEST_FRAMES);
  const timeOf = (steps) => new Date(steps * step * 1000).toISOString();
  return { step, since: timeOf(start), until: until && timeOf(Math.ceil(last / step)) };
}

function controls(services, state, interval, change) {
  const afresh = { at: null, from: null, to: null };
  const onchange = ({ target }) => change({ focus: target.value.trim() });
  const focus = h("input", { "aria-label": "Focus AS", placeholder: "AS number", size: 8, value: state.focus, onchange });
  const time = (label, key) => {
    const set = ({ target: { value } }) => {
      const wanted = value ? `${value}:00Z` : null;
      if (value !== shown) change({ [key]: wanted, step: null, ...afresh, ...(key === "until" && { live: null }) });
    };
    // A date is typed in parts, so it counts when the user leaves it or presses Enter.
    const shown = interval[key]?.slice(0, 16) ?? "";
    const onkeydown = (event) => event.key === "Enter" && event.target.blur();
    return h("label", {}, h("span", {}, label), h("input", { type: "datetime-local", value: shown, onblur: set, onkeydown }));
  };
  const whole = { since: services.find(({ name }) => name === state.service).firstSeen, until: null, step: null };
  const isCut = interval.until || Date.parse(interval.since) > Date.parse(whole.since);
  return [
    choice("Service", services.map(({ name }) => name), state.service, (service) => change({ service, since: null, until: null, ...afresh })),
    choice("Map", [["country", "Countries"], ["octopus", "Octopus"]], state.map, (map) => change({ map })),
    choice("Load", [["CLIENTS", "Clients"], ["QUERIES", "Queries"]], state.measure, (measure) => change({ measure })),
    time("From", "since"),
    time("Until", "until"),
    isCut ? h("button", { onclick: () => change({ ...whole, ...afresh }) }, "All time") : "",
    choice("Step", Object.entries(STEPS), interval.step, (step) => change({ step, from: null, to: null })),
    h("label", {}, h("span", {}, "Focus"), focus),
  ];
}
