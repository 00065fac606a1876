// Reads the state of every path, and sorts paths under their targets and probes.

import { graphql } from "../../api.js";

/** The worst first. */
export const STATES = { DOWN: "down", LOSSY: "lossy", SLOW: "slow", SILENT: "silent", OK: "well" };

const RANKS = Object.keys(STATES);
const FORGOTTEN = 7 * 86_400_000; // a path that has been silent this long is no longer measured
const MOST_PAGES = 3;
const MOST_LINES = 8; // in one chart

const HEALTH = `query ($since: DateTime!, $states: [PathState!], $after: String) {
  pathHealth(selection: { since: $since }, states: $states, first: 1000, after: $after) {
    totalCount pageInfo { hasNextPage endCursor }
    nodes { probe { id } target family state since lastSeen rtt usualRtt loss }
  }
}`;
const TRENDS = `query ($paths: [PathInput!]!) {
  pathTrends(paths: $paths, last: 90) { probe target family times rtts reached }
}`;

export const keyOf = ({ probe, target, family }) => `${family} ${target} ${probe}`;

async function readPages(states, signal) {
  const since = new Date(Date.now() - FORGOTTEN).toISOString();
  const paths = [];
  for (let pages = 1, after = null; ; pages += 1) {
    const { pathHealth: page } = await graphql(HEALTH, { since, states, after }, { signal });
    paths.push(...page.nodes.map((path) => ({ ...path, probe: path.probe.id })));
    after = page.pageInfo.endCursor;
    if (!page.pageInfo.hasNextPage || pages === MOST_PAGES) return { paths, total: page.totalCount };
  }
}

/** Of a very large fleet, the unwell paths and a sample of the rest. */
export async function readHealth(signal) {
  const all = await readPages(null, signal);
  if (all.paths.length >= all.total) return all;
  const unwell = await readPages(RANKS.slice(0, -1), signal);
  return { paths: [...new Map([...all.paths, ...unwell.paths].map((path) => [keyOf(path), path])).values()], total: all.total };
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
