// The transport buttons, the histogram of changes with its cursor, and probes' charts on its axis.

import { h, hideTooltip, pathOf, s, showTooltip } from "../../dom.js";
import { lookOf } from "../../elements/events/marks.js";
import { colour, count, moment, number, percent } from "../../format.js";

const WIDTH = 1000;
const ICONS = {
  back: "M3 3h2v10H3zM13 3v10L6 8z",
  play: "M4 2.5v11L13 8z",
  pause: "M4 3h3v10H4zM9 3h3v10H9z",
  forward: "M11 3h2v10h-2zM3 3v10l7-5z",
};

const icon = (name) => s("svg", { viewBox: "0 0 16 16" }, s("path", { d: ICONS[name] }));
const plot = (height, ...children) =>
  s("svg", { viewBox: `0 0 ${WIDTH} ${height}`, preserveAspectRatio: "none", height }, children);

export function createTimeline({ onSeek, onStep, onPlay, onDrop }) {
  const back = h("button", { "aria-label": "Previous change", onclick: () => onStep(-1) }, icon("back"));
  const play = h("button", { "aria-label": "Play", class: "play", onclick: onPlay }, icon("play"));
  const forward = h("button", { "aria-label": "Next change", onclick: () => onStep(1) }, icon("forward"));
  const [bars, flags, ticks, charts, captions] = ["bars", "flags", "ticks", "charts", "captions"].map((name) =>
    h("div", { class: name }),
  );
  const cursor = h("div", { class: "cursor" });
  const track = h("div", { class: "track", role: "slider", tabindex: 0, "aria-label": "Time" }, flags, bars, ticks, charts, cursor);
  const element = h("div", { class: "footer" }, h("div", {}, h("div", { class: "transport" }, back, play, forward), captions), track);
  let histogram = { times: [0, 1] };
  let series = [];
  let now = 0;

  const share = (seconds) => (seconds - histogram.times[0]) / (histogram.times.at(-1) - histogram.times[0]);
  const left = (seconds) => `${100 * Math.min(Math.max(share(seconds), 0), 1)}%`;

  function pointed({ clientX }) {
    const box = track.getBoundingClientRect();
    const part = Math.min(Math.max((clientX - box.left) / box.width, 0), 0.99999);
    const seconds = histogram.times[0] + part * (histogram.times.at(-1) - histogram.times[0]);
    return { time: new Date(1000 * seconds).toISOString(), bin: Math.floor(part * (histogram.times.length - 1)) };
  }

  track.addEventListener("pointerdown", (event) => {
    track.setPointerCapture(event.pointerId);
    onSeek(pointed(event).time);
  });
  track.addEventListener("pointermove", (event) => {
    const { time, bin } = pointed(event);
    if (track.hasPointerCapture(event.pointerId)) onSeek(time);
    if (!histogram.changed) return;
    const hidden = h("div", { class: "muted" }, `${number(histogram.hidden[bin])} more in hops that are not drawn`);
    showTooltip(event, h("div", {}, `${moment(time)} · ${count(histogram.changed[bin], "change")}`), histogram.hidden[bin] > 0 && hidden, shiftsIn(bin));
  });
  track.addEventListener("pointerleave", hideTooltip);

  function shiftsIn(bin) {
    const isInside = ({ time }) => Date.parse(time) / 1000 >= histogram.times[bin] && Date.parse(time) / 1000 < histogram.times[bin + 1];
    const line = (probe, { before, after }) => h("div", {}, `Probe ${probe}: RTT from ${number(before, 1)} to ${number(after, 1)} ms`);
    return series.flatMap(({ probe, shifts }) => shifts.filter(isInside).map((shift) => line(probe, shift)));
  }

  function draw(next) {
    histogram = next;
    const { changed, disappeared, hidden } = histogram;
    const step = WIDTH / changed.length;
    const most = Math.max(4, ...changed.map((value, bin) => value + disappeared[bin] + hidden[bin]));
    // A square root, so that one change still shows beside a hundred.
    const bar = (kind, value, bin) => {
      const height = 44 * Math.sqrt(value / most);
      return value > 0 && s("rect", { class: kind, x: (bin + 0.12) * step, y: 44 - height, width: 0.76 * step, height });
    };
    const stack = (value, bin) => [
      bar("unseen", value + disappeared[bin] + hidden[bin], bin),
      bar("gone", value + disappeared[bin], bin),
      bar("changed", value, bin),
    ];
    bars.replaceChildren(plot(44, changed.map(stack)));
    ticks.replaceChildren(
      ...histogram.ticks.map(({ value, label, major }) => h("span", { class: major && "major", style: `left: ${left(value)}` }, label)),
    );
  }

  function showEvents(events) {
    flags.replaceChildren(
      ...events.map((event) => h("i", { class: lookOf(event), style: `left: ${left(Date.parse(event.time) / 1000)}` })),
    );
  }

  function chart({ color, times, rtts, losses, hopCounts, shifts }) {
    const x = (n) => WIDTH * share(times[n]);
    // Each curve fills its own range, but never so that a wobble of under `least` looks large.
    const scaled = (values, least) => {
      const known = values.filter((value) => value != null).sort((a, b) => a - b);
      const span = Math.max(known.at(-1) - known[0], least);
      return (n) => 33 - (28 * (values[n] - known[0])) / span;
    };
    const [rtt, hops] = [scaled(rtts, 20), scaled(hopCounts, 4)];
    const answered = [...times.keys()].filter((n) => rtts[n] != null);
    const lossy = [...times.keys()].filter((n) => losses[n] > 0);
    return plot(
      38,
      s("path", { class: "hops", d: `M${x(0)},${hops(0)}${times.map((_, n) => `H${x(n)}V${hops(n)}`).join("")}` }),
      s("path", { class: "lost", d: lossy.map((n) => `M${x(n)},38v${-12 * losses[n]}`).join("") }),
      s("path", { class: "shift", d: shifts.map(({ time }) => `M${WIDTH * share(Date.parse(time) / 1000)},2v34`).join("") }),
      s("path", { style: `stroke: ${colour(color)}`, d: pathOf(answered.map((n) => [x(n), rtt(n)])) }),
    );
  }

  function caption({ probe, color, times, rtts, losses, hopCounts }) {
    const n = times.findLastIndex((time) => time <= now + 0.001);
    const drop = h("button", { "aria-label": `Remove the chart of probe ${probe}`, onclick: () => onDrop(probe) }, "×");
    const value = n < 0 ? "no route yet" : `${number(rtts[n], 1)} ms · ${losses[n] > 0 ? `${percent(losses[n])} loss` : count(hopCounts[n], "hop")}`;
    return h("div", {}, h("b", { style: `color: ${colour(color)}` }, probe), drop, h("span", { class: "muted" }, value));
  }

  function showSeries(next) {
    series = next;
    charts.replaceChildren(...series.map(chart));
    captions.replaceChildren(...series.map(caption));
  }

  function showTime(time) {
    now = Date.parse(time) / 1000;
    cursor.style.left = left(now);
    track.setAttribute("aria-valuetext", moment(time));
    captions.replaceChildren(...series.map(caption));
  }

  function showSteps({ previousChange, nextChange }) {
    back.disabled = !previousChange;
    forward.disabled = !nextChange;
  }

  function showPlaying(isPlaying) {
    play.replaceChildren(icon(isPlaying ? "pause" : "play"));
    play.setAttribute("aria-label", isPlaying ? "Pause" : "Play");
  }

  return { element, draw, showEvents, showSeries, showTime, showSteps, showPlaying };
}
