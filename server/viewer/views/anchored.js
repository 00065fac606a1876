// An anchored drawing over its map: each vertex in its region, and the true places beneath.

import { latestOnly } from "../api.js";
import { choice, facts, h, remember, slider, toggle, whileBusy } from "../dom.js";
import { number } from "../format.js";
import { loadLand } from "../land.js";
import { anchoredStage, boundsOf } from "./geography/anchored-stage.js";
import { graphChoices, noGraphs, sourceOf } from "./geography/shared.js";

const QUERY = `query ($graph: GraphSource!, $delta: Float!, $metric: Metric!, $style: DrawingStyle!,
    $minimize: Boolean! = false) {
  drawing: anchoredDrawing(graph: $graph, delta: $delta, metric: $metric, style: $style,
      minimizeDelta: $minimize, unplaced: INFER) {
    verdict reason crossings trueCrossings crossingPoints contacts smallestDelta droppedNodes
    obstacle { nodes edges { source target } }
    properties { a b c }
    projection { kind latitude longitude }
    vertices { id label x y anchorX anchorY delta moved inferred }
    edges { source target }
  }
}`;
const METRICS = [["L2", "Circles (L2)"], ["L1", "Diamonds (L1)"], ["LINF", "Squares (L∞)"]];
const STYLES = [["STRAIGHT_LINE", "Straight lines"], ["RECTILINEAR", "Rectilinear"]];
const VERDICTS = { FOUND: "Planar", IMPOSSIBLE: "Impossible", UNKNOWN: "Not settled" };

export async function mount(root, { params, signal }) {
  const [graphs, land] = await Promise.all([graphChoices(signal), loadLand()]);
  if (!graphs.length) return root.append(noGraphs());
  const state = {
    graph: params.get("graph") ?? graphs[0][0],
    metric: params.get("metric") ?? "L2",
    style: params.get("style") ?? "STRAIGHT_LINE",
    delta: params.has("delta") ? Number(params.get("delta")) : null,
  };
  const latest = latestOnly(signal);
  const stage = anchoredStage(land, signal);
  const [panel, range] = [h("aside", { class: "panel" }), h("span")];
  let [widest, unit, pause] = [1, "", 0];

  async function ask(variables) {
    const all = { ...state, graph: sourceOf(state.graph), ...variables };
    return (await whileBusy(root, () => latest(QUERY, all))).drawing;
  }

  function show(drawing) {
    remember("anchored", state);
    stage.show(drawing, state.metric, unit);
    panel.replaceChildren(...report(drawing, unit));
  }

  // The slider is quadratic, because the small distances are the interesting ones.
  function showSlider() {
    const deltaAt = (place) => Number((widest * place ** 2).toPrecision(3));
    const value = Math.sqrt(state.delta / widest);
    const format = (place) => `${number(deltaAt(place), 3)}${unit}`;
    range.replaceChildren(
      slider("Delta", { min: 0, max: 1, step: "any", value, format }, (place) => {
        clearTimeout(pause);
        pause = setTimeout(() => signal.aborted || change({ delta: deltaAt(place) }), 80);
      }),
    );
  }

  async function change(values) {
    Object.assign(state, values);
    show(await ask());
  }

  async function open() {
    const truth = await ask({ delta: 0 });
    const { width, height } = boundsOf(truth.vertices);
    [widest, unit] = [Math.max(width, height) / 5 || 1, truth.projection ? " km" : ""];
    state.delta ??= Number((widest / 4).toPrecision(2));
    widest = Math.max(widest, state.delta);
    stage.open(truth);
    showSlider();
    await change({});
  }

  async function minimize() {
    const drawing = await ask({ delta: widest, minimize: true });
    state.delta = drawing.smallestDelta ?? widest;
    showSlider();
    show(drawing);
  }

  root.append(
    h(
      "div",
      { class: "toolbar" },
      choice("Graph", graphs, state.graph, (graph) => open(Object.assign(state, { graph, delta: null }))),
      choice("Regions", METRICS, state.metric, (metric) => change({ metric })),
      choice("Edges", STYLES, state.style, (style) => change({ style })),
      range,
      h("button", { onclick: minimize }, "Smallest delta"),
      toggle("True edges", false, (on) => stage.svg.classList.toggle("with-truth", on)),
    ),
    h("div", { class: "stage" }, stage.svg),
    panel,
  );
  await open();
}

function report(drawing, unit) {
  const { verdict, reason, vertices, properties } = drawing;
  const moves = vertices.map((vertex) => vertex.moved).filter(Boolean);
  const holds = (property) => (property ? "holds" : "fails");
  return [
    h("h2", {}, "Verdict"),
    h("p", { class: `verdict ${verdict.toLowerCase()}` }, VERDICTS[verdict]),
    h("p", { class: "muted" }, reason ?? "No edge crosses another or touches a vertex."),
    h("h2", {}, "Crossings"),
    facts([
      ["At the true places", number(drawing.trueCrossings)],
      ["In this drawing", number(drawing.crossings)],
      ["Contacts", number(drawing.contacts)],
    ]),
    h("h2", {}, "Movement"),
    facts([
      ["Vertices moved", `${number(moves.length)} of ${number(vertices.length)}`],
      ["Furthest", `${number(Math.max(0, ...moves), 1)}${unit}`],
      ["Anchors inferred", number(vertices.filter((vertex) => vertex.inferred).length)],
      ["Left out, with no anchor", number(drawing.droppedNodes.length)],
    ]),
    h("h2", {}, "Properties"),
    facts([
      ["A: regions are apart", holds(properties.a)],
      ["B: no region meets a pipe", holds(properties.b)],
      ["C: pipes are apart", holds(properties.c)],
    ]),
  ];
}
