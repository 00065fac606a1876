// One flow: who moved, and the routing behind it.

import { facts, h } from "../../dom.js";
import { asName, briefName, clock, count, moment, number } from "../../format.js";

const [MOST_ASES, MOST_CLIENTS, MOST_LINKS] = [6, 200, 5];
const FLOW = `query ($service: String!, $since: DateTime!, $time: DateTime!, $step: Int!, $source: String!,
    $target: String!, $justAfter: DateTime!, $justPast: DateTime!) {
  anycastMigrations(selection: { service: $service, since: $since, until: $time, stepSeconds: $step, usualPairs: [] }) {
    steps { flows { source target byAsn { asn asName migrants } } }
  }
  anycastMigrants(service: $service, time: $time, stepSeconds: $step, source: $source, target: $target, first: ${MOST_CLIENTS}) {
    totalCount nodes { probeId address asn }
  }
  unusualFlows(service: $service, since: $justAfter, until: $justPast) {
    nodes {
      source target migrants events { id summary }
      radialLayouts { target after selection { probes since until } }
    }
  }
}`;

/** `flow` has the `time` of its step. `onFocus` gets an AS, and `onClose` nothing. */
export async function describeFlow(ask, { service, step, flow, onFocus, onClose }) {
  const { time, source, target } = flow;
  const shifted = (seconds) => new Date(Date.parse(time) + 1000 * seconds).toISOString();
  const window = { since: shifted(-step), justAfter: shifted(0.001 - step), justPast: shifted(0.001) };
  const found = await ask(FLOW, { service: service.name, time, step, source, target, ...window });
  const isSame = (other) => other.source === source && other.target === target;
  const byAsn = found.anycastMigrations.steps[0]?.flows.find(isSame)?.byAsn ?? [];
  // A longer step than the stored one can hold several stored flows.
  const [stored] = found.unusualFlows.nodes.filter(isSame).sort((a, b) => b.migrants - a.migrants);
  return h(
    "section",
    { class: "chosen" },
    h("h3", {}, `${source} → ${target}`, h("button", { "aria-label": "Close", onclick: onClose }, "×")),
    h("p", { class: "muted" }, `${count(found.anycastMigrants.totalCount, "client")}, ${moment(window.since)} to ${clock(time)}`),
    h("h2", {}, "Who moved"),
    byAsn.slice(0, MOST_ASES).map((part) => asRow(part, onFocus)),
    byAsn.length > MOST_ASES && h("p", { class: "muted" }, count(byAsn.length - MOST_ASES, "more AS", "more ASes")),
    clients(found.anycastMigrants),
    stored && [h("h2", {}, "Why"), routing(stored, service)],
  );
}

const asRow = ({ asn, asName: name, migrants }, onFocus) =>
  h(
    "button",
    { class: "entry", disabled: !asn, title: asn && "Show this AS's flows", onclick: () => onFocus(String(asn)) },
    asn ? asName(asn) : "No known AS",
    h("span", {}, name ? briefName(name) : ""),
    number(migrants),
  );

function clients({ totalCount, nodes }) {
  const row = ({ probeId, address, asn }) => [
    h("span", { class: "mono" }, probeId ? `Probe ${probeId}` : (address ?? "Known by name")),
    asn ? asName(asn) : "",
  ];
  const summary = totalCount > nodes.length ? `The first ${nodes.length} clients` : "The clients";
  return h("details", {}, h("summary", {}, summary), facts(nodes.map(row)));
}

function routing({ events, radialLayouts }, { addresses }) {
  if (!radialLayouts.length) {
    const advice = addresses.length
      ? "No traceroute to this service is stored for that time."
      : "Set the service's addresses to see the routing behind its flows.";
    return h("p", { class: "muted" }, advice);
  }
  const paths = ({ target, after, selection }) =>
    h("a", { href: `#paths?${new URLSearchParams({ target, ...selection, at: after })}` }, `Paths to ${target} →`);
  return h(
    "div",
    { class: "links" },
    events.slice(0, MOST_LINKS).map(({ id, summary }) => h("a", { href: `#events?event=${id}` }, `${summary} →`)),
    !events.length && h("span", { class: "muted" }, "No routing event was found then."),
    radialLayouts.slice(0, MOST_LINKS).map(paths),
  );
}
