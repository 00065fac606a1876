// What the two drawings of events have in common: a filter, a selection, and what is pointed at.

import { Drawing } from "../drawing.js";
import { markEvents } from "./marks.js";

export const EVENT_PARAMETERS = ["filter", "since", "until", "target"];

export class EventDrawing extends Drawing {
  static styles = ["events.css", "tones.css"].map((file) => new URL(file, import.meta.url));

  /** The ids of the selected events. */
  selected = new Set();
  /** The events that the pointer is over, and the probes that stand for them if it is over those. */
  hovered = { events: [], probes: null };

  /** `filter` is an `EventFilter` in JSON. The other attributes are short ways to set its fields. */
  get filter() {
    const short = { since: this.text("since"), until: this.text("until"), targets: this.list("target") };
    return { ...this.json("filter"), ...Object.fromEntries(Object.entries(short).filter(([, value]) => value)) };
  }

  /** Shows a selection, or what is pointed at elsewhere on the page. */
  mark({ selected = this.selected, hovered = this.hovered } = {}) {
    Object.assign(this, { selected: new Set(selected), hovered });
    markEvents(this.frame, this);
  }

  /** For the marks. A click selects its events or lets them go, unless the page prevents that. */
  actions = {
    hover: (events = [], probes = null) => {
      if (this.emit("hover", { events, probes })) this.mark({ hovered: { events, probes } });
    },
    pick: (kind, item, ids) => {
      if (!this.emit("click", { kind, item, events: ids })) return;
      const isOn = !ids.every((id) => this.selected.has(id));
      for (const id of ids) this.selected[isOn ? "add" : "delete"](id);
      this.mark();
    },
  };
}
