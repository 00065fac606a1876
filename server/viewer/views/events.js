// RoutingWatch: the same events in space and time and by similarity, with one selection.

import { follow, graphql } from "../api.js";
import { empty, h, remember, showError } from "../dom.js";
import "../elements/event-map.js";
import "../elements/event-similarity.js";
import { LOOKS } from "../elements/events/marks.js";
import { count, number } from "../format.js";
import { paced } from "../pacing.js";
import { addressOf, readAddress } from "./events/address.js";
import { filterControls, similarityControls } from "./events/controls.js";
import { eventPanel } from "./events/panel.js";

const START = `query ($id: ID!, $saved: Boolean!) {
  targets(first: 500) { nodes { address names } }
  analysis(id: $id) @include(if: $saved) {
    id title note filter weights { probes causes time targets asns } period threshold selected
  }
}`;
/** Milliseconds. The steps of a slider or of the wheel that follow this closely are undone as one. */
const ONE_GESTURE = 700;

export async function mount(root, { params, signal }) {
  const ask = (query, variables) => graphql(query, variables, { signal });
  const id = params.get("analysis");
  const { targets, analysis } = await ask(START, { id: id ?? "", saved: Boolean(id) });
  if (!targets.nodes.length) {
    const command = "hopscope import traceroutes results.json";
    return root.append(empty("Events are inferred from traceroutes, and none is stored yet.", command));
  }
  if (id && !analysis) showError(new Error(`There is no saved analysis ${id}.`));

  const { camera, ...asked } = readAddress(params);
  const state = {
    ...{ title: "", note: "", ...asked, ...analysis },
    selected: new Set((analysis ?? asked).selected),
    hovered: { events: [], probes: null },
    events: new Map(),
  };
  const [map, graph] = ["map", "similarity"].map((name) => h(`hopscope-event-${name}`, { manual: true }));
  map.camera = camera;
  let [nodes, last] = [[], {}];

  /** Each change is a step in the history, unless it goes on with the `gesture` of the last. */
  function record(gesture = null) {
    const goesOn = gesture && gesture === last.gesture && performance.now() - last.time < ONE_GESTURE;
    last = { gesture, time: performance.now() };
    remember("events", addressOf(state, map.camera), { undoable: !goesOn });
  }

  const actions = {
    ask,
    hover(events = [], probes = null) {
      state.hovered = { events, probes };
      for (const drawing of [map, graph]) drawing.mark(state);
    },
    select(ids, selected = true) {
      for (const event of ids) state.selected.delete(event);
      if (selected) ids.forEach((event) => state.selected.add(event));
      record();
      actions.hover();
      panel.show();
    },
    pick: (kind, item, ids) => actions.select(ids, !ids.every((event) => state.selected.has(event))),
    /** A null removes a condition. */
    filter(changes, gesture) {
      const conditions = Object.entries({ ...state.filter, ...changes });
      state.filter = Object.fromEntries(conditions.filter(([, value]) => value != null));
      record(gesture);
      filters.show();
      showError(null);
      map.configure({ filter: state.filter });
      return reload();
    },
    tune(changes, gesture) {
      Object.assign(state, changes);
      record(gesture);
      showError(null);
      return reloadGraph();
    },
    neighbours: (event) => nodes.find((node) => node.id === event)?.neighbours ?? [],
    component(event) {
      const { component } = nodes.find((node) => node.id === event) ?? {};
      return nodes.filter((node) => node.component === component).map((node) => node.id);
    },
    saved: (saved) => remember("events", { analysis: (state.id = saved) }),
  };

  const panel = eventPanel(state, actions);
  // A name is one target, however many addresses it has.
  const measured = [...new Set(targets.nodes.flatMap(({ address, names }) => (names.length ? names : [address])))];
  const filters = filterControls(state, actions, measured);
  const key = h("span", { class: "key" }, LOOKS.map((look) => [h("i", { class: `is-${look}` }), look]));
  const [ring, likeness] = [section("ring", "Space and time", map, key), section("graph", "Similarity", graph, h("span"))];
  const stage = h("div", { class: "stage" }, ring.element, likeness.element);
  root.append(filters.element, stage, similarityControls(state, actions), panel.element);

  const takeOver = (name, act) =>
    stage.addEventListener(`hopscope-${name}`, (event) => {
      event.preventDefault();
      act(event.detail);
    });
  takeOver("hover", ({ events, probes }) => actions.hover(events, probes));
  takeOver("click", ({ kind, item, events }) => actions.pick(kind, item, events));
  takeOver("range", (range) => actions.filter(range, "window"));

  map.addEventListener("hopscope-load", ({ detail: { markers, offscreenProbes, unlocatedProbes } }) => {
    state.events = new Map(markers.map(({ event }) => [event.id, event]));
    if (!location.hash.includes("analysis=")) remember("events", addressOf(state, map.camera));
    const fit = h("button", { onclick: () => map.moveTo({}) }, `${count(offscreenProbes, "probe")} off screen`);
    ring.describe(unlocatedProbes ? `${count(unlocatedProbes, "probe")} with no place ` : "", offscreenProbes ? fit : "");
  });

  const reloadGraph = paced(async () => {
    const { filter, weights, period, threshold } = state;
    const found = await graph.configure({ filter, weights, period, threshold }).refresh();
    const { truncated, edgeEnds, edgeCount } = found;
    nodes = found.nodes;
    likeness.describe(truncated ? `The strongest ${number(edgeEnds.length)} of ${number(edgeCount)} edges` : count(edgeCount, "edge"));
  });
  const reload = paced(async () => {
    await map.configure({ filter: state.filter }).refresh();
    panel.show();
    await reloadGraph();
  });
  actions.hover();
  follow("eventChanges", reload, { signal });
  await reload();
}

function section(name, title, drawing, key) {
  const [caption, remarks] = [h("span", { class: "muted" }), h("span")];
  return {
    element: h("section", { class: name }, h("h2", {}, title, caption), drawing, h("p", {}, key, remarks)),
    describe(...parts) {
      caption.textContent = drawing.caption;
      remarks.replaceChildren(...parts);
    },
  };
}
