// RoutingWatch: the same events in space and time and by similarity, with one selection.

import { follow, graphql } from "../api.js";
import { empty, h, remember, showError } from "../dom.js";
import { paced } from "../pacing.js";
import { filterControls, similarityControls } from "./events/controls.js";
import { similarityGraph } from "./events/graph.js";
import { eventPanel } from "./events/panel.js";
import { spaceTimeRing } from "./events/ring.js";

const START = `query ($id: ID!, $saved: Boolean!) {
  targets(first: 500) { nodes { address } }
  analysis(id: $id) @include(if: $saved) {
    id title note filter weights { probes causes time } period threshold selected
  }
}`;

export async function mount(root, { params, signal }) {
  const ask = (query, variables) => graphql(query, variables, { signal });
  const id = params.get("analysis");
  const { targets, analysis } = await ask(START, { id: id ?? "", saved: Boolean(id) });
  if (!targets.nodes.length) {
    const command = "hopscope import traceroutes results.json";
    return root.append(
      empty("Events are inferred from traceroutes, and none is stored yet.", command),
    );
  }
  if (id && !analysis) showError(new Error(`There is no saved analysis ${id}.`));

  const state = {
    ...{ title: "", note: "", filter: {}, period: "ABSOLUTE", threshold: 0.5 },
    weights: { probes: 1, causes: 1, time: 1 },
    ...analysis,
    selected: new Set(analysis?.selected ?? params.getAll("event")),
    /** What the pointer is over: events, and the probe that stands for them. */
    hovered: { events: [], probe: null },
    events: new Map(),
  };

  const actions = {
    ask,
    hover(events = [], probe = null) {
      state.hovered = { events, probe };
      [ring, graph].forEach((view) => view.mark());
    },
    select(ids, selected = true) {
      for (const event of ids) state.selected.delete(event);
      if (selected) ids.forEach((event) => state.selected.add(event));
      actions.hover();
      panel.show();
    },
    toggle: (ids) => actions.select(ids, !ids.every((event) => state.selected.has(event))),
    /** A null removes a condition. */
    filter(changes) {
      const conditions = Object.entries({ ...state.filter, ...changes });
      state.filter = Object.fromEntries(conditions.filter(([, value]) => value != null));
      filters.show();
      showError(null);
      return reload();
    },
    tune(changes) {
      Object.assign(state, changes);
      showError(null);
      return graph.load();
    },
    neighbours: (event) => graph.neighbours(event),
    component: (event) => graph.component(event),
    saved: (saved) => remember("events", { analysis: (state.id = saved) }),
  };

  const ring = spaceTimeRing(state, actions);
  const graph = similarityGraph(state, actions);
  const panel = eventPanel(state, actions);
  const filters = filterControls(
    state,
    actions,
    targets.nodes.map(({ address }) => address),
  );
  const stage = h("div", { class: "stage" }, ring.element, graph.element);
  root.append(filters.element, stage, similarityControls(state, actions), panel.element);

  const reload = paced(async () => {
    await ring.load();
    panel.show();
    await graph.load();
  });
  follow("eventChanges", reload, { signal });
  await reload();
}
