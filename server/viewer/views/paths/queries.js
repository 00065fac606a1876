// What the view asks of the API, beside what its element draws.

import { ofLayout } from "../../elements/paths/queries.js";

export const TARGETS = "{ targets(first: 1000) { nodes { address names probeCount tracerouteCount firstSeen lastSeen } } }";

export const PROBES = `
  query($after: String) {
    probes(withTraceroutes: true, first: 1000, after: $after) {
      nodes { id asn country description }
      pageInfo { hasNextPage endCursor }
    }
  }`;

export const OVER_TIME = ofLayout(
  `histogram(bins: 144) { times changed disappeared hidden ticks { value label major } }
   peak { time probes }
   departures(first: 4) { node start end probes }
   loadBalancers { router node nextHops probes }
   asCycles { asns loopingProbes }`,
);

export const INSTANT = ofLayout(
  `nextChange(at: $at) previousChange(at: $at)
   reachability(at: $at) { probeCount unreached medianRtt medianHopCount }
   singlePointsOfFailure(at: $at, first: 4) { node dependentProbes }
   bgpConsistency(at: $at) @include(if: $bgp) { probe verdict partsAt announcedNext measuredNext }`,
  "$at: DateTime!, $bgp: Boolean!",
);

export const HANDLE = ofLayout("handle");

export const SERIES = ofLayout("series(probes: $probes) { probe color times rtts losses hopCounts }", "$probes: [ID!]");

export const RTT_CHANGES = `
  query($probe: ID!, $target: String!, $since: DateTime, $until: DateTime) {
    rttChanges(probe: $probe, target: $target, since: $since, until: $until) { time before after }
  }`;

const BOTH = "first { hopCount rtt } second { hopCount rtt }";

export const COMPARE_PROBES = ofLayout(
  `comparison: compareProbes(probe: $probe, other: $other, at: $at) { ${BOTH} alike meetAt partAt commonAsns }`,
  "$probe: ID!, $other: ID!, $at: DateTime!",
);

export const COMPARE_ROUTES = ofLayout(
  `comparison: compareRoutes(probe: $probe, before: $before, after: $at) {
     ${BOTH} hopsAdded hopsRemoved asnsAdded asnsRemoved rttChange rttShift
   }`,
  "$probe: ID!, $before: DateTime!, $at: DateTime!",
);

export const EVENTS = `
  query($filter: EventFilter) {
    events(filter: $filter, first: 50, newestFirst: true) {
      nodes { id time start end effect severity signals impact summary probeIds causes { address } }
    }
  }`;
