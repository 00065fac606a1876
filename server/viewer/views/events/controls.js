// The filters above the two views, and the tuning of similarity below them.

import { choice, h, slider } from "../../dom.js";
import { count, moment, percent } from "../../format.js";

const EFFECTS = [["", "All"], ["WORSE", "Worse"], ["BETTER", "Better"], ["NEUTRAL", "Neutral"]];
export const SIGNALS = { PATH: "Path", REACHABILITY: "Reachability", DELAY: "Delay", LOSS: "Loss", FLAPPING: "Flapping" };
const PERIODS = [
  ["ABSOLUTE", "Absolute"],
  ["DAY", "Daily"],
  ["WEEK", "Weekly"],
];
const WITH_CONTROLS = ["targets", "effects", "signals", "minImpact", "impactedAsns", "causeAsns", "causeAddresses", "timeOfDay"];
const CHIPS = {
  since: (time) => `From ${moment(time)}`,
  until: (time) => `Until ${moment(time)}`,
  ids: (ids) => `Only ${count(ids.length, "event")}`,
  probes: (ids) => (ids.length > 3 ? count(ids.length, "probe") : `Probe ${ids.join(", ")}`),
  kinds: (kinds) => `Kind ${kinds.join(", ").toLowerCase()}`,
  minCauseScore: (score) => `Causes from ${percent(score)}`,
  minSeverity: (severity) => `At least ${severity.toLowerCase()}`,
  excludedIds: (ids) => `Without ${count(ids.length, "event")}`,
};

export function filterControls(state, actions, targets) {
  const [menus, fields] = [new Map(), new Map()];

  function menu(label, key, options) {
    const element = choice(label, options, "", (value) => actions.filter({ [key]: value ? [value] : null }));
    menus.set(key, element.querySelector("select"));
    return element;
  }

  /** A link may have set several values, or one that the menu lacks. */
  function showChoice(select, values = []) {
    const value = values.join(", ");
    if (![...select.options].some((option) => option.value === value)) select.append(h("option", { disabled: true }, value));
    select.value = value;
  }

  function field(label, key, parse, attributes) {
    const onchange = ({ target: { value } }) =>
      actions.filter({ [key]: value.trim() ? parse(value) : null });
    const input = h("input", { placeholder: "any", onchange, ...attributes });
    fields.set(key, input);
    return h("label", {}, h("span", {}, label), input);
  }

  /** It counts once both ends are given. A saved analysis may have brought a zone of its own. */
  function timeOfDay() {
    const { start, end, timeZone = "UTC" } = state.filter.timeOfDay ?? {};
    const onchange = () => {
      const [from, to] = ends.map(({ value }) => value);
      if (from && to) actions.filter({ timeOfDay: { start: from, end: to, timeZone } }, "time of day");
      else if (state.filter.timeOfDay) actions.filter({ timeOfDay: null });
    };
    const ends = [[start, "From time of day"], [end, "To time of day"]].map(([value, label]) =>
      h("input", { type: "time", value, "aria-label": label, onchange }),
    );
    return h("label", {}, h("span", {}, `Time of day, ${timeZone}`), ends[0], "to", ends[1]);
  }

  const words = (text) => text.split(/[\s,]+/).filter(Boolean);
  const chips = h("div", { class: "chips" });
  const chip = ([key, value]) =>
    h(
      "button",
      { title: "Remove", onclick: () => actions.filter({ [key]: null }) },
      `${CHIPS[key]?.(value) ?? key} ×`,
    );

  function show() {
    chips.replaceChildren(...Object.entries(state.filter).filter(([key]) => !WITH_CONTROLS.includes(key)).map(chip));
    for (const [key, select] of menus) showChoice(select, state.filter[key]);
    for (const [key, input] of fields) input.value = String(state.filter[key] ?? "");
  }

  const element = h(
    "div",
    { class: "toolbar" },
    menu("Target", "targets", [["", "All"], ...targets]),
    menu("Effect", "effects", EFFECTS),
    menu("Signal", "signals", [["", "All"], ...Object.entries(SIGNALS)]),
    field("Least impact", "minImpact", Number, { type: "number", min: 0 }),
    field("Impacted AS", "impactedAsns", words),
    field("Cause AS", "causeAsns", words),
    h("span", { class: "wide" }, field("Cause address", "causeAddresses", words, { placeholder: "any, or a prefix" })),
    timeOfDay(),
    chips,
  );
  show();
  return { element, show };
}

export function similarityControls(state, actions) {
  const share = { min: 0, step: 0.01, format: (value) => value.toFixed(2) };
  const weight = (label, key) =>
    slider(
      label,
      { ...share, max: Math.max(1, ...Object.values(state.weights)), value: state.weights[key] },
      (value) => actions.tune({ weights: { ...state.weights, [key]: value } }, key),
    );
  return h(
    "div",
    { class: "footer" },
    weight("Probes", "probes"),
    weight("Causes", "causes"),
    weight("Targets", "targets"),
    weight("ASes", "asns"),
    weight("Time", "time"),
    choice("Period", PERIODS, state.period, (period) => actions.tune({ period })),
    slider("Threshold", { ...share, max: 1, value: state.threshold }, (threshold) =>
      actions.tune({ threshold }, "threshold"),
    ),
  );
}
