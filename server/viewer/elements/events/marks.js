// What the two drawings of events and the viewer's list share: an event's look, and its marking.

import { h, hideTooltip, showTooltip } from "../../dom.js";
import { count, moment } from "../../format.js";

export const EVENT_FIELDS = "id time kind severity impact summary";
const MOST_DESCRIBED = 4;
const SEVERITIES = ["INFO", "MINOR", "MAJOR", "CRITICAL"];

/** The classes by which events.css colours an event. */
export const lookOf = (event) => `${event.kind} ${event.severity}`;

export const gravest = (events) =>
  events.reduce((a, b) => (SEVERITIES.indexOf(b.severity) > SEVERITIES.indexOf(a.severity) ? b : a));

function describe(events) {
  const lines = events.slice(0, MOST_DESCRIBED).map((event) => [h("strong", {}, `${moment(event.time)} UTC`), h("div", {}, event.summary)]);
  return [lines, events.length > MOST_DESCRIBED && h("div", { class: "muted" }, count(events.length - MOST_DESCRIBED, "more event"))];
}

/** Attributes for an element that stands for one event, or for a cluster of them. */
export function eventMark(events, { pick, hover }, kind) {
  const ids = events.map(({ id }) => id);
  return {
    class: `${kind} ${lookOf(gravest(events))}`,
    "data-event": ids.join(" "),
    onclick: () => (ids.length > 1 ? pick("events", { events }, ids) : pick("event", events[0], ids)),
    onpointerenter(pointer) {
      hover(ids);
      if (kind !== "entry") showTooltip(pointer, describe(events));
    },
    onpointerleave() {
      hover();
      hideTooltip();
    },
  };
}

export function markEvents(container, { selected, hovered }) {
  const pointed = new Set(hovered.events);
  for (const { classList, dataset } of container.querySelectorAll("[data-event]")) {
    const ids = dataset.event.split(" ");
    classList.toggle("selected", ids.some((id) => selected.has(id)));
    classList.toggle("hovered", ids.some((id) => pointed.has(id)));
  }
}
