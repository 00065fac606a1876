// The similarity view: events joined when they are alike.

import { h, pathOf, s } from "../../dom.js";
import { count, number } from "../../format.js";
import { paced } from "../../pacing.js";
import { panZoom } from "../../zoom.js";
import { eventMark, markEvents } from "./marks.js";

const GRAPH = `query (
  $filter: EventFilter!, $weights: SimilarityWeights, $period: TimePeriod!, $threshold: Float!,
  $previous: [PreviousPlace!], $aspect: Float!
) {
  eventSimilarity(
    source: { stored: $filter }, weights: $weights, period: $period, threshold: $threshold,
    previous: $previous, aspect: $aspect, maxEdges: 10000
  ) {
    nodes { id x y component neighbours } edgeEnds edgeSimilarities
    edgeCount truncated componentCount bounds { x y width height }
  }
}`;
const SHADES = 4; // edges are drawn as one path a shade
const SMALLEST_VIEW = 300;

export function similarityGraph(state, actions) {
  const svg = s("svg", { "aria-label": "Similarity" });
  const [caption, warning] = [h("span", { class: "muted" }), h("span", {})];
  const zoom = panZoom(svg);
  let nodes = new Map();

  const load = paced(async () => {
    const { filter, weights, period, threshold } = state;
    const previous = [...nodes.values()].map(({ id, x, y }) => ({ id, x, y }));
    const aspect = Math.min(Math.max(svg.clientWidth / svg.clientHeight || 1, 0.2), 5);
    const { eventSimilarity } = await actions.ask(GRAPH, {
      filter,
      weights,
      period,
      threshold,
      previous,
      aspect,
    });
    nodes = new Map(eventSimilarity.nodes.map((node) => [node.id, node]));
    draw(eventSimilarity);
  });

  function edges({ nodes: listed, edgeEnds, edgeSimilarities }) {
    const shades = Array(SHADES).fill("");
    edgeEnds.forEach((ends, edge) => {
      const strength = (edgeSimilarities[edge] - state.threshold) / (1.001 - state.threshold);
      shades[Math.max(Math.floor(strength * SHADES), 0)] += pathOf(
        ends.map((end) => [listed[end].x, listed[end].y]),
      );
    });
    return shades.map((d, shade) =>
      s("path", { class: "edges", d, opacity: 0.3 + (0.6 * shade) / SHADES }),
    );
  }

  function draw(graph) {
    const shown = graph.nodes.filter(({ id }) => state.events.has(id));
    const largest = shown.reduce((most, { id }) => Math.max(most, state.events.get(id).impact), 1);
    const dot = ({ id, x, y }) => {
      const event = state.events.get(id);
      const r = 3 + 6 * Math.sqrt(event.impact / largest);
      return s("circle", { ...eventMark(event, actions, "node"), cx: x, cy: y, r });
    };
    svg.replaceChildren(...edges(graph), ...shown.map(dot));
    const { x, y, width, height } = graph.bounds;
    const [padX, padY] = [width, height].map((side) => Math.max(SMALLEST_VIEW - side, 20) / 2);
    zoom.fit({ x: x - padX, y: y - padY, width: width + 2 * padX, height: height + 2 * padY });
    caption.textContent = `${count(graph.nodes.length, "event")} in ${count(graph.componentCount, "group")}`;
    warning.textContent = graph.truncated
      ? `The strongest ${number(graph.edgeEnds.length)} of ${number(graph.edgeCount)} edges`
      : count(graph.edgeCount, "edge");
    markEvents(svg, state);
  }

  const severities = ["INFO", "MINOR", "MAJOR", "CRITICAL"];
  const key = h(
    "span",
    { class: "key" },
    severities.map((name) => [h("i", { class: `DOWN ${name}` }), name.toLowerCase()]),
  );
  return {
    element: h(
      "section",
      { class: "graph" },
      h("h2", {}, "Similarity", caption),
      svg,
      h("p", {}, key, warning),
    ),
    load,
    mark: () => markEvents(svg, state),
    neighbours: (id) => nodes.get(id)?.neighbours ?? [],
    component: (id) =>
      [...nodes.values()]
        .filter((node) => node.component === nodes.get(id)?.component)
        .map((node) => node.id),
  };
}
