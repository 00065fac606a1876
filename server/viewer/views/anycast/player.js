// The clock of the animation, and a timeline of the migrants in each step.

import { h, s } from "../../dom.js";
import { moment } from "../../format.js";
import { flowsOf } from "./queries.js";

const MORPH_MILLISECONDS = 600;
const FRAME_MILLISECONDS = 900;
const calm = matchMedia("(prefers-reduced-motion: reduce)");

/** `frames` may grow; `follow` then moves on to the latest, unless an older one is being looked at. */
export function drawPlayer(footer, frames, { signal, onTick, onFrame }) {
  let [before, frame, latest] = [null, null, frames.at(-1)];
  let [arrived, playing] = [0, false];

  const button = h("button", { onclick: () => play(!playing) }, "Play");
  const time = h("time");
  const bars = s("svg", { preserveAspectRatio: "none", "aria-hidden": "true" });
  const oninput = ({ target }) => go(frames[target.valueAsNumber]);
  const slider = h("input", { type: "range", "aria-label": "Time", min: 0, oninput });
  footer.replaceChildren(button, time, h("div", { class: "timeline" }, bars, slider));

  function play(on) {
    playing = on;
    button.textContent = on ? "Pause" : "Play";
    if (on) go(frames[(frames.indexOf(frame) + 1) % frames.length]);
  }

  function go(next) {
    [before, frame, arrived] = [frame ?? next, next, performance.now()];
    const place = frames.indexOf(frame);
    slider.value = place;
    time.textContent = `${moment(frame.time)} UTC`;
    onFrame(frame, frames[place - 1]);
    draw(arrived);
  }

  function draw(now) {
    const progress = calm.matches ? 1 : Math.min(Math.max(now - arrived, 0) / MORPH_MILLISECONDS, 1);
    onTick(before, frame, progress * progress * (3 - 2 * progress), calm.matches ? 0 : now);
  }

  function tick(now) {
    if (signal.aborted) return;
    // An unusual flow stays on the screen for longer.
    const dwell = FRAME_MILLISECONDS * (frame.bridges.length ? 3 : 1);
    if (playing && now - arrived > dwell) play(frame !== frames.at(-1));
    draw(now);
    requestAnimationFrame(tick);
  }

  function chart() {
    slider.max = frames.length - 1;
    slider.style.setProperty("--frames", frames.length);
    const sums = frames.map((each) =>
      [false, true].map((all) => flowsOf(each).reduce((sum, flow) => sum + flow.migrants * (all || !flow.usual), 0)),
    );
    const most = Math.max(1, ...sums.map(([, all]) => all));
    const bar = (x, amount, kind) => {
      const height = amount && Math.max(amount / most, 0.05);
      return s("rect", { class: kind, x: x + 0.15, y: 1 - height, width: 0.7, height });
    };
    bars.setAttribute("viewBox", `0 0 ${frames.length} 1`);
    bars.replaceChildren(...sums.flatMap(([unusual, all], x) => [bar(x, all, "usual"), bar(x, unusual, "unusual")]));
  }

  function seek(at) {
    go(frames.find((each) => Date.parse(each.time) >= Date.parse(at)) ?? frames.at(-1));
  }

  function follow() {
    chart();
    seek(frame.time === latest.time ? frames.at(-1).time : frame.time);
    latest = frames.at(-1);
  }

  chart();
  requestAnimationFrame(tick);
  return { seek, follow };
}
