// The words around the drawing: its heading, its key, the side panel and the tooltips.

import { h } from "../../dom.js";
import { lookOf } from "../../elements/events/marks.js";
import { ownerOf, titleOf } from "../../elements/paths/words.js";
import { asName, clock, count, moment, number } from "../../format.js";

const MOST_CHIPS = 30;
const MOST_PATTERNS = 4;
const VERDICTS = {
  AGREES: "Agree",
  AGREES_SO_FAR: "Agree, but stop short",
  UNKNOWN: "Cannot be compared",
};

/** `story` is the event that is drawn, and `peak` the largest change, if that is at another time. */
export function heading({ layout, at, instant, flows, story, peak, note }, names, onJump) {
  const figure = (value, name, tone) => h("div", { class: tone }, h("b", {}, value), h("span", {}, name));
  const { probeCount, unreached, medianRtt, medianHopCount } = instant.reachability;
  const moved = flows.reduce((sum, { usual, probes }) => sum + (usual ? 0 : probes.length), 0);
  const reach = `${number(probeCount - unreached.length)} / ${number(probeCount)}`;
  return [
    h("h1", {}, layout.target),
    h("p", {}, names.length > 0 && [names.join(", "), h("br")], `${moment(at)} UTC`),
    story && h("p", { class: "story" }, story.summary),
    layout.answers ? figure(reach, "probes reach it", unreached.length > probeCount / 20 ? "bad" : "good") : figure(number(probeCount), "probes; it never answers"),
    !story && moved > 0 && figure(number(moved), "off their usual way", "moved"),
    medianRtt != null && figure(`${number(medianRtt, 1)} ms`, `median RTT, over ${count(medianHopCount, "hop")}`),
    peak && h("button", { onclick: () => onJump(peak.time) }, `Largest change: ${count(peak.probes.length, "probe")} at ${clock(peak.time)}`),
    note && h("p", {}, note),
  ].filter(Boolean);
}

/** The probes of a node that was clicked, to chart. */
export function probesOf(node, charted, onPick) {
  const chip = (probe) => h("button", { "aria-pressed": String(charted.includes(probe)), onclick: () => onPick(probe) }, probe);
  const rest = node.probes.length - MOST_CHIPS;
  return [
    h("h2", {}, node.kind === "GROUP" ? node.label : `Probes in ${titleOf(node)}`),
    h("div", { class: "chips" }, node.probes.slice(0, MOST_CHIPS).map(chip), rest > 0 && h("span", { class: "muted" }, `and ${number(rest)} more`)),
  ];
}

/** `onPoint(entry)` previews an entry, and `onChoose(entry)` goes to it. */
export function panel({ layout, instant, overTime, events, chosen }, { onPoint, onChoose }) {
  const nodes = new Map(layout.nodes.map((node) => [node.id, node]));
  const named = (id) => {
    const node = nodes.get(id);
    const aside = node.kind === "CLUSTER" ? node.name && id : node.name && ownerOf(node);
    return [h("span", {}, titleOf(node)), " ", h("span", { class: "muted" }, aside ?? "")];
  };
  const entry = (subject, kind, ...content) =>
    h("button", {
      class: `entry ${kind}`,
      "aria-pressed": String(subject.id === chosen?.id),
      onpointerenter: () => onPoint(subject),
      onpointerleave: () => onPoint(null),
      onclick: () => onChoose(subject),
    }, content);
  const section = (title, entries, otherwise) => [h("h2", {}, title), entries.length ? entries : h("p", { class: "muted" }, otherwise)];

  const eventEntry = ({ id, time, start, end, effect, severity, signals, impact, summary, probeIds, causes }) => [
    entry(
      { id, before: start, at: end, probes: probeIds, causes: causes.slice(0, 1).map(({ address }) => address) },
      `event ${lookOf({ effect, severity })}`,
      h("div", {}, h("b", {}, signals.slice(0, 2).join(" · ")), h("span", {}, count(impact, "route")), h("time", {}, moment(time).slice(5))),
      h("div", { class: "muted" }, summary),
    ),
    id === chosen?.id && !layout.focus && h("a", { href: `#paths?${new URLSearchParams({ event: id, target: layout.target })}` }, "Draw this event alone →"),
  ];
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
  const balancerEntry = ({ router, node, nextHops, probes }) =>
    entry(
      { id: `balancer ${router}`, probes, causes: [node] },
      "balancer",
      h("div", {}, h("span", { class: "mono" }, router.startsWith("*") ? "A silent hop" : router.replace(/^probe:|@.*/, "")), h("time", {}, count(probes.length, "probe"))),
      h("div", { class: "muted" }, `to ${nextHops.slice(0, 2).join(", ")}${nextHops.length > 2 ? ` and ${nextHops.length - 2} more` : ""}`),
    );
  const cycleEntry = ({ asns, loopingProbes }) =>
    entry(
      { id: `cycle ${asns}`, probes: loopingProbes.length ? loopingProbes : null, causes: asns.map(asName) },
      "cycle",
      h("div", {}, h("span", {}, count(asns.length, "AS", "ASes")), h("time", {}, loopingProbes.length ? `${number(loopingProbes.length)} looping` : "over several routes")),
      h("div", { class: "muted" }, asns.slice(0, 8).map(asName).join(", "), asns.length > 8 && " and more"),
    );
  const some = (title, all, toEntry) =>
    all.length > 0 && section(all.length > MOST_PATTERNS ? `${title} (${MOST_PATTERNS} of ${number(all.length)})` : title, all.slice(0, MOST_PATTERNS).map(toEntry));
  const failures = instant.singlePointsOfFailure.filter(({ dependentProbes }) => dependentProbes.length > 1);
  const verdicts = groupVerdicts(instant.bgpConsistency ?? []);

  return h(
    "div",
    {},
    section("Events", events.map(eventEntry), "None in this window."),
    verdicts.length > 0 && section("Routes against BGP", verdicts.map(bgpEntry)),
    section("Left together", overTime.departures.map(departureEntry), "No node lost several probes at once."),
    section("Single points of failure", failures.map(failureEntry), "No node is the only way for several probes."),
    some("Load balancers", overTime.loadBalancers, balancerEntry),
    some("AS cycles", overTime.asCycles, cycleEntry),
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
