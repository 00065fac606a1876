// An anchored drawing over its map, with its controls and what it gained.

import { choice, facts, h, remember, slider, toggle, whileBusy } from "../dom.js";
import "../elements/anchored.js";
import { count, number } from "../format.js";
import { graphMenu, noGraphs } from "./graph-menu.js";

const METRICS = [["L2", "Circles (L2)"], ["L1", "Diamonds (L1)"], ["LINF", "Squares (L∞)"]];
const STYLES = [["STRAIGHT_LINE", "Straight lines"], ["RECTILINEAR", "Rectilinear"]];
const VERDICTS = { FOUND: "Planar", IMPOSSIBLE: "Some must stay", UNKNOWN: "Not settled" };
/** Of the graph's extent: the far end of the slider. */
const WIDEST = 1 / 5;

export async function mount(root, { params, signal }) {
  const menu = await graphMenu(params, signal, () => change({ delta: null }));
  if (!menu) return root.append(noGraphs());
  const state = {
    metric: params.get("metric") ?? "L2",
    style: params.get("style") ?? "STRAIGHT_LINE",
    delta: params.get("delta"),
  };
  const drawing = h("hopscope-anchored", { class: "stage", manual: true });
  const [panel, range] = [h("aside", { class: "panel" }), h("span")];
  const obstacle = toggle("Show why", false, (on) => change({}, { obstacle: on }));
  let [widest, pause] = [1, 0];

  async function change(values, attributes = {}, isSliding = false) {
    const { metric, style, delta } = Object.assign(state, values);
    drawing.configure({ ...menu.state, metric, edges: style, delta, minimize: null, ...attributes });
    const shown = await whileBusy(root, () => drawing.refresh());
    remember("anchored", { ...menu.state, ...Object.assign(state, { delta: shown.delta }) });
    panel.replaceChildren(...report(shown, obstacle));
    if (!isSliding) showSlider(shown);
  }

  // The slider is quadratic, because the small distances are the interesting ones.
  function showSlider({ delta, extent, unit }) {
    widest = Math.max(extent * WIDEST, delta);
    const deltaAt = (place) => Number((widest * place ** 2).toPrecision(3));
    const format = (place) => `${number(deltaAt(place), 3)}${unit}`;
    range.replaceChildren(
      slider("Delta", { min: 0, max: 1, step: "any", value: Math.sqrt(delta / widest), format }, (place) => {
        clearTimeout(pause);
        pause = setTimeout(() => signal.aborted || change({ delta: deltaAt(place) }, {}, true), 80);
      }),
    );
  }

  root.append(
    h(
      "div",
      { class: "toolbar" },
      menu.controls,
      choice("Regions", METRICS, state.metric, (metric) => change({ metric })),
      choice("Edges", STYLES, state.style, (style) => change({ style })),
      range,
      h("button", { onclick: () => change({ delta: widest }, { minimize: true }) }, "Smallest delta"),
      toggle("True edges", false, (on) => drawing.configure({ "true-edges": on })),
    ),
    drawing,
    panel,
  );
  await change({});
}

function report(drawing, obstacleToggle) {
  const { summary, verdict, reason, vertices, properties, unit } = drawing;
  const moves = vertices.map((vertex) => vertex.moved).filter(Boolean);
  const holds = (property) => (property ? "holds" : "fails");
  const furthest = `${number(Math.max(0, ...moves), 1)}${unit}`;
  const isGain = drawing.crossings < drawing.trueCrossings || verdict === "FOUND";
  return [
    h("p", { class: isGain ? "gain some" : "gain" }, summary),
    h("p", { class: "muted" }, moves.length ? `By moving ${count(moves.length, "node")}, ${furthest} at most.` : "No node was moved."),
    h("h2", {}, "Verdict"),
    h("p", { class: "verdict" }, verdict === "IMPOSSIBLE" && !drawing.crossings ? "Impossible" : VERDICTS[verdict]),
    h("p", { class: "muted" }, reason ?? "No edge crosses another or touches a vertex."),
    drawing.obstacle ? obstacleToggle : "",
    h("h2", {}, "Crossings"),
    facts([
      ["At the true places", number(drawing.trueCrossings)],
      ["In this drawing", number(drawing.crossings)],
      ["Contacts", number(drawing.contacts)],
    ]),
    h("h2", {}, "Movement"),
    facts([
      ["Vertices moved", `${number(moves.length)} of ${number(vertices.length)}`],
      ["Furthest", furthest],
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
