// The controls above the drawing. `change(values)` draws it anew with those values.

import { choice, h, toggle } from "../../dom.js";
import { count } from "../../format.js";
import { HOUR, latestWindow, windowAround } from "./state.js";

const WINDOWS = [[1, "1 hour"], [3, "3 hours"], [6, "6 hours"], [24, "1 day"], [168, "1 week"]];

export function toolbar(state, targets, layout, { change, slide, showDelay }) {
  const find = (wanted) => targets.find(({ address }) => address === wanted);
  const target = find(state.target);
  const names = targets.map(({ address, names }) => [address, names.length ? `${address} · ${names[0]}` : address]);
  const chooseTarget = (address) =>
    change({ target: address, ...latestWindow(find(address)), at: null, probes: [], expanded: [], charts: [], previous: null });

  const hours = state.since && state.until ? (Date.parse(state.until) - Date.parse(state.since)) / HOUR : "all";
  const isListed = hours === "all" || WINDOWS.some(([length]) => length === hours);
  const windows = [...WINDOWS, ["all", "Everything"], ...(isListed ? [] : [[hours, "As linked"]])];
  const chooseWindow = (length) => {
    if (length === "all") return change({ since: null, until: null, previous: null });
    const latest = Date.parse(target?.lastSeen ?? layout.lastSeen) + 1000 - (length * HOUR) / 2;
    return change({ ...windowAround(Math.min(Date.parse(state.at) || latest, latest), length * HOUR), previous: null });
  };
  const slider = (label, text, direction, isAtEnd) =>
    h("button", { "aria-label": label, title: label, disabled: hours === "all" || isAtEnd, onclick: () => slide(direction) }, text);

  return [
    choice("Target", target ? names : [state.target, ...names], state.target, chooseTarget),
    h(
      "span",
      { class: "group" },
      choice("Window", windows, hours, chooseWindow),
      slider("Earlier", "‹", -1, Date.parse(state.since) <= Date.parse(target?.firstSeen)),
      slider("Later", "›", 1, Date.parse(state.until) > Date.parse(target?.lastSeen)),
    ),
    h(
      "span",
      { class: "group" },
      h("button", { onclick: () => change({ expanded: ["all"] }) }, "Expand all"),
      h("button", { onclick: () => change({ expanded: [] }) }, "Collapse all"),
    ),
    choice("Shape", [["RADIAL", "Radial"], ["LEFT_TO_RIGHT", "Left to right"]], state.projection, (projection) => change({ projection })),
    toggle("Fill lost replies", state.fill, (fill) => change({ fill })),
    toggle("Added RTT", state.delay, showDelay),
    state.probes.length > 0 &&
      h("button", { title: "Show all probes", onclick: () => change({ probes: [] }) }, `Only ${count(state.probes.length, "probe")} ×`),
  ].filter(Boolean);
}
