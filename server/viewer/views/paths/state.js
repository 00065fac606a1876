// What the view shows, as it is kept in the address and as the API takes it.

import { remember } from "../../dom.js";

export const HOUR = 3_600_000;

const list = (text) => (text ? text.split(",") : []);
const iso = (milliseconds) => new Date(milliseconds).toISOString();

/** Every name that was measured, and then every address, the most watched first. */
export function listTargets(stored) {
  const byName = Map.groupBy(stored.flatMap((target) => target.names.map((name) => ({ ...target, name }))), ({ name }) => name);
  const names = [...byName].filter(([, own]) => own.length > 1).map(([name, own]) => ({
    address: name,
    names: [],
    probeCount: Math.max(...own.map(({ probeCount }) => probeCount)),
    firstSeen: own.map(({ firstSeen }) => firstSeen).sort()[0],
    lastSeen: own.map(({ lastSeen }) => lastSeen).sort().at(-1),
  }));
  return [...names, ...stored].sort((a, b) => b.probeCount - a.probeCount);
}

/** The last `hours` of a target's data; all of it if that is no longer. */
export function latestWindow(target, hours = 24) {
  const until = Date.parse(target?.lastSeen) + 1000;
  const isLonger = until - Date.parse(target?.firstSeen) > hours * HOUR;
  return isLonger ? { since: iso(until - hours * HOUR), until: iso(until) } : { since: null, until: null };
}

export const windowAround = (time, length) => ({ since: iso(time - length / 2), until: iso(time + length / 2) });

export function readState(params, targets) {
  const target = params.get("target") ?? targets[0].address;
  const asked = { since: params.get("since"), until: params.get("until") };
  return {
    target,
    ...(asked.since || asked.until ? asked : latestWindow(targets.find(({ address }) => address === target))),
    at: params.get("at"),
    probes: list(params.get("probes")),
    expanded: list(params.get("expanded")),
    charts: list(params.get("charts")),
    projection: params.get("projection") ?? "RADIAL",
    fill: params.get("fill") !== "false",
    delay: params.get("delay") === "true",
    previous: null,
  };
}

export function rememberState({ previous, projection, fill, delay, ...rest }) {
  remember("paths", { ...rest, projection: projection === "RADIAL" ? null : projection, fill: fill ? null : false, delay: delay || null });
}

export const variablesOf = ({ target, since, until, probes, expanded, projection, fill, previous }) => ({
  target,
  selection: { since, until, probes: probes.length ? probes : null },
  expanded: expanded.filter((id) => id !== "all"),
  expandAll: expanded.includes("all"),
  projection,
  fill,
  previous,
});
