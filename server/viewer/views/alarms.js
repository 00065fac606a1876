// Alarms as they come and go, each with its history and the buttons to work on it.

import { follow, graphql } from "../api.js";
import { empty, facts, h, remember, toggle } from "../dom.js";
import { asName, duration, moment, number } from "../format.js";
import { PATHS_FIELDS, pathsLinks } from "../links.js";
import { paced } from "../pacing.js";

const ROW = "id state severity summary impact start clearReason acknowledged";
const ALARMS = `query ($withCleared: Boolean!, $id: ID!, $isChosen: Boolean!) {
  open: alarms(filter: { states: [RAISED, UPDATED] }, first: 500) { totalCount nodes { ${ROW} } }
  cleared: alarms(filter: { states: [CLEARED] }, first: 100) {
    totalCount nodes @include(if: $withCleared) { ${ROW} }
  }
  alarm(id: $id) @include(if: $isChosen) {
    ${ROW} suspect targets causeAsns history { time action user text } event { id ${PATHS_FIELDS} }
  }
}`;
const ACKNOWLEDGE = `mutation ($id: ID!, $on: Boolean!) {
  acknowledgeAlarm(id: $id, acknowledged: $on) { id } }`;
const COMMENT = "mutation ($id: ID!, $text: String!) { commentOnAlarm(id: $id, comment: $text) { id } }";
const CLEAR = "mutation ($id: ID!) { clearAlarm(id: $id) { id } }";

const HEADINGS = ["Severity", "Began (UTC)", "Age", "What happened", "Impact", "State"];
const REFRESH = 60_000; // so that ages stay true

const word = (name) => name[0] + name.slice(1).toLowerCase();

const stateOf = (alarm) =>
  alarm.clearReason ? `Cleared (${alarm.clearReason.toLowerCase()})` : alarm.acknowledged ? "Acknowledged" : "Open";

const links = (event) =>
  h("div", { class: "links" }, h("a", { href: `#events?event=${event.id}` }, `Event ${event.id} →`), pathsLinks(event));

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
      h("p", {}, alarm.summary),
      facts([
        ["State", stateOf(alarm)],
        ["Suspect", alarm.suspect ?? "–"],
        ["Suspect ASes", alarm.causeAsns.map(asName).join(", ") || "–"],
        ["Targets", alarm.targets.join(", ")],
      ]),
      alarm.event && links(alarm.event),
      h("p", { class: "actions" },
        h("button", { onclick: acknowledge }, alarm.acknowledged ? "Unacknowledge" : "Acknowledge"),
        h("button", { onclick: () => act(CLEAR), disabled: alarm.state === "CLEARED" }, "Clear"),
      ),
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

  const refresh = paced(async () => {
    const variables = { withCleared, id: chosen ?? "", isChosen: Boolean(chosen) };
    const { open, cleared, alarm } = await graphql(ALARMS, variables, { signal });
    const alarms = [...open.nodes, ...(cleared.nodes ?? [])];
    total.replaceChildren(
      h("b", { class: open.totalCount ? "bad" : "good" }, `${number(open.totalCount)} open`),
      h("span", { class: "muted" }, ` · ${number(cleared.totalCount)} cleared`),
    );
    stage.replaceChildren(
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
