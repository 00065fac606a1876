// Pan by dragging and zoom by the wheel, by moving an SVG's viewBox.

/** Where a pointer is, in the units of an SVG. */
export const pointIn = (svg, { clientX, clientY }) =>
  new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());

/** The factor by which a turn of the wheel zooms. */
export const wheelFactor = ({ deltaY, deltaMode }) => Math.exp(-deltaY * (deltaMode ? 0.05 : 0.0015));

/**
 * `fit(bounds)` shows a rectangle of the drawing. `onZoom` gets the pixels to one of its units,
 * which the SVG also carries as the CSS variable --scale.
 */
export function panZoom(svg, { onZoom } = {}) {
  let box = { x: 0, y: 0, width: 1, height: 1 };
  let grab = null;
  const inDrawing = (event) => pointIn(svg, event);

  function show(next) {
    box = next;
    svg.setAttribute("viewBox", `${box.x} ${box.y} ${box.width} ${box.height}`);
    const scale = Math.min(svg.clientWidth / box.width, svg.clientHeight / box.height) || 1;
    svg.style.setProperty("--scale", scale);
    onZoom?.(scale);
  }

  function zoomBy(factor, about = { x: box.x + box.width / 2, y: box.y + box.height / 2 }) {
    show({
      x: about.x - (about.x - box.x) / factor,
      y: about.y - (about.y - box.y) / factor,
      width: box.width / factor,
      height: box.height / factor,
    });
  }

  function fit({ x, y, width, height }, margin = 0.04) {
    const pad = Math.max(width, height) * margin || 1;
    show({ x: x - pad, y: y - pad, width: width + 2 * pad, height: height + 2 * pad });
  }

  const onWheel = (event) => {
    event.preventDefault();
    zoomBy(wheelFactor(event), inDrawing(event));
  };
  svg.addEventListener("wheel", onWheel, { passive: false });
  svg.addEventListener("pointerdown", (event) => {
    grab = { point: inDrawing(event), x: event.clientX, y: event.clientY };
  });
  svg.addEventListener("pointermove", (event) => {
    if (!grab || !event.buttons) return;
    // Only a real drag captures the pointer, so that clicks still reach the nodes.
    if (Math.hypot(event.clientX - grab.x, event.clientY - grab.y) > 4) {
      svg.setPointerCapture(event.pointerId);
    }
    if (!svg.hasPointerCapture(event.pointerId)) return;
    const point = inDrawing(event);
    show({ ...box, x: box.x + grab.point.x - point.x, y: box.y + grab.point.y - point.y });
  });
  svg.addEventListener("pointerup", () => (grab = null));
  new ResizeObserver(() => show(box)).observe(svg);
  return { fit, zoomBy, inDrawing };
}
