// The filters above the two views, and the tuning of similarity below them.

import { choice, h, slider } from "../../dom.js";
import { count, moment } from "../../format.js";

const KINDS = [
  ["", "All"],
  ["DOWN", "Down"],
  ["UP", "Up"],
  ["UNKNOWN", "Unknown"],
];
const PERIODS = [
  ["ABSOLUTE", "Absolute"],
  ["DAY", "Daily"],
  ["WEEK", "Weekly"],
];
const WITH_CONTROLS = ["targets", "kinds", "minImpact", "impactedAsns", "causeAsns"];
const CHIPS = {
  since: (time) => `From ${moment(time)}`,
  until: (time) => `Until ${moment(time)}`,
  ids: (ids) => `Only ${count(ids.length, "event")}`,
  excludedIds: (ids) => `Without ${count(ids.length, "event")}`,
};

export function filterControls(state, actions, targets) {
  const menu = (label, key, options) =>
    choice(label, options, state.filter[key]?.[0] ?? "", (value) =>
      actions.filter({ [key]: value ? [value] : null }),
    );

  function field(label, key, parse, attributes) {
    const onchange = ({ target: { value } }) =>
      actions.filter({ [key]: value.trim() ? parse(value) : null });
    const value = String(state.filter[key] ?? "");
    return h(
      "label",
      {},
      h("span", {}, label),
      h("input", { value, placeholder: "any", onchange, ...attributes }),
    );
  }

  const asns = (text) => text.split(/[\s,]+/).filter(Boolean);
  const chips = h("div", { class: "chips" });
  const chip = ([key, value]) =>
    h(
      "button",
      { title: "Remove", onclick: () => actions.filter({ [key]: null }) },
      `${CHIPS[key]?.(value) ?? key} ×`,
    );
  const show = () =>
    chips.replaceChildren(
      ...Object.entries(state.filter)
        .filter(([key]) => !WITH_CONTROLS.includes(key))
        .map(chip),
    );
  show();

  const element = h(
    "div",
    { class: "toolbar" },
    menu("Target", "targets", [["", "All"], ...targets]),
    menu("Kind", "kinds", KINDS),
    field("Least impact", "minImpact", Number, { type: "number", min: 0 }),
    field("Impacted AS", "impactedAsns", asns),
    field("Cause AS", "causeAsns", asns),
    chips,
  );
  return { element, show };
}

export function similarityControls(state, actions) {
  const share = { min: 0, step: 0.01, format: (value) => value.toFixed(2) };
  const weight = (label, key) =>
    slider(
      label,
      { ...share, max: Math.max(1, ...Object.values(state.weights)), value: state.weights[key] },
      (value) => actions.tune({ weights: { ...state.weights, [key]: value } }),
    );
  return h(
    "div",
    { class: "footer" },
    weight("Probes", "probes"),
    weight("Causes", "causes"),
    weight("Time", "time"),
    choice("Period", PERIODS, state.period, (period) => actions.tune({ period })),
    slider("Threshold", { ...share, max: 1, value: state.threshold }, (threshold) =>
      actions.tune({ threshold }),
    ),
  );
}
