// The Retina layout, with its controls and its measures.

import { choice, facts, h, remember, slider, whileBusy } from "../dom.js";
import { typeColours } from "../elements/geography/shared.js";
import "../elements/retina.js";
import { number, percent } from "../format.js";
import { graphMenu, noGraphs } from "./graph-menu.js";

const EMBEDDERS = [["RETINA", "Retina"], ["PLAIN", "Plain springs"]];
const AREA = ["latitude", "longitude", "x", "y", "zoom", "rotation"];
const DEGREE = Math.PI / 180;

export async function mount(root, { params, signal }) {
  const menu = await graphMenu(params, signal, wholeGraph);
  if (!menu) return root.append(noGraphs());
  const state = { embedder: params.get("embedder") ?? "RETINA", force: Number(params.get("force") ?? 1) };
  const area = Object.fromEntries(AREA.filter((k) => params.has(k)).map((k) => [k, +params.get(k)]));
  const drawing = h("hopscope-retina", { class: "stage", manual: true }).configure({ area });
  const [footer, turn] = [h("div", { class: "footer" }), h("span")];

  drawing.addEventListener("hopscope-load", ({ detail: layout }) => {
    remember("retina", { ...menu.state, ...state, ...layout.area });
    footer.replaceChildren(...report(layout));
  });

  function configured(change) {
    Object.assign(state, change);
    return drawing.configure({ ...menu.state, embedder: state.embedder, "geographic-force": state.force });
  }

  function wholeGraph() {
    showTurn(0);
    return whileBusy(root, () => configured().configure({ area: null }).reset());
  }

  function showTurn(radians) {
    const range = { min: -180, max: 180, step: 1, value: Math.round(radians / DEGREE), format: (degrees) => `${degrees}°` };
    turn.replaceChildren(slider("Rotation", range, (degrees) => drawing.move({ rotation: degrees * DEGREE })));
  }

  const pull = { min: 0, max: 20, step: 0.5, value: state.force };
  showTurn(area.rotation ?? 0);
  root.append(
    h(
      "div",
      { class: "toolbar" },
      menu.controls,
      choice("Embedder", EMBEDDERS, state.embedder, (embedder) => whileBusy(root, () => configured({ embedder }).refresh())),
      slider("Geographic force", pull, (force) => configured({ force }).move({})),
      turn,
      h("button", { onclick: wholeGraph, title: "Drag to pan, scroll to zoom" }, "Whole graph"),
    ),
    drawing,
    footer,
  );
  await configured().refresh();
}

function report(layout) {
  const inSight = layout.nodes.filter((node) => node.inSight).length;
  const unplaced = layout.nodes.filter((node) => !node.placed).length;
  const linked = layout.nodes.length - inSight - unplaced;
  const key = (kind, text, tint) => h("span", { class: `key ${kind}`, style: tint && `--tint: ${tint}` }, text);
  const types = [...typeColours(layout.nodes)].map(([type, tint]) => key("type", type, tint));
  return [
    ...(types.length ? types : [key("in-sight", `${number(inSight)} in sight`)]),
    linked ? key("linked", `${number(linked)} linked`) : "",
    unplaced ? key("unplaced", `${number(unplaced)} with no place`) : "",
    layout.hiddenNodes ? h("span", { class: "muted" }, `${number(layout.hiddenNodes)} not shown`) : "",
    facts([
      ["Crossings", `${number(layout.trueCrossings)} → ${number(layout.crossings)}`],
      ["Edge homogeneity", number(layout.edgeHomogeneity, 2)],
      ["Node separation", percent(layout.nodeSeparation, 2)],
    ]),
  ];
}
