// A card for a target, a probe or an alarm. Each leads to its paths.

import { facts, h, hideTooltip, showTooltip } from "../../dom.js";
import { count, duration, number, percent } from "../../format.js";
import { chart } from "./chart.js";
import { STATES, keyOf } from "./health.js";

const MOST_SQUARES = 96;
const LEAD = 20 * 60_000; // how much of the time before a change its picture shows

const ago = (time) => duration(Math.max(Date.now() - Date.parse(time), 0) / 1000);
const milliseconds = (rtt) => (rtt == null ? "–" : `${number(rtt, rtt < 10 ? 1 : 0)} ms`);

function median(values) {
  const known = values.filter((value) => value != null).sort((a, b) => a - b);
  return known[known.length >> 1] ?? null;
}

/** The paths as they are at the last traceroute, with some time before the trouble began. */
function pathsLink({ target, state, since, lastSeen }, probes = []) {
  const until = new Date(Date.parse(lastSeen) + 1000).toISOString();
  const search = new URLSearchParams({ target, at: until });
  if (state !== "OK") {
    const length = Date.parse(lastSeen) - Date.parse(since);
    search.set("since", new Date(Math.min(Date.parse(since), Date.parse(lastSeen)) - Math.max(length, LEAD)).toISOString());
  }
  if (probes.length) for (const name of ["probes", "charts"]) search.set(name, probes);
  return `#paths?${search}`;
}

function square(path) {
  const title = `${path.probe} to ${path.target} over IPv${path.family}`;
  const onpointermove = (event) =>
    showTooltip(event, h("b", {}, title), facts([
      ["State", `${STATES[path.state]} for ${ago(path.since)}`],
      ["Round trip", milliseconds(path.rtt)],
      ["Usually", milliseconds(path.usualRtt)],
      ["Loss", percent(path.loss)],
      ["Last traceroute", `${ago(path.lastSeen)} ago`],
    ]));
  const label = `${title}: ${STATES[path.state]}`;
  return h("a", { class: path.state, href: pathsLink(path, [path.probe]), "aria-label": label, onpointermove, onpointerleave: hideTooltip });
}

/** What the paths in the group's own state show. */
function figures({ paths, state, other }) {
  const alike = paths.filter((path) => path.state === state);
  const middle = (name) => median(alike.map((path) => path[name]));
  const [some, all] = [alike, paths].map((list) => new Set(list.map((path) => path[other])).size);
  const who = `${other === "probe" ? "from" : "to"} ${some < all ? `${some} of ` : ""}${count(all, other)}`;
  const since = ago(alike.map((path) => path[state === "SILENT" ? "lastSeen" : "since"]).sort()[0]);
  return {
    OK: [milliseconds(middle("rtt")), who],
    SLOW: [milliseconds(middle("rtt")), `usually ${milliseconds(middle("usualRtt"))}, ${who}`],
    LOSSY: [`${percent(middle("loss"))} lost`, who],
    DOWN: [`for ${since}`, who],
    SILENT: [`for ${since}`, who],
  }[state];
}

export function groupCard(group, trends) {
  const { name, by, paths, state, charted } = group;
  const lines = charted.flatMap((path) => (trends.has(keyOf(path)) ? { ...trends.get(keyOf(path)), state: path.state } : []));
  const [figure, note] = figures(group);
  const isFew = state !== "OK" && 2 * paths.filter((path) => path.state === state).length < paths.length;
  const word = `${isFew ? "partly " : ""}${STATES[state]}`;
  const href = pathsLink(paths.find((path) => path.state === state), by === "probe" ? [name] : []);
  return h("article", { class: `card ${state}` },
    h("a", { href, "aria-label": `${name}: ${word}` },
      h("header", {}, h("h3", { title: name }, name), h("span", { class: "state" }, word)),
      h("p", {}, h("b", {}, figure), " ", h("span", { class: "muted" }, note)),
      chart(lines),
    ),
    h("div", { class: "squares" },
      paths.slice(0, MOST_SQUARES).map(square),
      paths.length > MOST_SQUARES && h("span", { class: "muted" }, `+${number(paths.length - MOST_SQUARES)}`),
    ),
  );
}

export function alarmCard({ id, severity, summary, start, clearedAt, acknowledged, muted, picture }) {
  const notes = clearedAt ? [`began ${ago(start)} ago`] : [`for ${ago(start)}`, acknowledged && "acknowledged", muted && "muted"];
  return h("article", { class: `alarm ${clearedAt ? "over" : severity}` },
    h("div", { class: "muted" }, h("b", {}, severity.toLowerCase()), " ", notes.filter(Boolean).join(" · ")),
    h("p", {}, summary),
    picture && !picture.startsWith("now") && h("a", { href: `#${picture}` }, picture.startsWith("paths") ? "Paths →" : "Map →"),
    h("a", { href: `#alarms?id=${id}` }, "Details →"),
  );
}
