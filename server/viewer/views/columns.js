// One probe's paths, or imported ones, in columns.

import { graphql } from "../api.js";
import { choice, empty, facts, h, remember, toggle, whileBusy } from "../dom.js";
import "../elements/columns.js";
import { title } from "../elements/columns/picture.js";
import { count, number } from "../format.js";
import { download } from "../saving.js";

const SOURCES = `{
  probes(withTraceroutes: true, first: 1000) { nodes { id asn country } }
  columnFiles { kind name }
}`;
const GROUPINGS = [["AS", "AS"], ["COUNTRY", "Country"]];

export async function mount(root, { params, signal }) {
  const { probes, columnFiles } = await graphql(SOURCES, {}, { signal });
  const named = (wanted) => columnFiles.filter(({ kind }) => kind === wanted).map(({ name }) => name);
  const menu = [
    ...probes.nodes.map(({ id, asn, country }) => [`probe:${id}`, [id, asn && `AS${asn}`, country].filter(Boolean).join(" · ")]),
    ...named("PATHS").map((name) => [`paths:${name}`, `Imported: ${name}`]),
  ];
  if (!menu.length) return root.append(empty("There are no traceroutes yet.", "hopscope import traceroutes FILE"));
  const kind = ["paths", "probe"].find((key) => params.has(key));
  const first = kind ? `${kind}:${params.get(kind)}` : menu[0][0];
  if (!menu.some(([key]) => key === first)) menu.unshift([first, params.get(kind)]);

  const state = {
    ...sourceOf(first),
    nodes: params.get("nodes"),
    group: params.get("group") ?? "AS",
    disperse: params.get("disperse") !== "false",
    reverse: params.get("reverse") !== "false",
  };
  const drawing = h("hopscope-columns", { class: "stage", manual: true });
  const panel = h("aside", { class: "panel" });
  const set = (key) => (value) => change({ [key]: value });
  const forProbes = [choice("Columns", GROUPINGS, state.group, set("group")), toggle("Reverse paths", state.reverse, set("reverse"))];
  const forFiles = choice("Nodes", [["", "Of the same name"], ...named("NODES")], state.nodes, set("nodes"));

  function change(values) {
    remember("columns", Object.assign(state, values));
    for (const control of forProbes) control.hidden = !state.probe;
    forFiles.hidden = !state.paths;
    return whileBusy(root, async () => {
      panel.replaceChildren(...describe(await drawing.configure(state).refresh(), (column) => drawing.zoomTo(column)));
    });
  }

  const saver = (field, text) => {
    const onclick = async () =>
      download(`${state.paths ?? `probe-${state.probe}`}.${field}`, new Blob([(await drawing.ask(field, signal))[field]]));
    return h("button", { onclick }, text);
  };
  root.append(
    h("div", { class: "toolbar" },
      choice("Source", menu, first, (key) => change(sourceOf(key))),
      forProbes,
      forFiles,
      toggle("Disperse unknown hops", state.disperse, set("disperse")),
      h("span", { class: "downloads" }, saver("dot", "DOT"), saver("graphml", "GraphML")),
    ),
    drawing,
    panel,
  );
  await change({});
}

function sourceOf(key) {
  const [kind, name] = key.split(/:(.*)/s);
  return { probe: null, paths: null, [kind]: name };
}

function describe(layout, onPick) {
  const members = Map.groupBy(layout.nodes, (node) => node.column);
  const reverse = layout.links.filter((link) => link.direction === "REVERSE").length;
  return [
    h("h2", {}, "Layout"),
    facts([
      ["Nodes", number(layout.nodes.length)],
      ["Destinations", number(layout.nodes.filter((node) => node.role === "DESTINATION").length)],
      ["Forward links", number(layout.links.length - reverse)],
      ["Reverse links (dashed)", number(reverse)],
      ["Crossed columns", `${number(layout.crossedColumns)}${layout.optimal ? ", the fewest" : ""}`],
      ["With the greedy order", number(layout.greedyCrossedColumns)],
    ]),
    h("h2", {}, count(layout.columns.length, "column")),
    h("div", { class: "legend" }, layout.columns.map((column) =>
      h("button", { class: "entry", style: `--colour: ${column.colour}`, onclick: () => onPick(column) },
        h("b", {}, title(column)), h("span", {}, column.name), number(members.get(column.id).length)),
    )),
  ];
}
