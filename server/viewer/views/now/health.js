// Reads the state of every path, and sorts paths under their targets and probes.

import { graphql } from "../../api.js";

/** The worst first. */
export const STATES = { DOWN: "down", LOSSY: "lossy", SLOW: "slow", SILENT: "silent", OK: "well" };

const RANKS = Object.keys(STATES);
const FORGOTTEN = 7 * 86_400_000; // a path that has been silent this long is no longer measured
const MOST_PAGES = 2;
const MOST_LINES = 8; // in one chart

const HEALTH = `query ($selection: Selection, $states: [PathState!], $after: String) {
  pathHealth(selection: $selection, states: $states, first: 1000, after: $after) {
    totalCount pageInfo { hasNextPage endCursor }
    nodes { probe { id } target family state since lastSeen rtt usualRtt loss }
  }
}`;
const TRENDS = `query ($paths: [PathInput!]!) {
  pathTrends(paths: $paths, last: 90) { probe target family times rtts reached }
}`;

export const keyOf = ({ probe, target, family }) => `${family} ${target} ${probe}`;

async function readPages(states, selection, mostPages, signal) {
  const paths = [];
  for (let pages = 1, after = null; ; pages += 1) {
    const { pathHealth: page } = await graphql(HEALTH, { selection, states, after }, { signal });
    paths.push(...page.nodes.map((path) => ({ ...path, probe: path.probe.id })));
    after = page.pageInfo.endCursor;
    if (!page.pageInfo.hasNextPage || pages === mostPages) return { paths, total: page.totalCount };
  }
}

/** Choosing by time costs the server more, so it is asked to only when there are many. */
async function readSilent(signal) {
  const since = Date.now() - FORGOTTEN;
  const { paths, total } = await readPages(["SILENT"], null, 1, signal);
  if (paths.length < total) return readPages(["SILENT"], { since: new Date(since).toISOString() }, 1, signal);
  const recent = paths.filter(({ lastSeen }) => Date.parse(lastSeen) >= since);
  return { paths: recent, total: recent.length };
}

/** `totals` counts each state. Of a very large fleet, `paths` has only the first of each state. */
export async function readHealth(signal) {
  const read = (state) => (state === "SILENT" ? readSilent(signal) : readPages([state], null, MOST_PAGES, signal));
  const parts = await Promise.all(RANKS.map(read));
  return {
    // A path that changed state meanwhile may have come twice.
    paths: [...new Map(parts.flatMap(({ paths }) => paths).map((path) => [keyOf(path), path])).values()],
    totals: Object.fromEntries(RANKS.map((state, index) => [state, parts[index].total])),
    unread: parts.reduce((sum, { paths, total }) => sum + Math.max(total - paths.length, 0), 0),
  };
}

const byState = (a, b) => RANKS.indexOf(a.state) - RANKS.indexOf(b.state);
const byName = new Intl.Collator("en", { numeric: true }).compare;

/** `by` is "target" or "probe". Each group has its paths, the worst first. */
export function groupsOf(paths, by) {
  const other = by === "target" ? "probe" : "target";
  const groups = [...Map.groupBy(paths, (path) => path[by])].map(([name, own]) => {
    own.sort((a, b) => byState(a, b) || byName(a[other], b[other]) || a.family - b.family);
    // One silent probe says nothing against a target that the others reach.
    const heard = own.filter(({ state }) => state !== "SILENT");
    const { state } = heard[0] ?? own[0];
    return { name, by, other, paths: own, state, charted: sample(own) };
  });
  return groups.sort((a, b) => byState(a, b) || byName(a.name, b.name));
}

/** The worst few, and some from the other end to compare them with. */
const sample = (paths) =>
  paths.length <= MOST_LINES ? paths : [...paths.slice(0, MOST_LINES / 2), ...paths.slice(-MOST_LINES / 2)];

export async function readTrends(groups, signal) {
  const paths = groups.flatMap(({ charted }) => charted.map(({ probe, target }) => ({ probe, target })));
  const { pathTrends } = await graphql(TRENDS, { paths }, { signal });
  return new Map(pathTrends.map((trend) => [keyOf(trend), trend]));
}
