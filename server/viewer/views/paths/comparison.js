// What differs between the routes of the last two picked probes, or in that of one over time.

import { facts, h } from "../../dom.js";
import { asName, moment, number, signed } from "../../format.js";
import { paced } from "../../pacing.js";
import * as queries from "./queries.js";

const SHIFTS = { SLOWER: "bad", FASTER: "good" };

const ases = (asns) => asns.map(asName).join(", ") || "None";
const hint = (text) => h("p", { class: "muted" }, text);

/** `subject()` gives the picked probes, the instant, and the earlier one for a single probe. */
export function createComparison(ask, subject) {
  const element = h("div", { class: "comparison" });

  const show = paced(async () => {
    const { probes, at, before } = subject();
    if (!probes.length) return element.replaceChildren();
    const [probe, other] = probes.slice(-2);
    const [title, query, variables, describe] = other
      ? [`Probes ${probe} and ${other}`, queries.COMPARE_PROBES, { other }, describeProbes]
      : [`Probe ${probe} since ${moment(before).slice(5)}`, queries.COMPARE_ROUTES, { before }, describeRoutes];
    let content;
    try {
      content = describe((await ask(query, { ...variables, probe, at })).comparison);
    } catch (error) {
      if (!["BAD_INPUT", "NOT_FOUND"].includes(error.code)) throw error;
      content = [hint("There is no route to compare at this time.")];
    }
    element.replaceChildren(h("h2", {}, title), ...content);
  });

  return { element, show };
}

const both = ({ first, second }, joint) => [
  ["Hops", `${first.hopCount} ${joint} ${second.hopCount}`],
  ["RTT", `${number(first.rtt, 1)} ${joint} ${number(second.rtt, 1)} ms`],
];

function describeProbes(comparison) {
  const { alike, meetAt, partAt, commonAsns } = comparison;
  return [
    facts([
      ["Treated alike", alike ? "Yes" : "No"],
      ["Routes meet at", meetAt ?? "No router"],
      ...(partAt ? [["And part after", partAt]] : []),
      ["Shared ASes", ases(commonAsns)],
      ...both(comparison, "and"),
    ]),
  ];
}

function describeRoutes(comparison) {
  const { hopsAdded, hopsRemoved, asnsAdded, asnsRemoved, rttChange, rttShift } = comparison;
  return [
    facts([
      ["Routers", `${hopsAdded.length} new, ${hopsRemoved.length} left`],
      ["New ASes", ases(asnsAdded)],
      ["ASes left", ases(asnsRemoved)],
      ...both(comparison, "→"),
      ["RTT change", h("span", { class: SHIFTS[rttShift] }, rttShift === "UNKNOWN" ? "–" : `${signed(rttChange, 1)} ms`)],
    ]),
    hint("Pick a second probe to compare the two."),
  ];
}
