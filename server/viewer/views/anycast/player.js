// The controls of the animation, and a timeline of the migrants in each step.

import { h, s } from "../../dom.js";
import { flowsOf } from "../../elements/anycast/queries.js";
import { moment } from "../../format.js";

/** Steers `drawing`, a <hopscope-anycast>. `chart` gets its frames, and `show` the one on show. */
export function player(drawing) {
  let frames = [];
  const button = h("button", { onclick: () => (drawing.isPlaying ? drawing.pause() : drawing.play()) }, "Play");
  const time = h("time");
  const bars = s("svg", { preserveAspectRatio: "none", "aria-hidden": "true" });
  const oninput = ({ target }) => drawing.seek(frames[target.valueAsNumber].time);
  const slider = h("input", { type: "range", "aria-label": "Time", min: 0, oninput });
  drawing.addEventListener("hopscope-pause", () => (button.textContent = "Play"));

  function chart(all) {
    frames = all;
    slider.max = frames.length - 1;
    slider.style.setProperty("--frames", frames.length);
    const sums = frames.map((each) =>
      [false, true].map((any) => flowsOf(each).reduce((sum, flow) => sum + (flow.focusMigrants ?? flow.migrants) * (any || !flow.usual), 0)),
    );
    const most = Math.max(1, ...sums.map(([, any]) => any));
    const bar = (x, amount, kind) => {
      const height = amount && Math.max(amount / most, 0.05);
      return s("rect", { class: kind, x: x + 0.15, y: 1 - height, width: 0.7, height });
    };
    bars.setAttribute("viewBox", `0 0 ${frames.length} 1`);
    bars.replaceChildren(...sums.flatMap(([unusual, any], x) => [bar(x, any, "usual"), bar(x, unusual, "unusual")]));
  }

  function show(frame) {
    slider.value = frames.indexOf(frame);
    time.textContent = `${moment(frame.time)} UTC`;
    button.textContent = drawing.isPlaying ? "Pause" : "Play";
  }

  return { element: h("div", { class: "footer" }, button, time, h("div", { class: "timeline" }, bars, slider)), chart, show };
}
