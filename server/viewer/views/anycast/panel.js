// The side panel: each site's load now, the unusual flows of the whole window, and what is left out.

import { facts, h } from "../../dom.js";
import { siteColour } from "../../elements/anycast/queries.js";
import { clock, count, moment, number, percent } from "../../format.js";

const MOST_LISTED = 8;

/** `chosen` is an element that describes one flow. */
export const panelOf = ({ map, service, unit, focus, frame, before, chosen, onChoose }) => [
  h("h2", {}, focus ? `Unusual flows of AS${focus.replace(/^AS/i, "")}` : "Unusual flows"),
  unusualFlows(map.frames, frame, onChoose),
  chosen,
  h("h2", {}, `${number(frame.sites.reduce((sum, { load }) => sum + load, 0))} ${unit}`),
  loads(frame, before, focus),
  ...leftOut(map, service),
];

function unusualFlows(frames, current, onChoose) {
  const all = frames.flatMap(({ time, bridges }) => bridges.map(({ flow }) => ({ time, ...flow })));
  const size = (flow) => flow.focusMigrants ?? flow.migrants;
  const flows = all.filter((flow) => !flow.usual && size(flow)).sort((a, b) => size(b) - size(a));
  if (!flows.length) return h("p", { class: "muted" }, "None in this interval.");
  const listed = flows.slice(0, MOST_LISTED).sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
  const row = (flow) =>
    h(
      "button",
      { class: "entry", "aria-pressed": String(flow.time === current.time), title: moment(flow.time), onclick: () => onChoose(flow) },
      h("time", {}, clock(flow.time)),
      h("span", {}, `${flow.source} → ${flow.target}`),
      h("b", {}, number(size(flow))),
    );
  const rest = flows.length - listed.length;
  return h("div", { class: "flows" }, listed.map(row), rest > 0 && h("p", { class: "muted" }, count(rest, "smaller flow")));
}

function loads({ sites, scale }, before, focus) {
  const earlier = new Map(before?.sites.map(({ instance, load }) => [instance, load]));
  const most = Math.max(...sites.map(({ load }) => load)) || 1;
  const rows = sites.map((site, place) => ({ ...site, colour: siteColour(place) })).sort((a, b) => b.load - a.load);
  const row = ({ instance, load, focusRadius, colour }) => {
    const change = Math.round(load - (earlier.get(instance) ?? load));
    const share = load ? (Math.PI * focusRadius ** 2) / scale / load : 0;
    const bar = h("i");
    Object.assign(bar.style, { width: percent(load / most), background: colour });
    return [
      h("span", { title: instance }, instance),
      h("span", {}, bar),
      h("b", {}, number(load)),
      h("small", {}, change ? `${change > 0 ? "+" : "−"}${number(Math.abs(change))}` : ""),
      h("em", { title: `The share of ${focus}` }, share ? percent(share) : ""),
    ];
  };
  return h("div", { class: "loads" }, rows.map(row));
}

function leftOut({ droppedPairs = [] }, { timeouts, errors, unrecognisedNames }) {
  const figures = [
    ["Timeouts", timeouts],
    ["Errors", errors],
    ["Unrecognised answers", unrecognisedNames.reduce((sum, { queries }) => sum + queries, 0)],
    ["Usual pairs with no border", droppedPairs.length],
  ].filter(([, amount]) => amount);
  return figures.length ? [h("h2", {}, "Not on the map"), facts(figures.map(([name, amount]) => [name, number(amount)]))] : [];
}
