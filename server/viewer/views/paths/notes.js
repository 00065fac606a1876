// The words around the drawing: its heading, its key, the side panel and the tooltips.

import { facts, h } from "../../dom.js";
import { asName, clock, count, moment, number } from "../../format.js";
import { DELAY_KEY } from "./picture.js";

const VERDICTS = {
  AGREES: "Agree",
  AGREES_SO_FAR: "Agree, but stop short",
  UNKNOWN: "Cannot be compared",
};

export function heading(target, names, at, { probeCount, unreached, medianRtt, medianHopCount }) {
  const reached = probeCount - unreached.length;
  const figure = (value, name, tone) => h("div", { class: tone }, h("b", {}, value), h("span", {}, name));
  return [
    h("h1", {}, target),
    h("p", {}, names.length > 0 && [names.join(", "), h("br")], `${moment(at)} UTC`),
    figure(`${number(reached)} / ${number(probeCount)}`, "probes reach it", unreached.length ? "bad" : "good"),
    medianRtt != null && figure(`${number(medianRtt, 1)} ms`, "median RTT"),
    medianHopCount != null && figure(number(medianHopCount), "median hops"),
  ].filter(Boolean);
}

export function key(showsDelay) {
  const entry = (kind, text, style) => h("div", {}, h("i", { class: kind, style }), text);
  const lines = showsDelay
    ? DELAY_KEY.map(([shade, text]) => entry("line", `adds ${text}`, `background: ${shade}`))
    : [entry("line moving", "route that changes"), entry("line still", "routes that never do")];
  return [entry("hosts", "AS with probes"), entry("transit", "transit AS"), entry("dead-end", "a route stops here"), ...lines];
}

/** `onPoint(entry)` previews an entry, and `onChoose(entry)` goes to it. */
export function panel({ layout, instant, events, chosen }, { onPoint, onChoose }) {
  const names = new Map(layout.clusters.map(({ id, name }) => [id, name]));
  const labels = new Map(layout.nodes.map(({ id, label }) => [id, label]));
  const named = (id) => [h("span", { class: "mono" }, labels.get(id)), " ", h("span", { class: "muted" }, names.get(id) ?? "")];
  const entry = (subject, kind, ...content) =>
    h("button", {
      class: `entry ${kind}`,
      "aria-pressed": String(subject.id === chosen?.id),
      onpointerenter: () => onPoint(subject),
      onpointerleave: () => onPoint(null),
      onclick: () => onChoose(subject),
    }, content);
  const section = (title, entries, otherwise) => [h("h2", {}, title), entries.length ? entries : h("p", { class: "muted" }, otherwise)];

  const eventEntry = ({ id, time, start, end, kind, impact, summary, probeIds, causes }) =>
    entry(
      { id, before: start, at: end, probes: probeIds, causes: causes.slice(0, 1).map(({ address }) => address) },
      `event ${kind.toLowerCase()}`,
      h("div", {}, h("b", {}, kind === "UNKNOWN" ? "CHANGE" : kind), h("span", {}, count(impact, "route")), h("time", {}, moment(time).slice(5))),
      h("div", { class: "muted" }, summary),
    );
  const departureEntry = ({ node, start, end, probes }) =>
    entry({ id: `${node} ${start}`, at: end, probes, causes: [node] }, "", h("div", {}, named(node), h("time", {}, `${probes.length} at ${clock(start)}`)));
  const failureEntry = ({ node, dependentProbes: probes }) =>
    entry(
      { id: node, probes, causes: [node] },
      "",
      h("div", {}, named(node), h("time", {}, count(probes.length, "probe"))),
      h("div", { class: "meter", style: `width: ${(100 * probes.length) / instant.reachability.probeCount}%` }),
    );
  const bgpEntry = ({ text, checks: [{ verdict, partsAt }], probes }) =>
    entry(
      { id: text, probes, causes: partsAt ? [asName(partsAt)] : [] },
      `bgp ${verdict.toLowerCase()}`,
      h("div", {}, h("span", {}, text), h("time", {}, number(probes.length))),
    );
  const failures = instant.singlePointsOfFailure.filter(({ dependentProbes }) => dependentProbes.length > 1);
  const verdicts = groupVerdicts(instant.bgpConsistency);

  return h(
    "div",
    {},
    section("Events", events.map(eventEntry), "None in this window."),
    verdicts.length > 0 && section("Routes against BGP", verdicts.map(bgpEntry)),
    section("Left together", layout.departures.map(departureEntry), "No node lost several probes at once."),
    section("Single points of failure", failures.map(failureEntry), "No node is the only way for several probes."),
    h("h2", {}, "Drawing"),
    facts([["Nodes", number(layout.nodes.length)], ["ASes", number(layout.clusters.length)], ["Crossings", number(layout.quality.crossings)]]),
  );
}

/** The probes by verdict, and those that differ by where they do. Nothing if no path is announced. */
function groupVerdicts(all) {
  if (all.every(({ verdict }) => verdict === "UNKNOWN")) return [];
  const next = (asn) => (asn ? asName(asn) : "the end");
  const textOf = ({ verdict, partsAt, measuredNext, announcedNext }) =>
    VERDICTS[verdict] ?? `After ${asName(partsAt)}: ${next(measuredNext)}, not ${next(announcedNext)}`;
  return [...Map.groupBy(all, textOf)]
    .map(([text, checks]) => ({ text, checks, probes: checks.map(({ probe }) => probe) }))
    .sort((a, b) => b.probes.length - a.probes.length);
}

export function tooltip({ node, cluster, edge, route }, probes) {
  const title = (text, aside) => h("div", {}, h("b", {}, text), " ", h("span", { class: "muted" }, aside ?? ""));
  const hint = (text) => h("div", { class: "muted" }, text);
  if (route) {
    const last = route.reached ? "RTT" : "RTT to the last hop";
    const rows = [["Hops", number(route.hopCount)], [last, `${number(route.rtt, 1)} ms`], ["AS path", route.asPath.join(" › ") || "–"]];
    return [title(`Probe ${route.probe}`, route.reached ? "" : "does not reach the target"), facts(rows), hint("Click to chart and compare it")];
  }
  const passing = ["Routes now", number(probes.length)];
  if (edge) {
    const added = edge.addedRtt == null ? "–" : `${number(edge.addedRtt, 1)} ms`;
    return [title(`${edge.source} → ${edge.target}`), facts([passing, ["Traceroutes", number(edge.weight)], ["Added RTT", added]])];
  }
  if (!node || node.kind === "CLUSTER") {
    const rows = [passing, ["Probes hosted", number(cluster.probes.length)], ["Nodes inside", number(cluster.vertexCount)]];
    return [title(cluster.id, cluster.name), facts(rows), hint(`Double-click to ${cluster.expanded ? "collapse" : "expand"}`)];
  }
  const name = { PROBE: `Probe ${node.label}`, SILENT: "Hops that did not answer" }[node.kind] ?? node.label;
  return [
    title(name, node.ixp ?? (node.asn && `AS${node.asn} ${cluster?.name ?? ""}`)),
    facts([passing, ["Probes at any time", number(node.probeCount)]]),
    node.kind === "PROBE" && hint("Click to chart and compare it"),
  ];
}
