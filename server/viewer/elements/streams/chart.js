// Draws a streamgraph, and reads its values under the pointer.

import { empty, facts, h, hideTooltip, s, showTooltip } from "../../dom.js";
import { moment, number } from "../../format.js";
import { textWidth } from "../../room.js";

const MARGIN = { left: 28, right: 28, top: 30, bottom: 54 };
const MOST_LEVELS = 6;

export const figure = (value) => number(value, value >= 100 ? 0 : value >= 1 ? 1 : 3);
export const when = (graph, point) => (graph.times ? moment(graph.times[point]) : number(graph.positions[point], 3));
export const amount = (graph, value) => (value == null ? "no sample" : `${figure(value)} ${graph.unit ?? ""}`);
const nearest = (xs, x) =>
  xs.reduce((best, at, i) => (Math.abs(at - x) < Math.abs(xs[best] - x) ? i : best), 0);

/** Hues sweep up the stack, and neighbours differ in lightness. Leftovers are grey. */
function shade(id, place, count) {
  if (["other", "unknown"].includes(id)) return "oklch(0.6 0.03 255)";
  if (id === "unreached") return "var(--bad)";
  const hue = 285 - (250 * place) / Math.max(count - 1, 1);
  return `oklch(${[0.78, 0.66, 0.85, 0.71][place % 4]} 0.115 ${hue})`;
}

/** Lines at round values, for a stream that stands on zero. */
function levels({ high, unit, bounds }) {
  const power = 10 ** Math.floor(Math.log10(high / MOST_LEVELS));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power * MOST_LEVELS >= high);
  return Array.from({ length: Math.floor(high / step) }, (_, index) => (index + 1) * step).map((value) =>
    s(
      "g",
      { class: "level", transform: `translate(0 ${bounds.height * (1 - value / high)})` },
      s("line", { x2: bounds.width }),
      s("text", { y: -5 }, `${number(value, 3)} ${unit ?? ""}`),
    ),
  );
}

function labelOf({ name, label: { fontSize, bounds } }) {
  const size = 0.92 * Math.min(fontSize, (100 * bounds.width) / textWidth(name, 100, 500));
  return s(
    "text",
    { x: bounds.x + bounds.width / 2, y: bounds.y + bounds.height / 2, "font-size": size },
    name,
  );
}

/** `onRange` gets the times that the user has dragged across; the others, a point and a layer. */
export function streamChart(stage, { onRange, onPoint, onClick }) {
  const cursor = s("line", { class: "cursor", y1: -12, visibility: "hidden" });
  const brush = s("rect", { class: "brush", y: -12, width: 0 });
  let colours = new Map();
  let shown = {};
  let graph, paths, dragStart;

  const viewport = ({ width, height }) => ({
    width: Math.max(width - MARGIN.left - MARGIN.right, 50),
    height: Math.max(height - MARGIN.top - MARGIN.bottom, 50),
  });
  const xOf = (event) => event.clientX - stage.getBoundingClientRect().left - MARGIN.left;

  const layerAt = (event) => graph.layers.find(({ id }) => paths.get(id) === event.target);

  function highlight(id) {
    for (const [layer, path] of paths) path.classList.toggle("dim", id != null && layer !== id);
  }

  function onpointermove(event) {
    const x = xOf(event);
    const point = nearest(graph.x, x);
    const layer = layerAt(event);
    cursor.setAttribute("transform", `translate(${graph.x[point]})`);
    cursor.setAttribute("visibility", "visible");
    if (dragStart != null) {
      brush.setAttribute("x", Math.min(x, dragStart));
      brush.setAttribute("width", Math.abs(x - dragStart));
    }
    highlight(layer?.id);
    onPoint(point, layer);
    if (!layer) return hideTooltip();
    showTooltip(
      event,
      h("strong", {}, layer.name),
      facts([[when(graph, point), amount(graph, layer.values[point])]]),
    );
  }

  function endDrag(event) {
    const ends = [dragStart ?? xOf(event), xOf(event)].map((x) => nearest(graph.x, x));
    const [first, last] = [Math.min(...ends), Math.max(...ends)];
    dragStart = null;
    brush.setAttribute("width", 0);
    if (last - first < 2) return event.type === "pointerup" && layerAt(event) && onClick(first, layerAt(event));
    onRange(
      graph.times[first],
      new Date(1000 * (graph.positions[last] + graph.stepSeconds)).toISOString(),
    );
  }

  function onpointerleave(event) {
    endDrag(event);
    hideTooltip();
    highlight(null);
    cursor.setAttribute("visibility", "hidden");
  }

  /** Layers keep their colours for as long as `subject` stays the same. Each gets its `colour`. */
  function show(next, options) {
    if (options.subject !== shown.subject) colours = new Map();
    [graph, shown] = [next, options];
    if (!graph.layers.length || !graph.x.length) {
      return stage.replaceChildren(empty("Nothing of this kind was measured."));
    }
    // A layer that is never seen takes no hue, which leaves the others further apart.
    graph.layers
      .filter(({ values }) => values.some(Boolean))
      .forEach(({ id }, place, all) => colours.has(id) || colours.set(id, shade(id, place, all.length)));
    for (const layer of graph.layers) layer.colour = colours.get(layer.id) ?? "var(--faint)";
    if (!graph.total.some(Boolean)) {
      paths = new Map();
      return stage.replaceChildren(empty("Every value in this window is zero."));
    }
    paths = new Map(
      graph.layers.map(({ id, path, colour }) => [
        id,
        s("path", { class: "layer", d: path, style: `fill: ${colour}` }),
      ]),
    );
    const { height } = graph.bounds;
    cursor.setAttribute("y2", height + 12);
    brush.setAttribute("height", height + 24);
    const tick = ({ x, label, major }) =>
      s(
        "g",
        { class: major ? "tick major" : "tick", transform: `translate(${x})` },
        s("line", { y1: -12, y2: height + 16 }),
        s("text", { y: height + 34 }, label),
      );
    const onpointerdown = (event) => (dragStart = options.zoomable ? xOf(event) : null);
    const drawing = s(
      "g",
      { transform: `translate(${MARGIN.left} ${MARGIN.top})` },
      graph.ticks.map(tick),
      [...paths.values()],
      options.hasScale ? levels(graph) : [],
      s("g", { class: "labels" }, graph.layers.filter(({ label }) => label).map(labelOf)),
      cursor,
      brush,
    );
    const pointer = { onpointermove, onpointerleave, onpointerdown, onpointerup: endDrag };
    stage.replaceChildren(
      s("svg", { role: "img", "aria-label": "Streamgraph", ...pointer }, drawing),
    );
  }

  return { viewport, show, highlight };
}
