// Turns drags and the wheel into a new area of interest.

import { mercatorPlace } from "../../land.js";
import { wheelFactor } from "../../zoom.js";
import { apply, invert } from "./perspective.js";

/** `current()` gives the layout on show and the area asked for; `move` gets changes to the area. */
export function steer(svg, current, move) {
  let grab = null;

  svg.addEventListener("pointerdown", (event) => {
    const { layout } = current() ?? {};
    if (!layout) return;
    const [[, far], , [, near]] = layout.geographicLayer;
    // A drag that starts off the map moves it as if it had started in the middle.
    const y = event.offsetY < far ? (far + near) / 2 : event.offsetY;
    grab = { layout, from: [event.offsetX, y], x: event.clientX, y: event.clientY };
  });
  svg.addEventListener("pointermove", (event) => {
    if (!grab || !event.buttons) return;
    // Only a real drag captures the pointer, so that clicks still reach the nodes.
    if (Math.hypot(event.clientX - grab.x, event.clientY - grab.y) > 3) svg.setPointerCapture(event.pointerId);
    if (!svg.hasPointerCapture(event.pointerId)) return;
    const { layout, from } = grab;
    const to = [from[0] + event.clientX - grab.x, Math.max(0, from[1] + event.clientY - grab.y)];
    const [start, end] = [from, to].map((point) => apply(invert(layout.matrix), point));
    move(shifted(layout, start[0] - end[0], start[1] - end[1]));
  });
  svg.addEventListener("pointerup", () => (grab = null));

  const onWheel = (event) => {
    event.preventDefault();
    const zoom = current()?.area.zoom * wheelFactor(event);
    if (zoom) move({ zoom: Math.min(Math.max(zoom, 0.1), 1e6) });
  };
  svg.addEventListener("wheel", onWheel, { passive: false });
}

function shifted({ area, projection }, dx, dy) {
  return projection ? mercatorPlace(projection, [dx, dy]) : { x: area.x + dx, y: area.y + dy };
}
