// One probe's paths, in a column for each AS or country.

import { graphql, latestOnly } from "../api.js";
import { choice, empty, facts, h, remember, s, toggle, whileBusy } from "../dom.js";
import { colour, count, number } from "../format.js";
import { panZoom } from "../zoom.js";
import { HEADER, draw, fitLabel, headerOf, title } from "./columns/picture.js";

const PROBES = `{ probes(withTraceroutes: true, first: 1000) { nodes { id asn country } } }`;
const layoutQuery = (fields) => `query ($source: ColumnSource!, $disperse: Boolean!, $width: Float, $height: Float) {
  columnLayout(source: $source, disperseUnknown: $disperse, width: $width, height: $height,
    nodeSpacing: 20, rowSpacing: 28) { ${fields} }
}`;
const LAYOUT = layoutQuery(`
  bounds { x y width height } crossedColumns greedyCrossedColumns optimal
  columns { id name unknown left right }
  nodes { id name column dispersed role depth x y }
  links { source target direction weight path }`);
const GROUPINGS = [["AS", "AS"], ["COUNTRY", "Country"]];

export async function mount(root, { params, signal }) {
  const probes = (await graphql(PROBES, {}, { signal })).probes.nodes;
  if (!probes.length) {
    root.append(empty("There are no traceroutes yet.", "hopscope import traceroutes FILE"));
    return;
  }
  const state = {
    probe: params.get("probe") ?? probes[0].id,
    group: params.get("group") ?? "AS",
    disperse: params.get("disperse") !== "false",
    reverse: params.get("reverse") !== "false",
  };
  const variables = () => ({
    source: { stored: { probe: state.probe, groupBy: state.group, withReverse: state.reverse } },
    disperse: state.disperse,
    width: Math.max(200, svg.clientWidth - 40),
    height: Math.max(200, svg.clientHeight - 40 - HEADER),
  });
  const ask = latestOnly(signal);
  const svg = s("svg", { role: "img", "aria-label": "Paths in columns" });
  const panel = h("aside", { class: "panel" });
  let labels = [];
  const zoom = panZoom(svg, { onZoom: (scale) => labels.forEach((label) => fitLabel(label, scale)) });

  async function refresh() {
    remember("columns", state);
    const layout = (await ask(LAYOUT, variables())).columnLayout;
    const colours = new Map(layout.columns.map((c, n) => [c.id, c.unknown ? "var(--muted)" : colour(n)]));
    labels = draw(svg, layout, colours);
    panel.replaceChildren(...describe(layout, colours, (column) => zoom.fit(around(column, layout))));
    const top = headerOf(layout.bounds, svg);
    zoom.fit({ ...layout.bounds, y: -top, height: layout.bounds.height + top }, 0.015);
  }
  const set = (key) => (value) => {
    state[key] = value;
    whileBusy(root, refresh);
  };
  const download = (field, text) => {
    const onclick = async () => {
      const { columnLayout } = await graphql(layoutQuery(field), variables(), { signal });
      save(`probe-${state.probe}.${field}`, columnLayout[field]);
    };
    return h("button", { onclick }, text);
  };

  const menu = probes.map(({ id, asn, country }) => [id, [id, asn && `AS${asn}`, country].filter(Boolean).join(" · ")]);
  if (!probes.some(({ id }) => id === state.probe)) menu.unshift(state.probe);
  root.append(
    h("div", { class: "toolbar" },
      choice("Probe", menu, state.probe, set("probe")),
      choice("Columns", GROUPINGS, state.group, set("group")),
      toggle("Disperse unknown hops", state.disperse, set("disperse")),
      toggle("Reverse paths", state.reverse, set("reverse")),
      h("span", { class: "downloads" }, download("dot", "DOT"), download("graphml", "GraphML")),
    ),
    h("div", { class: "stage" }, svg),
    panel,
  );
  await refresh();
}

function describe(layout, colours, onPick) {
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
      h("button", { class: "entry", style: `--colour: ${colours.get(column.id)}`, onclick: () => onPick(column) },
        h("b", {}, title(column)), h("span", {}, column.name), number(members.get(column.id).length)),
    )),
  ];
}

/** The part of the drawing that holds a column's nodes. */
function around(column, { nodes }) {
  const rows = nodes.filter((node) => node.column === column.id).map((node) => node.y);
  const top = rows.reduce((a, b) => Math.min(a, b));
  const height = rows.reduce((a, b) => Math.max(a, b)) - top;
  return { x: column.left - 400, y: top - 150, width: column.right - column.left + 800, height: height + 300 };
}

function save(name, text) {
  const href = URL.createObjectURL(new Blob([text]));
  h("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}
