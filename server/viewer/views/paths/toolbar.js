// The controls above the drawing. `change(values)` draws it anew with those values.

import { choice, h, toggle } from "../../dom.js";
import { OVERVIEW_NODES } from "../../elements/paths.js";
import { findTarget, HOUR, latestWindow, windowAround } from "./state.js";

const WINDOWS = [[1, "1 hour"], [3, "3 hours"], [6, "6 hours"], [24, "1 day"], [168, "1 week"]];
const DETAILS = [[20, "20 nodes"], [OVERVIEW_NODES, `${OVERVIEW_NODES} nodes`], [70, "70 nodes"], [120, "120 nodes"], ["country", "By country"], ["all", "Every route"]];
const MEASURES = [["routes", "Routes"], ["delay", "Added RTT"], ["loss", "Added loss"]];

export function toolbar(state, targets, layout, { change, slide, showMeasure, probeChoice }) {
  const target = findTarget(targets, state);
  const names = targets.map(({ address, names }, n) => [n, names.length ? `${address} · ${names[0]}` : address]);
  const chooseTarget = (n) =>
    change({ target: targets[n].address, ip: targets[n].ip, event: null, ...latestWindow(targets[n]), at: null, probes: [], expanded: [], charts: [] });

  const hours = state.since && state.until ? (Date.parse(state.until) - Date.parse(state.since)) / HOUR : "all";
  const isListed = hours === "all" || WINDOWS.some(([length]) => length === hours);
  const windows = [...WINDOWS, ["all", "Everything"], ...(isListed ? [] : [[hours, "As linked"]])];
  const chooseWindow = (length) => {
    if (length === "all") return change({ since: null, until: null });
    const latest = Date.parse(target?.lastSeen ?? layout.lastSeen) + 1000 - (length * HOUR) / 2;
    return change(windowAround(Math.min(Date.parse(state.at) || latest, latest), length * HOUR));
  };
  const slider = (label, text, direction, isAtEnd) =>
    h("button", { "aria-label": label, title: label, disabled: hours === "all" || isAtEnd, onclick: () => slide(direction) }, text);

  const detail = state.groups ?? state.nodes ?? OVERVIEW_NODES;
  const details = DETAILS.some(([value]) => String(value) === String(detail)) ? DETAILS : [...DETAILS, [detail, `${detail} nodes`]];
  const chooseDetail = (value) => change(value === "country" ? { nodes: null, groups: value } : { nodes: value, groups: null });
  const leaveEvent = () => change({ event: null, ...windowAround(Date.parse(state.at), 6 * HOUR), expanded: [] });
  const ofRange = [
    h(
      "span",
      { class: "group" },
      choice("Window", windows, hours, chooseWindow),
      slider("Earlier", "‹", -1, Date.parse(state.since) <= Date.parse(target?.firstSeen)),
      slider("Later", "›", 1, Date.parse(state.until) > Date.parse(target?.lastSeen)),
    ),
    probeChoice.control(state.probes, (probes) => change({ probes })),
    choice("Detail", details, detail, chooseDetail),
  ];

  return [
    choice("Target", target ? names : [[-1, state.target ?? ""], ...names], targets.indexOf(target), chooseTarget),
    ...(state.event ? [h("button", { title: "Show all probes", onclick: leaveEvent }, `Only event ${state.event} ×`)] : ofRange),
    state.expanded.length
      ? h("button", { onclick: () => change({ expanded: [] }) }, "Collapse all")
      : h("button", { onclick: () => change({ expanded: ["all"] }) }, "Routers"),
    choice("Show", MEASURES, state.measure ?? "routes", showMeasure),
    toggle("Left to right", state.projection === "LEFT_TO_RIGHT", (isFlat) => change({ projection: isFlat ? "LEFT_TO_RIGHT" : null })),
    state.nodes === "all" && toggle("Fill lost replies", state.fill !== "false", (fill) => change({ fill: fill ? null : "false" })),
  ].filter(Boolean);
}
