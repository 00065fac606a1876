// What the element asks of the API. Every query names the same layout, which the server keeps.

export const ofLayout = (fields, variables = "") => `
  query($target: String, $focusEvent: ID, $selection: Selection, $maxNodes: Int, $expanded: [ID!]!,
        $expandAll: Boolean!, $grouping: ProbeGrouping! = WAY, $projection: RadialProjection! = RADIAL,
        $ipVersion: Int, $fill: Boolean!, $previous: String ${variables}) {
    layout: radialLayout(target: $target, focusEvent: $focusEvent, selection: $selection,
        maxNodes: $maxNodes, expanded: $expanded, expandAll: $expandAll, groupProbesBy: $grouping,
        projection: $projection, ipVersion: $ipVersion, fillLostReplies: $fill, previous: $previous) {
      ${fields}
    }
  }`;

const INSTANT = "lastSeen flows(at: $at) { nodes reached usual probes } addedRtts(at: $at) addedLosses(at: $at)";
const ROUTE = "probe nodes reached static tree color stale hopCount rtt loss asPath";

export const DRAWING = ofLayout(
  `target since until firstSeen probes projection
   bounds { x y width height }
   nodes { id kind label name cluster asn ixp layer x y radius probeCount probes probeAsns place { country city } }
   clusters { id name expanded vertexCount probes outline }
   edges { id source target weight points width probeCount usualProbeCount hiddenHops }
   focus {
     before after suspects
     stops { node probesBefore probesAfter }
     edges { suspect probesBefore probesAfter delayBefore delayAfter lossBefore lossAfter }
   }
   handle @skip(if: $detailed)
   trees @include(if: $detailed) { color }
   routes(at: $at) @include(if: $detailed) { ${ROUTE} points }
   ${INSTANT}`,
  "$at: DateTime, $detailed: Boolean!",
);

export const MOVE = ofLayout(
  `transition(start: $from, end: $at) @include(if: $detailed) { probe kind duration before after }
   routes(at: $at) @include(if: $detailed) { ${ROUTE} }
   ${INSTANT}`,
  "$from: DateTime!, $at: DateTime!, $detailed: Boolean!",
);
