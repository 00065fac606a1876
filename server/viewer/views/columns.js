// One probe's paths, in a column for each AS or country.

import { graphql, latestOnly } from "../api.js";
import { choice, empty, facts, h, hideTooltip, remember, s, showTooltip, toggle } from "../dom.js";
import { colour, count, number } from "../format.js";
import { panZoom } from "../zoom.js";

const HEADER = 44;
const LETTER = 6.1; // The width of one in a node's label, in pixels.
const PROBES = `{ probes(first: 1000) { nodes { id asn country } } }`;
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
    root.setAttribute("aria-busy", "true");
    try {
      const layout = (await ask(LAYOUT, variables())).columnLayout;
      const colours = new Map(layout.columns.map((c, n) => [c.id, c.unknown ? "var(--muted)" : colour(n)]));
      labels = draw(svg, layout, colours);
      panel.replaceChildren(...describe(layout, colours, (column) => zoom.fit(around(column, layout))));
      const top = headerOf(layout.bounds, svg);
      zoom.fit({ ...layout.bounds, y: -top, height: layout.bounds.height + top }, 0.015);
    } finally {
      root.setAttribute("aria-busy", "false");
    }
  }
  const set = (key) => (value) => {
    state[key] = value;
    refresh();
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

/** Returns the labels, each with the room that it has in the drawing. */
function draw(svg, { bounds, columns, nodes, links }, colours) {
  const heaviest = links.reduce((most, link) => Math.max(most, link.weight), 1);
  const columnOf = new Map(nodes.map((node) => [node.id, node.column]));
  const lines = links.map((link) =>
    s("path", {
      class: `link ${link.direction.toLowerCase()}`,
      d: link.path,
      style: `--colour: ${colours.get(columnOf.get(link.target))}; --share: ${Math.sqrt(link.weight / heaviest)}`,
    }),
  );
  const follow = follower(links);
  const marks = new Map();
  const light = (node) => {
    const lit = node ? follow(node.id) : { nodes: new Set(), links: new Set() };
    svg.classList.toggle("following", Boolean(node));
    lines.forEach((line, n) => line.classList.toggle("lit", lit.links.has(links[n])));
    marks.forEach((mark, id) => mark.classList.toggle("lit", lit.nodes.has(id)));
  };
  for (const node of nodes) marks.set(node.id, mark(node, colours.get(node.column), links, light));
  const bands = columns.map((column) => band(column, bounds, headerOf(bounds, svg), colours.get(column.id)));
  svg.replaceChildren(s("g", {}, bands), s("g", {}, lines), s("g", {}, [...marks.values()]));
  return [...bands.flatMap((each, n) => bandLabels(each, columns[n])), ...nodeLabels(nodes, marks, bounds)];
}

/** The header is as tall on the screen however far the whole drawing is scaled down. */
const headerOf = (bounds, svg) => HEADER * Math.max(1, bounds.width / svg.clientWidth);

function bandLabels(element, column) {
  const [heading, name] = element.querySelectorAll("text");
  const room = column.right - column.left;
  return [
    { element: heading, text: title(column), room, letter: 7.6, least: title(column).length },
    { element: name, text: column.name ?? "", room, letter: 5.8, least: 8 },
  ];
}

/** A label stands to the right of its node, as far as the next node of the row. */
function nodeLabels(nodes, marks, bounds) {
  return [...Map.groupBy(nodes, (node) => node.depth).values()].flatMap((row) =>
    row.sort((a, b) => a.x - b.x).map((node, n) => {
      const text = node.id.startsWith("*") ? "" : (node.name ?? node.id);
      const flipped = n === row.length - 1 && bounds.width - node.x < 100 && node.x - (row[n - 1]?.x ?? 0) > 220;
      const room = flipped ? 120 : (row[n + 1]?.x ?? bounds.width + 20) - node.x;
      const element = marks.get(node.id).querySelector("text");
      element.classList.toggle("flipped", flipped);
      return { element, text, room, letter: LETTER, margin: 18, least: Math.min(text.length, 15) };
    }),
  );
}

/** Shows as much of a label as fits, unless that is less than `least` letters. */
function fitLabel({ element, text, room, letter, margin = 4, least }, scale) {
  const fits = Math.min(28, Math.floor((room * scale - margin) / letter));
  const shown = fits < least ? "" : shortened(text, fits);
  if (element.textContent !== shown) element.textContent = shown;
}

const title = (column) => (column.unknown ? "Unknown" : column.id.replace(/^ixp:.*/, "Exchange"));

function band({ left, right }, bounds, header, tint) {
  return s("g", { class: "band", style: `--colour: ${tint}` },
    s("rect", { x: left + 1, y: -header, width: right - left - 2, height: bounds.height + header, rx: 6 }),
    s("g", { transform: `translate(${(left + right) / 2} ${-header})` },
      s("text", { y: 19 }), s("text", { class: "name", y: 34 })),
  );
}

function mark(node, tint, links, light) {
  const silent = node.id.startsWith("*");
  const onpointerenter = (event) => {
    const entering = links.filter((link) => link[node.role === "SOURCE" ? "source" : "target"] === node.id);
    light(node);
    showTooltip(event, h("strong", {}, silent ? "No reply" : (node.name ?? node.id)), facts([
      ...(silent || node.name === node.id ? [] : [["Id", node.id]]),
      ["Column", node.dispersed ? `${node.column}, by its neighbours` : node.column],
      ["Depth", node.depth],
      ["Traceroutes", number(entering.reduce((sum, link) => sum + link.weight, 0))],
    ]));
  };
  const onpointerleave = () => {
    light(null);
    hideTooltip();
  };
  const kinds = ["node", node.role.toLowerCase(), node.dispersed && "dispersed", silent && "silent"];
  return s("g", {
    class: kinds.filter(Boolean).join(" "),
    transform: `translate(${node.x} ${node.y})`,
    style: `--colour: ${tint}`,
    onpointerenter,
    onpointerleave,
  }, s("circle"), s("text"));
}

/** A function that gives all that lies before and after a node, on links of one direction. */
function follower(links) {
  const ends = [["source", "target"], ["target", "source"]];
  const steps = [...Map.groupBy(links, (link) => link.direction).values()].flatMap((alike) =>
    ends.map(([from, to]) => [Map.groupBy(alike, (link) => link[from]), to]),
  );
  return (start) => {
    const lit = { nodes: new Set([start]), links: new Set() };
    for (const [leaving, to] of steps) {
      const reached = new Set([start]);
      for (const id of reached) {
        for (const link of leaving.get(id) ?? []) {
          lit.links.add(link);
          lit.nodes.add(link[to]);
          reached.add(link[to]);
        }
      }
    }
    return lit;
  };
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
      h("button", { style: `--colour: ${colours.get(column.id)}`, onclick: () => onPick(column) },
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

/** Long names lose their middle: addresses differ at the end. */
function shortened(text, most) {
  const half = Math.floor((most - 1) / 2);
  return text.length <= most ? text : `${text.slice(0, half)}…${text.slice(-half)}`;
}

function save(name, text) {
  const href = URL.createObjectURL(new Blob([text]));
  h("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}
