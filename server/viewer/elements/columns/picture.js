// Draws a column layout, and fits its labels to the zoom.

import { facts, h, hideTooltip, s, showTooltip } from "../../dom.js";
import { number } from "../../format.js";

export const HEADER = 44;
const LETTER = 6.1; // The width of one in a node's label, in pixels.

/** Returns the labels, each with the room that it has in the drawing. */
export function draw(svg, { bounds, columns, nodes, links }, colours, onClick) {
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
  for (const node of nodes) marks.set(node.id, mark(node, colours.get(node.column), links, light, onClick));
  const bands = columns.map((column) => band(column, bounds, headerOf(bounds, svg), colours.get(column.id)));
  svg.replaceChildren(s("g", {}, bands), s("g", {}, lines), s("g", {}, [...marks.values()]));
  return [...bands.flatMap((each, n) => bandLabels(each, columns[n])), ...nodeLabels(nodes, links, marks, bounds)];
}

/** The header is as tall on the screen however far the whole drawing is scaled down. */
export const headerOf = (bounds, svg) => HEADER * Math.max(1, bounds.width / (svg.clientWidth || bounds.width));

function bandLabels(element, column) {
  const [heading, name] = element.querySelectorAll("text");
  const room = column.right - column.left;
  return [
    { element: heading, text: title(column), room, letter: 7.6, least: title(column).length },
    { element: name, text: column.name ?? "", room, letter: 5.8, least: 8 },
  ];
}

/** A label stands under a node where the paths end; else beside it, as far as the next node. */
function nodeLabels(nodes, links, marks, bounds) {
  const depthOf = new Map(nodes.map((node) => [node.id, node.depth]));
  const upper = new Set(links.map(({ source, target }) => (depthOf.get(source) < depthOf.get(target) ? source : target)));
  return [...Map.groupBy(nodes, (node) => node.depth).values()].flatMap((row) =>
    row.sort((a, b) => a.x - b.x).map((node, n) => {
      const left = node.x - (row[n - 1]?.x ?? -node.x - 40);
      const right = (row[n + 1]?.x ?? bounds.width + 20) - node.x;
      const [side, room] = !upper.has(node.id)
        ? ["below", Math.min(left, row[n + 1] ? right : 2 * right) + 12]
        : !row[n + 1] && right < left / 2 && right < 120 ? ["before", left / 2] : ["after", right];
      const text = node.id.startsWith("*") ? "" : (node.name ?? node.id);
      const element = marks.get(node.id).querySelector("text");
      element.classList.add(side);
      return { element, text, room, letter: LETTER, margin: 18, least: Math.min(text.length, 15) };
    }),
  );
}

/** Shows as much of a label as fits, unless that is less than `least` letters. */
export function fitLabel({ element, text, room, letter, margin = 4, least }, scale) {
  const fits = Math.min(28, Math.floor((room * scale - margin) / letter));
  const shown = fits < least ? "" : shortened(text, fits);
  if (element.textContent !== shown) element.textContent = shown;
}

export const title = (column) => (column.unknown ? "Unknown" : column.id.replace(/^ixp:.*/, "Exchange"));

function band({ left, right }, bounds, header, tint) {
  return s("g", { class: "band", style: `--colour: ${tint}` },
    s("rect", { x: left + 1, y: -header, width: right - left - 2, height: bounds.height + header, rx: 6 }),
    s("g", { transform: `translate(${(left + right) / 2} ${-header})` },
      s("text", { y: 19 }), s("text", { class: "name", y: 34 })),
  );
}

function mark(node, tint, links, light, onClick) {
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
    onclick: () => onClick(node),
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

/** A long address loses its middle, as addresses differ at the end. */
function shortened(text, most) {
  if (text.length <= most) return text;
  const kept = /^[\da-f:.]+$/.test(text) ? Math.floor(most / 2) : 0;
  return `${text.slice(0, most - 1 - kept)}…${text.slice(text.length - kept)}`;
}
