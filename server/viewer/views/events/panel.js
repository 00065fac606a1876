// The side panel: the last selected event, the selection, the list of events, and saving.

import { facts, h } from "../../dom.js";
import { eventMark, lookOf, markEvents } from "../../elements/events/marks.js";
import { asName, briefName, clock, count, moment, number, percent } from "../../format.js";
import { PATHS_FIELDS, pathsLinks } from "../../links.js";
import { paced } from "../../pacing.js";
import { SIGNALS } from "./controls.js";

const [LISTED, LIKELIEST, UNFOLDED] = [100, 4, 3];
const DETAILS = `query ($id: ID!) {
  event(id: $id) {
    id start end effect signals severity confidence summary explanation impact probeIds impactedAsns status
    rttBefore rttAfter lossBefore lossAfter ends { id } endedBy { id }
    causes { address asn asName score }
    probes { id asn country }
    ${PATHS_FIELDS}
  }
}`;
const FLOWS = "query ($id: ID!) { unusualFlows(event: $id, first: 5) { nodes { service time source target migrants } } }";
const SAVE = "mutation ($input: AnalysisInput!) { createAnalysis(input: $input) { id } }";
const SAVED = "{ analyses(first: 10) { nodes { id title createdAt } } }";

const button = (text, onclick) => h("button", { onclick }, text);

/** A name that narrows the view to the events that share it. */
const narrowing = (text, condition, actions) =>
  h("button", { class: "pick mono", title: "Only events with this", onclick: () => actions.filter(condition) }, text);

function flowLink({ service, time, source, target, migrants }) {
  const around = (hours) => new Date(Date.parse(time) + hours * 3_600_000).toISOString();
  const search = new URLSearchParams({ service, since: around(-2), until: around(2), at: time, from: source, to: target });
  return h("a", { href: `#anycast?${search}` }, `${count(migrants, "client")} of ${service} left ${source} for ${target} →`);
}

function detailsOf(event, flows, actions) {
  const { id, impactedAsns, effect, ends, endedBy } = event;
  const cause = ({ address, asn, asName: name, score }) => [
    narrowing(address, { causeAddresses: [address] }, actions),
    h("span", { title: name }, `${asn ? `${name ? briefName(name).replace(/(?<=^.{17}).{2,}/, "…") : asName(asn)} · ` : ""}${percent(score)}`),
  ];
  const probe = ({ id, asn, country }) => [
    narrowing(id, { probes: [id] }, actions),
    [asn && asName(asn), country].filter(Boolean).join(" · "),
  ];
  const folded = (title, rows) =>
    h("details", { open: rows.length <= UNFOLDED }, h("summary", {}, h("h2", {}, title)), facts(rows));
  const tag = (text, condition, look) =>
    h("button", { class: look, title: "Only events with this", onclick: () => actions.filter(condition) }, text);
  const change = (name, before, after, format) =>
    before == null || after == null || !(before || after) ? [] : [[name, `${format(before)} → ${format(after)}`]];
  const related = (name, other) =>
    other ? [[name, h("button", { class: "pick", onclick: () => actions.select([other.id]) }, `Event ${other.id} →`)]] : [];
  // The event goes last, so that it stays the one described.
  const widen = (others) => () =>
    actions.select([...others(id).filter((other) => other !== id), id]);
  return [
    h("h2", {}, `Event ${id}${event.status === "CURRENT" ? "" : `, ${event.status}`}`),
    h("p", { class: "summary" }, event.summary),
    h(
      "div",
      { class: "tags" },
      tag(effect === "WORSE" ? `Worse, ${event.severity.toLowerCase()}` : effect[0] + effect.slice(1).toLowerCase(), { effects: [effect] }, `effect ${lookOf(event)}`),
      event.signals.map((signal) => tag(SIGNALS[signal], { signals: [signal] })),
    ),
    h("p", { class: "explanation" }, event.explanation),
    facts([
      ["When", `${moment(event.start)} to ${clock(event.end)}`],
      ["Impact", `${count(event.impact, "path")}, ${count(event.probeIds.length, "probe")}`],
      [
        "Probe ASes",
        impactedAsns.length > 3 || !impactedAsns.length
          ? number(impactedAsns.length)
          : impactedAsns.map(asName).join(", "),
      ],
      ...change("RTT", event.rttBefore, event.rttAfter, (rtt) => `${number(rtt, 1)} ms`),
      ...change("Loss", event.lossBefore, event.lossAfter, percent),
      ["Confidence", percent(event.confidence)],
      ...related("Ends", ends),
      ...related("Ended by", endedBy),
    ]),
    h("div", { class: "links" }, pathsLinks(event), flows.map(flowLink)),
    h(
      "div",
      { class: "actions" },
      button("Select neighbours", widen(actions.neighbours)),
      button("Select component", widen(actions.component)),
    ),
    h("h2", {}, "Likeliest causes"),
    facts(event.causes.slice(0, LIKELIEST).map(cause)),
    event.causes.length > LIKELIEST
      ? folded(count(event.causes.length - LIKELIEST, "other cause"), event.causes.slice(LIKELIEST).map(cause))
      : "",
    folded(count(event.probes.length, "probe"), event.probes.map(probe)),
  ];
}

function savingForm(state, actions) {
  const saved = h("div", { class: "links" });
  const title = h("input", {
    placeholder: "Title",
    "aria-label": "Title",
    value: state.title,
    maxlength: 200,
  });
  const note = h("textarea", { placeholder: "Note", "aria-label": "Note", rows: 2 }, state.note);

  async function list() {
    const { analyses } = await actions.ask(SAVED);
    const link = ({ id, title, createdAt }) =>
      h("a", { href: `#events?analysis=${id}` }, title || moment(createdAt));
    saved.replaceChildren(...analyses.nodes.map(link));
  }

  async function save() {
    const { filter, weights, period, threshold, selected } = state;
    const input = {
      title: title.value,
      note: note.value,
      filter,
      weights,
      period,
      threshold,
      selected: [...selected],
    };
    actions.saved((await actions.ask(SAVE, { input })).createAnalysis.id);
    await list();
  }

  list();
  const form = h("div", { class: "saving" }, title, note, button("Save", save), saved);
  return h(
    "details",
    { open: Boolean(state.id) },
    h("summary", {}, h("h2", {}, "Saved analyses")),
    form,
  );
}

export function eventPanel(state, actions) {
  const [details, selection, list] = [h("div", {}), h("div", {}), h("div", {})];

  const showDetails = paced(async () => {
    const id = [...state.selected].at(-1);
    const { event } = id ? await actions.ask(DETAILS, { id }) : {};
    const flows = event ? (await actions.ask(FLOWS, { id })).unusualFlows.nodes : [];
    details.replaceChildren(...(event ? detailsOf(event, flows, actions) : []));
  });

  function selectionTools(ids) {
    const excludedIds = [...new Set([...(state.filter.excludedIds ?? []), ...ids])];
    const tools = [
      button("Keep only", () => actions.filter({ ids })),
      button("Hide", () => actions.filter({ excludedIds })),
      button("Clear", () => actions.select(ids, false)),
    ];
    return [h("h2", {}, `${number(ids.length)} selected`), h("div", { class: "actions" }, tools)];
  }

  function show() {
    const row = (event) =>
      h(
        "button",
        eventMark([event], actions, "entry"),
        h("i", {}),
        h("time", {}, moment(event.time)),
        h("span", {}, event.summary),
      );
    const newest = [...state.events.values()].slice(-LISTED).reverse();
    const heading =
      state.events.size > LISTED
        ? `The latest ${LISTED} events`
        : count(state.events.size, "event");
    selection.replaceChildren(...(state.selected.size ? selectionTools([...state.selected]) : []));
    list.replaceChildren(h("h2", {}, heading), ...newest.map(row));
    markEvents(list, state);
    showDetails();
  }

  return {
    element: h("aside", { class: "panel" }, savingForm(state, actions), details, selection, list),
    show,
  };
}
