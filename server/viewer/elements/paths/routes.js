// One line for each probe. Those that change are vivid, and morph when the cursor moves.

import { pathOf, s } from "../../dom.js";
import { colour } from "../../format.js";

const ease = (t) => t * t * (3 - 2 * t);
const mute = (shade) => `color-mix(in srgb, ${shade} 25%, #7fa8d8)`;

export function createRoutes(layer, hovering) {
  const still = s("g", { class: "still" });
  const moving = s("g", { class: "moving" });
  layer.append(still, moving);
  let lines = new Map();
  let current = new Map();
  let trees = [];
  let lit = null;
  let finish = () => {};

  function lineOf(probe) {
    if (!lines.has(probe)) {
      const route = current.get(probe);
      const subject = {
        get route() {
          return current.get(probe) ?? route;
        },
      };
      const line = s("path", { "data-probe": probe, ...hovering(subject) });
      line.style.stroke = route.static ? mute(colour(trees[route.tree].color)) : colour(route.color);
      line.classList.toggle("lit", Boolean(lit?.has(probe)));
      (route.static ? still : moving).append(line);
      lines.set(probe, line);
    }
    return lines.get(probe);
  }

  const remember = (routes) => (current = new Map(routes.map((route) => [route.probe, route])));

  function draw(layout) {
    finish();
    still.replaceChildren();
    moving.replaceChildren();
    lines = new Map();
    trees = layout.trees;
    remember(layout.routes);
    for (const route of layout.routes) {
      lineOf(route.probe).setAttribute("d", route.stale ? "" : pathOf(route.points));
    }
  }

  /** Resolves when the lines have arrived. A new morph ends the one before. */
  function morph(routes, changes) {
    finish();
    remember(routes);
    const movers = changes.map((change) => ({ ...change, line: lineOf(change.probe) }));
    for (const { line } of movers) line.classList.add("morphing");
    const started = performance.now();
    return new Promise((done) => {
      let frame;
      finish = () => {
        cancelAnimationFrame(frame);
        for (const { line, kind, after } of movers) {
          line.setAttribute("d", kind === "DISAPPEARED" ? "" : pathOf(after));
          line.classList.remove("morphing");
        }
        finish = () => {};
        done();
      };
      const advance = () => {
        const elapsed = (performance.now() - started) / 1000;
        if (movers.every(({ duration }) => elapsed >= duration)) return finish();
        for (const { line, before, after, duration } of movers) {
          const t = ease(Math.min(elapsed / duration, 1));
          line.setAttribute("d", pathOf(before.map(([x, y], n) => [x + t * (after[n][0] - x), y + t * (after[n][1] - y)])));
        }
        frame = requestAnimationFrame(advance);
      };
      advance();
    });
  }

  /** Dims all lines but those of `probes`; null dims none. */
  function highlight(probes) {
    lit = probes && new Set(probes);
    for (const [probe, line] of lines) line.classList.toggle("lit", Boolean(lit?.has(probe)));
  }

  return { draw, morph, highlight };
}
