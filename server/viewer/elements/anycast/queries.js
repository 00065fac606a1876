// Both maps are asked for under the same aliases, so that the rest treats them alike.

const FLOW = "{ source target migrants focusMigrants usual }";
const COMMON = `time scale bridges { flow ${FLOW} width focusWidth points }`;
const FRAMES = {
  octopus: `{ ${COMMON}
    sites: circles { instance load x y radius focusRadius }
    tentacles { source target width focusWidth points flows ${FLOW} } }`,
  country: `{ ${COMMON} minimumArea
    sites: countries { instance load outline x: labelX y: labelY radius: labelRadius focusRadius }
    crossings { flow ${FLOW} x y } }`,
};
const VARIABLES = "($selection: AnycastSelection!, $width: Float!, $height: Float!)";
const ARGUMENTS = "(selection: $selection, width: $width, height: $height)";

export const frameQueries = (kind) => ({
  query: `query ${VARIABLES} { map: ${kind}Map${ARGUMENTS} {
    ${kind === "country" ? "droppedPairs" : "tangles: crossings"} frames ${FRAMES[kind]} } }`,
  subscription: `subscription ${VARIABLES} { update: ${kind}Frames${ARGUMENTS} { frame ${FRAMES[kind]} } }`,
});

export const flowsOf = ({ bridges, crossings = [], tentacles = [] }) => [
  ...[...bridges, ...crossings].map(({ flow }) => flow),
  ...tentacles.flatMap(({ flows }) => flows),
];

/** A site's colour, by its place among the sites. Red is kept for unusual flows. */
export const siteColour = (place) =>
  `oklch(${[0.72, 0.8, 0.66][place % 3]} 0.095 ${55 + ((place * 0.618034 + 0.6) % 1) * 290})`;
