// A small chart of RTTs up to now: a line for each path, and a tick where its target did not answer.

import { h, pathOf, s } from "../../dom.js";
import { duration, number } from "../../format.js";

const [WIDTH, HEIGHT, FLOOR] = [300, 60, 52];

/** The runs of points between the gaps of a line. */
function strokes({ times, rtts, reached }, isMute, x, y) {
  const found = [[]];
  const gaps = times.slice(1).map((time, index) => time - times[index]);
  const usual = gaps.toSorted((a, b) => a - b)[Math.floor(0.9 * gaps.length)];
  times.forEach((time, index) => {
    if (gaps[index - 1] > 3 * usual) found.push([]);
    if (rtts[index] != null && (reached[index] || isMute)) found.at(-1).push([x(time), y(rtts[index])]);
    else found.push([]);
  });
  return found.map((points) => pathOf(points.length === 1 ? [points[0], points[0]] : points)).join("");
}

/** `lines` are trends, each with its path's `state`, the worst first. */
export function chart(lines) {
  if (!lines.length) return h("div", { class: "chart" });
  // A target that seldom answers even when all is well is charted by its last hop.
  const isMute = ({ state, reached }) => !["DOWN", "LOSSY"].includes(state) && reached.filter(Boolean).length < reached.length / 3;
  const values = lines.flatMap((line) => line.rtts.filter((rtt, index) => rtt != null && (line.reached[index] || isMute(line))));
  const top = 1.1 * Math.max(values.sort((a, b) => a - b)[Math.floor(0.99 * values.length)] ?? 0, 1);
  const starts = lines.map(({ times }) => times[0]).sort((a, b) => a - b);
  const until = Math.max(Date.now() / 1000, ...lines.map(({ times }) => times.at(-1)));
  const since = Math.min(starts[starts.length >> 1], until - 1);
  const x = (time) => +((WIDTH * (time - since)) / (until - since)).toFixed(1);
  const y = (rtt) => +(FLOOR - (FLOOR - 1) * Math.min(rtt / top, 1)).toFixed(1);
  const misses = lines.filter((line) => !isMute(line)).flatMap(({ times, reached }) => times.filter((_, index) => !reached[index]));
  return h("div", { class: "chart" },
    s("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
      s("path", { class: "floor", d: `M0,${FLOOR}H${WIDTH}` }),
      lines.toReversed().map((line) => s("path", { class: `line ${line.state}`, d: strokes(line, isMute(line), x, y) })),
      s("path", { class: "misses", d: misses.map((time) => `M${x(time)},${FLOOR + 2}V${HEIGHT}`).join("") }),
    ),
    h("div", { class: "scale" }, h("span", {}, `last ${duration(until - since)}`), values.length > 0 && h("span", {}, `0 to ${number(top, top < 10 ? 1 : 0)} ms`)),
  );
}
