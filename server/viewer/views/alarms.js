// Alarms as they come and go, each with its history and the buttons to work on it.

import { graphql, latestOnly, subscribe } from "../api.js";
import { empty, facts, h, remember, toggle } from "../dom.js";
import { count, moment, number } from "../format.js";

const FIELDS = `id state severity summary impact suspect targets causeAsns start changedAt
  clearReason acknowledged history { time action user text }
  event { radialLayouts { target expanded after selection { since until } } }`;
const LIST = `query ($filter: AlarmFilter) {
  alarms(filter: $filter, first: 200) { totalCount nodes { ${FIELDS} } } }`;
const ONE = `query ($id: ID!) { alarm(id: $id) { ${FIELDS} } }`;
const ACKNOWLEDGE = `mutation ($id: ID!, $on: Boolean!) {
  acknowledgeAlarm(id: $id, acknowledged: $on) { id } }`;
const COMMENT = "mutation ($id: ID!, $text: String!) { commentOnAlarm(id: $id, comment: $text) { id } }";
const CLEAR = "mutation ($id: ID!) { clearAlarm(id: $id) { id } }";

const word = (name) => name[0] + name.slice(1).toLowerCase();

const stateOf = (alarm) =>
  alarm.clearReason ? `Cleared (${alarm.clearReason.toLowerCase()})` : alarm.acknowledged ? "Acknowledged" : "Open";

function pathsLink(alarm) {
  const [layout] = alarm.event?.radialLayouts ?? [];
  if (!layout) return null;
  const { target, expanded, after, selection } = layout;
  const search = new URLSearchParams({ target, expanded, at: after, ...selection });
  return h("p", {}, h("a", { href: `#paths?${search}` }, "Show its paths"));
}

export async function mount(root, { params, signal }) {
  const [askList, askOne] = [latestOnly(signal), latestOnly(signal)];
  const [total, stage] = [h("span", { class: "muted" }), h("div", { class: "stage" })];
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
        ["Suspect ASes", alarm.causeAsns.map((asn) => `AS${asn}`).join(", ") || "–"],
        ["Targets", alarm.targets.join(", ")],
      ]),
      pathsLink(alarm),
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
      h("td", {}, h("span", { class: `severity ${alarm.severity.toLowerCase()}` }, word(alarm.severity))),
      h("td", {}, moment(alarm.start)),
      h("td", { class: "summary" }, alarm.summary),
      h("td", { class: "figure" }, number(alarm.impact)),
      h("td", {}, stateOf(alarm)),
    );
  }

  async function refresh() {
    const filter = withCleared ? {} : { states: ["RAISED", "UPDATED"] };
    const [{ alarms }, one] = await Promise.all([askList(LIST, { filter }), chosen && askOne(ONE, { id: chosen })]);
    const headings = ["Severity", "Began (UTC)", "What happened", "Impact", "State"];
    total.textContent = count(alarms.totalCount, "alarm");
    stage.replaceChildren(
      alarms.nodes.length
        ? h("table", {}, h("tr", {}, headings.map((text) => h("th", {}, text))), alarms.nodes.map(row))
        : empty("All is quiet. Only live changes raise alarms; imported history is under Events."),
    );
    const typing = document.activeElement === draft;
    panel.hidden = !one?.alarm;
    if (one?.alarm) panel.replaceChildren(details(one.alarm));
    if (typing) draft.focus();
  }

  const showCleared = toggle("Cleared ones too", withCleared, (on) => {
    withCleared = on;
    return refresh();
  });
  root.append(h("div", { class: "toolbar" }, showCleared, total), stage, panel);
  await refresh();

  let after = null;
  const changes = "subscription ($after: String) { alarmChanges(after: $after) { cursor } }";
  const onChange = ({ alarmChanges }) => {
    after = alarmChanges.cursor;
    return refresh();
  };
  subscribe(changes, () => ({ after }), onChange, { signal });
}
