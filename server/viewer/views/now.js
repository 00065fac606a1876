// The present: how each target and each probe is doing, and the open alarms.

import { graphql } from "../api.js";
import { h, hideTooltip } from "../dom.js";
import { count, duration, moment, number } from "../format.js";
import { paced } from "../pacing.js";
import { alarmCard, groupCard } from "./now/cards.js";
import { STATES, groupsOf, readHealth, readTrends } from "./now/health.js";
import { gettingStarted } from "./now/start.js";

const ALARM = "id severity summary start clearedAt acknowledged muted picture";
const OVERVIEW = `{
  status { traceroutes lastSeen }
  alarms(filter: { states: [RAISED, UPDATED] }, first: 30) {
    totalCount nodes { ${ALARM} }
  }
  cleared: alarms(filter: { states: [CLEARED] }, first: 4) { nodes { ${ALARM} } }
}`;
const REFRESH = 5_000;
const REST = 5; // times as long as a refresh took, so that a large fleet does not busy the server
const MOST_CARDS = 24;

function headline(totals, total) {
  const unwell = total - totals.OK;
  const states = Object.entries(STATES).map(([state, word]) => {
    const amount = totals[state];
    return h("span", { class: `tally ${state}`, "data-none": !amount }, h("b", {}, number(amount)), ` ${word}`);
  });
  const text = unwell
    ? `${number(unwell)} of ${count(total, "path")} ${unwell === 1 ? "is" : "are"} unwell`
    : total === 1 ? "The one path is well" : `All ${count(total, "path")} are well`;
  return [h("h1", { class: unwell ? "bad" : "good" }, text), h("div", { class: "tallies" }, states)];
}

function section(title, groups, trends) {
  const rest = groups.slice(MOST_CARDS);
  const unwell = rest.filter(({ state }) => state !== "OK").length;
  return h("section", { "aria-label": title },
    h("h2", {}, title, h("span", {}, number(groups.length))),
    h("div", { class: `cards ${title.toLowerCase()}` }, groups.slice(0, MOST_CARDS).map((group) => groupCard(group, trends))),
    rest.length > 0 && h("p", { class: "muted" },
      `And ${number(rest.length)} more, ${unwell ? `${number(unwell)} of them unwell` : "all well"}. Type a name to find one.`,
    ),
  );
}

/** For a database of old files, whose paths have all been silent for long. */
const onlyHistory = (lastSeen) =>
  h("p", { class: "history" },
    `The newest traceroute is from ${moment(lastSeen)} UTC, ${duration((Date.now() - Date.parse(lastSeen)) / 1000)} ago. `,
    "What is stored is under ", h("a", { href: "#paths" }, "Paths"), " and ", h("a", { href: "#events" }, "Events"), ".",
  );

export async function mount(root, { signal }) {
  const [summary, stage] = [h("div", { class: "summary" }), h("div", { class: "stage" })];
  const panel = h("aside", { class: "panel", "aria-label": "Open alarms" });
  const search = h("input", { type: "search", "aria-label": "Find", placeholder: "Find a target or a probe" });
  const toolbar = h("div", { class: "toolbar" }, summary, search);

  const refresh = paced(async () => {
    const [{ status, alarms, cleared }, { paths, totals, unread }] = await Promise.all([graphql(OVERVIEW, {}, { signal }), readHealth(signal)]);
    const total = Object.values(totals).reduce((sum, amount) => sum + amount);
    toolbar.hidden = !total;
    panel.hidden = !total && !alarms.totalCount;
    panel.replaceChildren(
      h("h2", {}, alarms.totalCount ? count(alarms.totalCount, "open alarm") : "Open alarms"),
      ...(alarms.totalCount ? alarms.nodes.map(alarmCard) : [h("p", { class: "muted" }, "None.")]),
      ...(cleared.nodes.length ? [h("h2", {}, "Cleared"), ...cleared.nodes.map(alarmCard)] : []),
      h("p", {}, h("a", { href: "#alarms" }, "All alarms →")),
    );
    if (!total) {
      // It is left alone, so that a command can be selected and copied.
      if (!stage.querySelector(".start")) stage.replaceChildren(gettingStarted(status.lastSeen && onlyHistory(status.lastSeen)));
      return;
    }
    const wanted = search.value.trim().toLowerCase();
    const found = paths.filter(({ probe, target }) => `${probe} ${target}`.toLowerCase().includes(wanted));
    const [targets, probes] = [groupsOf(found, "target"), groupsOf(found, "probe")];
    const trends = await readTrends([...targets.slice(0, MOST_CARDS), ...probes.slice(0, MOST_CARDS)], signal);
    const focused = stage.contains(document.activeElement) && document.activeElement.getAttribute("aria-label");
    hideTooltip();
    summary.replaceChildren(...headline(totals, total));
    const partial = unread ? [h("p", { class: "muted" }, `The cards leave out ${count(unread, "path")}; `, h("code", {}, "hopscope health"), " lists them all.")] : [];
    stage.replaceChildren(...partial, section("Targets", targets, trends), section("Probes", probes, trends));
    if (focused) stage.querySelector(`[aria-label="${CSS.escape(focused)}"]`)?.focus();
  });

  search.addEventListener("input", refresh);
  root.append(toolbar, stage, panel);

  async function keepFresh() {
    const began = performance.now();
    try {
      if (!document.hidden || !stage.hasChildNodes()) await refresh();
    } finally {
      setTimeout(() => signal.aborted || keepFresh(), Math.max(REFRESH, REST * (performance.now() - began)));
    }
  }
  await keepFresh();
}
