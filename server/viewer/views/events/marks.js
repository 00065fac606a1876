// What the two views and the list share: how an event answers the pointer, and how it is marked.

import { h, hideTooltip, showTooltip } from "../../dom.js";
import { moment } from "../../format.js";

/** Attributes for an element that stands for an event. */
export const eventMark = (event, actions, kind) => ({
  class: `${kind} ${event.kind} ${event.severity}`,
  "data-event": event.id,
  onclick: () => actions.toggle([event.id]),
  onpointerenter(pointer) {
    actions.hover([event.id]);
    if (kind !== "entry")
      showTooltip(
        pointer,
        h("strong", {}, `${moment(event.time)} UTC`),
        h("div", {}, event.summary),
      );
  },
  onpointerleave() {
    actions.hover();
    hideTooltip();
  },
});

export function markEvents(container, { selected, hovered }) {
  const pointed = new Set(hovered.events);
  for (const { classList, dataset } of container.querySelectorAll("[data-event]")) {
    classList.toggle("selected", selected.has(dataset.event));
    classList.toggle("hovered", pointed.has(dataset.event));
  }
}
