// Alarms as they come and go, each with its history and the buttons to work on it.

import { follow, graphql } from "../api.js";
import { empty, facts, h, remember, toggle } from "../dom.js";
import { duration, moment, number } from "../format.js";
import { PATHS_FIELDS, pathsLinks } from "../links.js";
import { paced } from "../pacing.js";

const ROW = "id state severity summary impact start clearReason acknowledged muted";
const ALARMS = `query ($withCleared: Boolean!, $id: ID!, $isChosen: Boolean!) {
  open: alarms(filter: { states: [RAISED, UPDATED] }, first: 500) { totalCount nodes { ${ROW} } }
  cleared: alarms(filter: { states: [CLEARED] }, first: 100) {
    totalCount nodes @include(if: $withCleared) { ${ROW} }
  }
  mutes { id since until comment rule { targets probes signals sources causeAsns impactedAsns minSeverity minImpact } }
  alarm(id: $id) @include(if: $isChosen) {
    ${ROW} explanation facts { title text } picture history { time action user text } event { id ${PATHS_FIELDS} }
  }
}`;
const ACKNOWLEDGE = `mutation ($id: ID!, $on: Boolean!) {
  acknowledgeAlarm(id: $id, acknowledged: $on) { id } }`;
const COMMENT = "mutation ($id: ID!, $text: String!) { commentOnAlarm(id: $id, comment: $text) { id } }";
const UNMUTE = "mutation ($id: ID!) { deleteMute(id: $id) }";
const CLEAR = "mutation ($id: ID!) { clearAlarm(id: $id) { id } }";

const HEADINGS = ["Severity", "Began (UTC)", "Age", "What happened", "Impact", "State"];
const REFRESH = 60_000; // so that ages stay true

const word = (name) => name[0] + name.slice(1).toLowerCase();

const stateOf = (alarm) =>
  alarm.clearReason
    ? `Cleared (${alarm.clearReason === "QUIET" ? "the new normal" : alarm.clearReason.toLowerCase()})`
    : alarm.muted ? "Muted" : alarm.acknowledged ? "Acknowledged" : "Open";

const links = ({ event, picture }) =>
  h("div", { class: "links" },
    event ? pathsLinks(event) : picture && h("a", { href: `#${picture}` }, "See it →"),
    event && h("a", { href: `#events?event=${event.id}` }, `Event ${event.id} →`),
  );

function ruleText(rule) {
  const parts = Object.values(rule).filter((value) => value != null);
  return parts.map((value) => [value].flat().join(", ")).join(" and ") || "all alarms";
}

export async function mount(root, { params, signal }) {
  const [total, stage] = [h("span", { class: "total" }), h("div", { class: "stage" })];
  const panel = h("aside", { class: "panel", hidden: true });
  // It outlives each redrawing of the panel, so that a live update does not eat what is typed.
  const draft = h("input", { "aria-label": "Comment", placeholder: "Add a comment", required: true });
  let [chosen, withCleared] = [params.get("id"), true];

  async function act(mutation, variables) {
    await graphql(mutation, { id: chosen, ...variables });
    await refresh();
  }

  function details(alarm) {
    const onsubmit = async (event) => {
      event.preventDefault();
      await act(COMMENT, { text: draft.value });
      draft.value = "";
    };
    const acknowledge = () => act(ACKNOWLEDGE, { on: !alarm.acknowledged });
    return h("div", {},
      h("h2", {}, `Alarm ${alarm.id}`),
      h("p", { class: "headline" }, alarm.summary),
      facts([["State", stateOf(alarm)], ...alarm.facts.map(({ title, text }) => [title, text])]),
      links(alarm),
      h("p", { class: "actions" },
        h("button", { onclick: acknowledge }, alarm.acknowledged ? "Unacknowledge" : "Acknowledge"),
        h("button", { onclick: () => act(CLEAR), disabled: alarm.state === "CLEARED" }, "Clear"),
      ),
      alarm.explanation && [h("h2", {}, "In words"), h("p", { class: "muted" }, alarm.explanation)],
      h("h2", {}, "History"),
      h("ol", {}, alarm.history.map((step) =>
        h("li", {},
          h("div", { class: "muted" }, `${moment(step.time)} · ${word(step.action)}`, step.user && ` by ${step.user}`),
          step.text,
        ),
      )),
      h("form", { onsubmit }, draft),
    );
  }

  function row(alarm) {
    const choose = () => {
      chosen = alarm.id;
      remember("alarms", { id: chosen });
      return refresh();
    };
    const state = { class: alarm.state.toLowerCase(), "aria-selected": String(alarm.id === chosen) };
    return h("tr", { ...state, tabindex: 0, onclick: choose, onkeydown: (e) => e.key === "Enter" && choose() },
      h("td", {}, h("span", { class: `severity ${alarm.severity}` }, word(alarm.severity))),
      h("td", {}, moment(alarm.start)),
      h("td", {}, alarm.state !== "CLEARED" && duration(Math.max(Date.now() - Date.parse(alarm.start), 0) / 1000)),
      h("td", { class: "summary" }, alarm.summary),
      h("td", { class: "figure" }, number(alarm.impact)),
      h("td", {}, stateOf(alarm)),
    );
  }

  function muteLine({ id, since, until, comment, rule }) {
    return h("p", { class: "mute" },
      h("span", {}, h("b", {}, `Muted: ${ruleText(rule)}`), `, from ${moment(since)} to ${moment(until)}`, comment && `. ${comment}`),
      h("button", { onclick: () => act(UNMUTE, { id }) }, "End the mute"),
    );
  }

  const refresh = paced(async () => {
    const variables = { withCleared, id: chosen ?? "", isChosen: Boolean(chosen) };
    const { open, cleared, mutes, alarm } = await graphql(ALARMS, variables, { signal });
    const alarms = [...open.nodes, ...(cleared.nodes ?? [])];
    total.replaceChildren(
      h("b", { class: open.totalCount ? "bad" : "good" }, `${number(open.totalCount)} open`),
      h("span", { class: "muted" }, ` · ${number(cleared.totalCount)} cleared`),
    );
    stage.replaceChildren(
      ...mutes.map(muteLine),
      alarms.length
        ? h("table", {}, h("tr", {}, HEADINGS.map((text) => h("th", {}, text))), alarms.map(row))
        : empty("All is quiet. Only live changes raise alarms; imported history is under Events."),
    );
    const typing = document.activeElement === draft;
    panel.hidden = !alarm;
    if (alarm) panel.replaceChildren(details(alarm));
    if (typing) draft.focus();
  });

  const showCleared = toggle("Cleared ones too", withCleared, (on) => {
    withCleared = on;
    return refresh();
  });
  root.append(h("div", { class: "toolbar" }, total, showCleared), stage, panel);
  follow("alarmChanges", refresh, { signal });
  const timer = setInterval(refresh, REFRESH);
  signal.addEventListener("abort", () => clearInterval(timer));
  await refresh();
}
