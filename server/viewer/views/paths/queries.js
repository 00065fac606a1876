// What the view asks of the API. Every query names the same layout, which the server keeps.

const ofLayout = (fields, variables = "") => `
  query($target: String!, $selection: Selection, $expanded: [ID!]!, $expandAll: Boolean!,
        $projection: RadialProjection!, $fill: Boolean!, $previous: String ${variables}) {
    layout: radialLayout(target: $target, selection: $selection, expanded: $expanded,
        expandAll: $expandAll, projection: $projection, fillLostReplies: $fill, previous: $previous) {
      ${fields}
    }
  }`;

const INSTANT = `
  addedRtts(at: $at) nextChange(at: $at) previousChange(at: $at)
  reachability(at: $at) { probeCount unreached medianRtt medianHopCount }
  singlePointsOfFailure(at: $at, first: 4) { node dependentProbes }
  bgpConsistency(at: $at) { probe verdict partsAt announcedNext measuredNext }`;
const ROUTE = "probe nodes reached static tree color stale hopCount rtt asPath";

export const TARGETS = "{ targets(first: 1000) { nodes { address names probeCount firstSeen lastSeen } } }";

export const DRAWING = ofLayout(
  `since until lastSeen probes projection
   bounds { x y width height }
   nodes { id kind label cluster asn ixp layer x y radius probeCount }
   clusters { id name expanded vertexCount probes outline }
   edges { source target weight points }
   quality { crossings }
   trees { color }
   histogram(bins: 144) { times changed disappeared hidden ticks { value label major } }
   departures(first: 4) { node start end probes }
   routes(at: $at) { ${ROUTE} points }
   ${INSTANT}`,
  "$at: DateTime!",
);

export const MOVE = ofLayout(
  `lastSeen
   transition(start: $from, end: $at) { probe kind duration before after }
   routes(at: $at) { ${ROUTE} }
   ${INSTANT}`,
  "$from: DateTime!, $at: DateTime!",
);

export const HANDLE = ofLayout("handle");

export const SERIES = ofLayout(
  "series(probes: $probes) { probe color times rtts hopCounts reached }",
  "$probes: [ID!]",
);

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
      nodes { id time start end kind impact summary probeIds causes { address } }
    }
  }`;
