// What the two drawings of events and the viewer's list share: an event's look, and its marking.

import { h, hideTooltip, showTooltip } from "../../dom.js";
import { count, moment } from "../../format.js";

export const EVENT_FIELDS = "id time effect severity impact summary";
const MOST_DESCRIBED = 4;
/** The classes by which tones.css colours events, from the gravest. A cluster takes the gravest. */
export const LOOKS = ["critical", "major", "minor", "better", "neutral"];

/** By its effect; and what is worse, by how much. */
export function lookOf({ effect, severity }) {
  const harm = ["CRITICAL", "MAJOR"].includes(severity) ? severity : "MINOR";
  return `is-${(effect === "WORSE" ? harm : effect).toLowerCase()}`;
}

const gravestLook = (events) => LOOKS.map((look) => `is-${look}`).find((look) => events.some((event) => lookOf(event) === look));

function describe(events) {
  const lines = events.slice(0, MOST_DESCRIBED).map((event) => [h("strong", {}, `${moment(event.time)} UTC`), h("div", {}, event.summary)]);
  return [lines, events.length > MOST_DESCRIBED && h("div", { class: "muted" }, count(events.length - MOST_DESCRIBED, "more event"))];
}

/** Attributes for an element that stands for one event, or for a cluster of them. */
export function eventMark(events, { pick, hover }, kind) {
  const ids = events.map(({ id }) => id);
  return {
    class: `${kind} ${gravestLook(events)}`,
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
