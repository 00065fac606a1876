// What the view shows, as it is kept in the address and as the API takes it.

import { remember } from "../../dom.js";

export const HOUR = 3_600_000;
/** The first window holds about this many traceroutes at most, so that it is drawn in seconds. */
const FIRST_TRACEROUTES = 60_000;

const list = (text) => (text ? text.split(",") : []);
const iso = (milliseconds) => new Date(milliseconds).toISOString();

/** Every name that has several addresses, once for each version of IP, and every address. */
export function listTargets(stored) {
  const named = stored.flatMap((target) => target.names.map((name) => ({ ...target, name, ip: target.address.includes(":") ? "6" : "4" })));
  const names = [...Map.groupBy(named, ({ name }) => name).values()]
    .filter((own) => own.length > 1)
    .flatMap((own) => [...Map.groupBy(own, ({ ip }) => ip)].sort())
    .map(([ip, own]) => ({
      address: own[0].name,
      ip,
      names: [`IPv${ip}`],
      probeCount: Math.max(...own.map(({ probeCount }) => probeCount)),
      tracerouteCount: own.reduce((sum, { tracerouteCount }) => sum + tracerouteCount, 0),
      firstSeen: own.map(({ firstSeen }) => firstSeen).sort()[0],
      lastSeen: own.map(({ lastSeen }) => lastSeen).sort().at(-1),
    }));
  const weight = ({ probeCount, tracerouteCount }) => probeCount * Math.log1p(tracerouteCount);
  return [...names, ...stored].sort((a, b) => weight(b) - weight(a));
}

/** The entry of that list for a state's target, which may be a name with only one address. */
export const findTarget = (targets, { target, ip }) =>
  targets.find((one) => one.address === target && (!ip || one.ip === ip)) ?? targets.find(({ names }) => names.includes(target));

/** The last day of a target's data, or fewer hours if it has very much; all if that is no longer. */
export function latestWindow(target) {
  const until = Date.parse(target?.lastSeen) + 1000;
  const span = until - Date.parse(target?.firstSeen);
  const hours = [24, 6, 3].find((length) => target?.tracerouteCount * Math.min((length * HOUR) / span, 1) <= FIRST_TRACEROUTES) ?? 1;
  return span > hours * HOUR ? { since: iso(until - hours * HOUR), until: iso(until) } : { since: null, until: null };
}

export const windowAround = (time, length) => ({ since: iso(time - length / 2), until: iso(time + length / 2) });

export function readState(params, targets) {
  const event = params.get("event");
  const target = params.get("target") ?? (event ? null : targets[0].address);
  const asked = { since: params.get("since"), until: params.get("until") };
  const listed = findTarget(targets, { target, ip: params.get("ip") });
  return {
    target,
    ip: params.get("ip") ?? (event ? null : listed?.ip),
    event,
    ...(asked.since || asked.until || event ? asked : latestWindow(listed)),
    at: params.get("at"),
    probes: list(params.get("probes")),
    nodes: params.get("nodes"),
    expanded: list(params.get("expanded")),
    groups: params.get("groups"),
    charts: list(params.get("charts")),
    projection: params.get("projection"),
    fill: params.get("fill"),
    measure: params.get("measure") ?? (params.get("delay") === "true" ? "delay" : null),
  };
}

export const rememberState = (state, options) => remember("paths", state, options);

/** The element's attributes. `probes` are the ids for which the state's own terms stand. */
export const attributesOf = (state, probes) => ({
  target: state.target,
  "ip-version": state.ip,
  "focus-event": state.event,
  since: state.since,
  until: state.until,
  at: state.at,
  probes,
  "max-nodes": state.nodes,
  expanded: state.expanded,
  "group-probes-by": state.groups,
  projection: state.projection,
  "fill-lost-replies": state.fill,
  measure: state.measure,
});
