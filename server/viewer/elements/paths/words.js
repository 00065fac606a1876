// The words of the drawing: its labels, its key and its tooltips.

import { facts, h } from "../../dom.js";
import { asName, briefName, count, number, percent, signed } from "../../format.js";
import { SCALES } from "./bands.js";

const LONGEST_NAME = 22;
const LEGAL_FORM = /[ ,]+(Inc|LLC|Ltd|Ltda|Limited|Corp|Corporation|Company|Co|GmbH|AG|AB|AS|A\/S|Oyj?|plc|Pte|Pty|B\.?V|N\.?V|S\.?A|S\.?A\.?S|S\.?p\.?A|S\.?R\.?L|Communications?)\.?$/i;
/** Changes smaller than these are not written on an edge. */
const NOTABLE = { milliseconds: 5, loss: 0.05, share: 0.1 };
/** An event's delay and loss are written only on edges with this share of its probes. */
const MAIN_SHARE = 0.25;
const MOST_NOTES = 3;

const regions = new Intl.DisplayNames("en", { type: "region" });
export const countryName = (code) => (/^[A-Z]{2}$/.test(code) ? regions.of(code) : code);

const clipped = (text) => (text.length > LONGEST_NAME ? `${text.slice(0, LONGEST_NAME - 1)}…` : text);

/** "Level 3", from a registry's "LEVEL3 - Level 3 Communications, Inc., US". Else the handle. */
export function ownerOf({ id, name }) {
  if (!name) return id;
  // A first word in capitals is a handle if it has a dash, or a dash, itself or ordinary writing follows.
  let owner = name.replace(/\s*, [A-Z]{2}$/, "").replace(/^(?:[A-Z\d_]+-[A-Z\d_-]+ (?:- )?|([A-Z\d_]+) (?:- |(?=\1|.*[a-z])))/, "");
  while (LEGAL_FORM.test(owner)) owner = owner.replace(LEGAL_FORM, "");
  return clipped(owner.length > 2 && owner.length <= LONGEST_NAME ? owner : briefName(name));
}

/** "DE-CIX Frankfurt", from "Deutscher Commercial Internet Exchange DE-CIX Frankfurt". */
function exchangeName(name) {
  const [head] = name.split(/ - | \(/);
  const brief = head.length > LONGEST_NAME ? (/\b[A-Z]{2,}[A-Z.-]*\b.*/.exec(head)?.[0] ?? head.replace(/Internet Exchange( Point)?/i, "IX")) : head;
  return clipped(brief);
}

/** "AS3356 · US", with the country in which it is registered. */
export const numberOf = ({ id, name }) => [id, /, ([A-Z]{2})$/.exec(name)?.[1]].filter(Boolean).join(" · ");

/** What to call a node in a sentence. */
export function titleOf(node) {
  if (node.kind === "CLUSTER") return ownerOf(node);
  return { PROBE: `Probe ${node.label}`, SILENT: "Hops that did not answer" }[node.kind] ?? node.label;
}

/** The ways to label a node, the fullest first. Each is a list of [text, class]. */
export function nodeLines(node, layout, scale) {
  const [pixels, total] = [node.radius * scale, layout.probes.length];
  const dim = node.isIdle ? " idle" : "";
  const stop = node.stopped >= Math.max(NOTABLE.share * total, 1) && node.kind !== "GROUP" && layout.isOverview
    ? [[`${number(node.stopped)} ${layout.answers ? "stop" : "end"} here`, layout.answers ? "note lost" : "note ending"]]
    : [];
  if (node.kind === "TARGET") return [[[node.label, "title"], ...(layout.answers ? [] : [["never answers", "minor"]])]];
  if (node.kind === "GROUP") {
    const [probes, rest] = node.label.split(" in ");
    const lines = /^[A-Z]{2}$/.test(rest) ? [[countryName(rest), "probes"], [probes, "minor"]] : [[probes, "probes"], ...(rest ? [[`in ${rest}`, "minor"]] : [])];
    return [lines, lines.slice(0, 1)];
  }
  if (node.kind === "CLUSTER") {
    const head = [ownerOf(node), (node.probeCount >= Math.max(total / 8, 2) ? "major" : "name") + dim];
    const full = node.name && (layout.isOverview || pixels > 14) ? [[head, [numberOf(node), "minor"], ...stop]] : [];
    return pixels > 3 ? [...full, [head, ...stop], [head]] : [];
  }
  const isSuspect = layout.focus?.suspects.includes(node.id);
  if (node.kind === "SILENT" || (!layout.isOverview && pixels < (node.kind === "PROBE" ? 6 : 10))) return [];
  const head = node.kind === "PROBE" ? [node.label, "probes"] : [node.label, isSuspect ? "note suspect" : `router${dim}`];
  const exchange = node.ixp && [exchangeName(node.ixp), "name exchange"];
  if (exchange && !isSuspect) return [[exchange, [node.label, "minor"], ...stop], [exchange]];
  return [[head, ...stop], [head]];
}

/** What is written on edges: for an event its delay and loss, and the largest moves of probes. */
export function edgeNotes(layout) {
  if (!layout.isOverview) return [];
  const notes = new Map();
  const add = (edge, line) => notes.set(edge, [...(notes.get(edge) ?? []), line]);
  for (const edge of layout.focus ? layout.edges.toSorted((a, b) => b.focus.suspect - a.focus.suspect || b.probeCount - a.probeCount) : []) {
    const { suspect, probesBefore, probesAfter, delayBefore, delayAfter, lossBefore, lossAfter } = edge.focus;
    if (suspect) add(edge, ["suspect link", "note suspect"]);
    if (Math.max(probesBefore, probesAfter) < MAIN_SHARE * layout.probes.length && !suspect) continue;
    // Two delays can be compared only if they are of much the same probes.
    const isKept = Math.min(probesBefore, probesAfter) >= 0.7 * Math.max(probesBefore, probesAfter);
    const isNew = probesAfter > probesBefore;
    const delay = isKept ? delayAfter - delayBefore : isNew ? delayAfter : delayBefore;
    if (Math.abs(delay) >= NOTABLE.milliseconds) {
      const change = [`${signed(delay)} ms`, delay > 0 ? "note lost" : "note better"];
      add(edge, isKept ? change : [`${number(delay)} ms`, isNew ? "note gained" : "note left"]);
    }
    const loss = (lossAfter ?? lossBefore) - (lossBefore ?? 0);
    // A few probes send too few packets for a loss away from the suspect link to mean much.
    const isSure = suspect || Math.abs(loss) * Math.max(probesBefore, probesAfter) >= 2;
    if (Math.abs(loss) >= NOTABLE.loss && isSure) add(edge, loss > 0 ? [`${percent(lossAfter)} loss`, "note lost"] : ["loss ended", "note better"]);
  }
  // Along one way every edge gains or loses alike, so only the first is marked.
  const shift = ({ now, usual }) => now - usual;
  const moved = layout.edges.filter((edge) => Math.abs(shift(edge)) >= Math.max(NOTABLE.share * layout.probes.length, 1));
  const leading = moved.filter((edge) => !moved.some((other) => other.target === edge.source && shift(other) / shift(edge) > 0.7));
  const isComplete = layout.nodes.every(({ probes, isIdle }) => !probes.length || !isIdle);
  for (const edge of leading.sort((a, b) => Math.abs(shift(b)) - Math.abs(shift(a))).slice(0, MOST_NOTES)) {
    if (shift(edge) > 0) add(edge, [`+${count(shift(edge), "probe")}`, "note gained"]);
    else if (isComplete) add(edge, [`−${count(-shift(edge), "probe")}`, "note left"]);
  }
  return [...notes].map(([edge, lines]) => ({ edge, lines }));
}

export function keyOf(layout, measure) {
  const entry = ([kind, text]) => h("div", {}, h("i", { class: kind }), text);
  const kinds = new Set(layout.nodes.map(({ kind }) => kind));
  const usual = layout.focus ? ["as before", "the new way", "the old way"] : ["the usual way", "more than usual", "fewer than usual"];
  const changes = layout.edges.some((edge) => edge.probeCount > edge.usualProbeCount);
  const bands = [["line steady", usual[0]], ...(changes ? [["line gained", usual[1]], ["line left", usual[2]]] : [])];
  if (changes && !layout.focus) bands.push(["line spare", "at other times"]);
  const routes = layout.isOverview ? bands : [["line moving", "a route that changes"], ["line still", "routes that never do"]];
  return [
    ...(SCALES[measure]?.map(([, level, text]) => [`line ${level}`, text]) ?? routes),
    ...(kinds.has("GROUP") ? [["group", "group of probes"]] : []),
    ...(kinds.has("CLUSTER") ? [["hosts", "AS with probes"], ["transit", "transit AS"]] : []),
    ["dead-end", layout.answers ? "routes stop here" : "routes end here"],
  ].map(entry);
}

export function tooltipOf({ node, cluster, edge, route }, probes, layout) {
  const title = (text, aside) => h("div", {}, h("b", {}, text), " ", h("span", { class: "muted" }, aside ?? ""));
  const hint = (text) => h("div", { class: "muted" }, text);
  const rows = (...pairs) => facts(pairs.filter(Boolean));
  if (route) {
    const delay = [route.reached ? "RTT" : "RTT to the last hop", `${number(route.rtt, 1)} ms`];
    return [
      title(`Probe ${route.probe}`, route.reached ? "" : "does not reach the target"),
      rows(["Hops", number(route.hopCount)], delay, ["Loss", percent(route.loss)], ["AS path", route.asPath.join(" › ") || "–"]),
    ];
  }
  const passing = ["Probes now", number(probes.length)];
  if (edge) {
    const [source, target] = [edge.source, edge.target].map((id) => titleOf(layout.nodes.find((one) => one.id === id)));
    return [
      title(`${source} → ${target}`),
      rows(
        passing,
        [layout.focus ? "Before the event" : "Usually", number(edge.usual)],
        ["Added RTT", edge.delay == null ? "–" : `${number(edge.delay, 1)} ms`],
        ["Added loss", percent(edge.loss)],
        edge.hiddenHops > 0 && ["Hops not drawn", `up to ${edge.hiddenHops}`],
      ),
    ];
  }
  const stopped = node?.stopped > 0 && ["Routes that end here", number(node.stopped)];
  if (!node || node.kind === "CLUSTER") {
    const inside = rows(passing, ["Probes hosted", number(cluster.probes.length)], ["Nodes inside", number(cluster.vertexCount)], stopped);
    return [title(cluster.id, cluster.name), inside, hint(`Double-click to ${cluster.expanded ? "collapse" : "expand"}`)];
  }
  const place = node.place && ["Place", [node.place.city, node.place.country && countryName(node.place.country)].filter(Boolean).join(", ") || "–"];
  if (node.kind === "GROUP") {
    const largest = node.probeAsns.length > 0 && ["Mostly in", node.probeAsns.slice(0, 3).map(asName).join(", ")];
    return [title(node.label), rows(passing, largest, place, stopped), hint("Double-click to open")];
  }
  return [
    title(titleOf(node), node.ixp ?? (node.asn && `${asName(node.asn)} ${node.name ?? ""}`)),
    rows(passing, ["At any time", number(node.probeCount)], place, stopped),
  ];
}
