// The Retina layout. Dragging and the wheel move the map; the layers themselves stay still.

import { graphql } from "../api.js";
import { choice, facts, h, remember, showError, slider, whileBusy } from "../dom.js";
import { number, percent } from "../format.js";
import { loadLand } from "../land.js";
import { paced } from "../pacing.js";
import { retinaStage } from "./geography/retina-stage.js";
import { steer } from "./geography/retina-steering.js";
import { graphChoices, noGraphs, sourceOf } from "./geography/shared.js";

const QUERY = `query ($graph: GraphSource!, $width: Float!, $height: Float!, $area: AreaInput,
    $previous: [RetinaPosition!], $embedder: RetinaEmbedder!, $force: Float!) {
  layout: retinaLayout(graph: $graph, width: $width, height: $height, area: $area,
      previous: $previous, embedder: $embedder, geographicForce: $force) {
    logicalLayer geographicLayer matrix hiddenNodes
    crossings trueCrossings crossingReduction edgeHomogeneity nodeSeparation
    area { latitude longitude x y zoom rotation }
    projection { kind latitude longitude }
    nodes { id label x y startX startY placed inSight leader uncertainty }
    edges { source target }
  }
}`;
const EMBEDDERS = [["RETINA", "Retina"], ["PLAIN", "Plain springs"]];
const AREA = ["latitude", "longitude", "x", "y", "zoom", "rotation"];
const DEGREE = Math.PI / 180;

export async function mount(root, { params, signal }) {
  const [graphs, land] = await Promise.all([graphChoices(signal), loadLand()]);
  if (!graphs.length) return root.append(noGraphs());
  const state = {
    graph: params.get("graph") ?? graphs[0][0],
    embedder: params.get("embedder") ?? "RETINA",
    force: Number(params.get("force") ?? 1),
  };
  let area = Object.fromEntries(AREA.filter((k) => params.has(k)).map((k) => [k, +params.get(k)]));
  let [layout, afresh] = [null, true];
  const stage = retinaStage(land, signal);
  const [footer, turn] = [h("div", { class: "footer" }), h("span")];

  const update = paced(async () => {
    const previous = afresh ? [] : layout?.nodes.map(({ id, x, y }) => ({ id, x, y }));
    const size = { width: stage.svg.clientWidth, height: stage.svg.clientHeight };
    const variables = { ...state, ...size, graph: sourceOf(state.graph), area, previous };
    afresh = false;
    ({ layout } = await graphql(QUERY, variables, { signal }));
    if (area === variables.area) area = layout.area; // unless the user has moved on
    showError(null);
    remember("retina", { ...state, ...area });
    stage.show(layout, size);
    footer.replaceChildren(...report(layout));
  });

  function showTurn() {
    const value = Math.round((area.rotation ?? 0) / DEGREE);
    const range = { min: -180, max: 180, step: 1, value, format: (degrees) => `${degrees}°` };
    turn.replaceChildren(slider("Rotation", range, (degrees) => move({ rotation: degrees * DEGREE })));
  }

  function move(change) {
    area = { ...area, ...change };
    return update();
  }

  function restart(change, wholeGraph) {
    Object.assign(state, change);
    if (wholeGraph) area = {};
    afresh = true;
    showTurn();
    return whileBusy(root, update);
  }

  const pull = { min: 0, max: 20, step: 0.5, value: state.force };
  root.append(
    h(
      "div",
      { class: "toolbar" },
      choice("Graph", graphs, state.graph, (graph) => restart({ graph }, true)),
      choice("Embedder", EMBEDDERS, state.embedder, (embedder) => restart({ embedder })),
      slider("Geographic force", pull, (force) => update(Object.assign(state, { force }))),
      turn,
      h("button", { onclick: () => restart({}, true) }, "Whole graph"),
      h("span", { class: "muted" }, "Drag to pan, scroll to zoom"),
    ),
    h("div", { class: "stage" }, stage.svg),
    footer,
  );
  steer(stage.svg, () => layout && { layout, area }, move);
  addEventListener("resize", () => restart({}), { signal });
  await restart({});
}

function report(layout) {
  const inSight = layout.nodes.filter((node) => node.inSight).length;
  const unplaced = layout.nodes.filter((node) => !node.placed).length;
  const key = (kind, text) => h("span", { class: `key ${kind}` }, text);
  return [
    key("in-sight", `${number(inSight)} in sight`),
    key("linked", `${number(layout.nodes.length - inSight - unplaced)} linked`),
    key("unplaced", `${number(unplaced)} with no place`),
    h("span", { class: "muted" }, `${number(layout.hiddenNodes)} hidden`),
    facts([
      ["Crossings", `${number(layout.trueCrossings)} → ${number(layout.crossings)}`],
      ["Edge homogeneity", number(layout.edgeHomogeneity, 2)],
      ["Node separation", percent(layout.nodeSeparation, 2)],
    ]),
  ];
}
