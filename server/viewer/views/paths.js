// The routes to one target, on rings around it, played over time.

import { follow, graphql } from "../api.js";
import { empty, h, whileBusy } from "../dom.js";
import "../elements/paths.js";
import { moment } from "../format.js";
import { paced } from "../pacing.js";
import { createComparison } from "./paths/comparison.js";
import * as notes from "./paths/notes.js";
import { createProbeChoice } from "./paths/probes.js";
import * as queries from "./paths/queries.js";
import { attributesOf, findTarget, HOUR, latestWindow, listTargets, readState, rememberState, windowAround } from "./paths/state.js";
import { createTimeline } from "./paths/timeline.js";
import { toolbar } from "./paths/toolbar.js";

const MOST_CHARTS = 4;
/** Playing takes changes that are closer than this share of the window in one step. */
const STRIDE = 1 / 60;
/** Milliseconds for which each step stays in view. */
const PAUSE = 350;
/** A change is pointed out if it moved this share of the probes. */
const NOTABLE_SHARE = 0.25;

export async function mount(root, { params, signal }) {
  const targets = listTargets((await graphql(queries.TARGETS, {}, { signal })).targets.nodes);
  if (!targets.length) return root.append(empty("No traceroutes are stored yet.", "hopscope import traceroutes FILE"));

  const state = readState(params, targets);
  const shown = { layout: null, overTime: null, instant: null, flows: [], at: null, events: [], chosen: null, node: null, series: [] };
  const drawing = h("hopscope-paths", { manual: true });
  const ask = (query, variables) => drawing.ask(query, variables, signal);
  const probeChoice = createProbeChoice(signal);
  const timeline = createTimeline({ onSeek: jump, onStep, onPlay, onDrop: onPick });
  const comparison = createComparison(ask, () => ({ probes: state.charts, at: shown.at, before: shown.chosen?.before ?? firstRun() }));
  const [bar, picked, side, heading] = ["toolbar", "picked", "lists", "heading"].map((name) => h("div", { class: name }));
  const blank = h("div", { class: "empty", hidden: true });
  let playing = null;
  let hasBgp = true;

  root.append(bar, h("div", { class: "stage" }, drawing, heading, blank), h("aside", { class: "panel" }, picked, comparison.element, side), timeline.element);
  addEventListener("keydown", onKey, { signal });
  drawing.addEventListener("hopscope-click", ({ detail }) => onClick(detail));
  drawing.addEventListener("hopscope-expand", ({ detail }) => change(detail, drawing.previous));

  const showEvents = paced(async () => {
    if (!shown.layout) return;
    const { target, since, until } = shown.layout;
    const probes = drawing.list("probes");
    shown.events = (await graphql(queries.EVENTS, { filter: { targets: [target], probes, since, until } }, { signal })).events.nodes;
    timeline.showEvents(shown.events);
    showWords();
  });
  const showAnswers = paced(async () => {
    const { layout, at } = shown;
    const instant = await ask(queries.INSTANT, { at, bgp: hasBgp });
    if (layout !== shown.layout) return;
    hasBgp &&= !instant.bgpConsistency.length || instant.bgpConsistency.some(({ verdict }) => verdict !== "UNKNOWN");
    shown.instant = instant;
    timeline.showSteps(instant);
    showWords();
  });
  follow("eventChanges", showEvents, { signal });
  showToolbar();
  await whileBusy(root, draw);

  function change(values, previous = null) {
    pause();
    Object.assign(state, values);
    drawing.previous = previous;
    rememberState(state, { undoable: true });
    showToolbar();
    return whileBusy(root, draw);
  }

  /** Draws what was asked for, or the nearest thing to it that the server's limits allow. */
  async function load(note = null) {
    const probes = await probeChoice.resolve(state.probes);
    if (state.probes.length && !probes.length) return showBlank(`No probe matches “${state.probes.join(", ")}”.`);
    try {
      const layout = await drawing.configure(attributesOf(state, probes)).refresh();
      shown.note = note;
      return layout;
    } catch (error) {
      if (error.code === "NOT_FOUND" && error.message.startsWith("selection")) return showBlank(describeGap());
      if (error.code !== "TOO_LARGE") throw error;
      if (state.nodes === "all") {
        state.nodes = null;
        return load("There are too many routes to draw each, so this is the overview.");
      }
      const target = findTarget(targets, state);
      const [since, until] = [Date.parse(state.since ?? target?.firstSeen), Date.parse(state.until ?? target?.lastSeen)];
      if (state.event || !(until - since > HOUR / 4)) throw error;
      Object.assign(state, windowAround(until - (until - since) / 8, (until - since) / 4), { at: null });
      return load("The time range held too much, so this is its last part.");
    }
  }

  async function draw() {
    if (Date.parse(state.at) < Date.parse(state.since) || Date.parse(state.at) > Date.parse(state.until)) state.at = null;
    const isFresh = !state.at;
    const layout = await load();
    blank.hidden = Boolean(layout);
    if (!layout) return;
    if (layout.target !== shown.layout?.target) Object.assign(shown, { events: [], chosen: null });
    Object.assign(state, { target: layout.target, at: drawing.at, charts: state.charts.filter((probe) => layout.probes.includes(probe)) });
    Object.assign(shown, { layout, at: drawing.at, flows: layout.flows, overTime: null, instant: null, node: null });
    hasBgp = true;
    showToolbar();
    const overTime = await ask(queries.OVER_TIME);
    if (layout !== shown.layout) return;
    shown.overTime = overTime;
    timeline.draw(overTime.histogram);
    timeline.showTime(state.at);
    // Of data that has ended, the last instant tells less than its largest change.
    const isOver = Date.now() - Date.parse(layout.lastSeen) > 24 * HOUR;
    if (isFresh && isOver && !layout.focus && notablePeak()) await seek(overTime.peak.time);
    rememberState(state);
    await Promise.all([showAnswers(), showEvents(), showCharts()]);
  }

  function describeGap() {
    const range = [state.since && ` from ${moment(state.since)}`, state.until && ` until ${moment(state.until)}`].filter(Boolean).join("");
    return `There is no traceroute to ${state.target}${state.probes.length ? " by these probes" : ""}${range}.`;
  }

  function showBlank(text) {
    const target = findTarget(targets, state);
    const latest = () => change({ ...latestWindow(target), event: null, at: null, probes: [] });
    const stored = target && h("p", {}, `It was measured from ${moment(target.firstSeen)} to ${moment(target.lastSeen)} UTC.`);
    blank.replaceChildren(h("p", {}, text), stored ?? "", h("button", { onclick: latest }, "Show the latest of all probes"));
    shown.layout = null;
    side.replaceChildren();
  }

  function notablePeak() {
    const { peak } = shown.overTime;
    return peak?.probes.length >= Math.max(NOTABLE_SHARE * shown.layout.probes.length, Math.min(shown.layout.probes.length, 3)) ? peak : null;
  }

  /** When the last picked probe first reported in this window. */
  function firstRun() {
    const seconds = shown.series.find(({ probe }) => probe === state.charts.at(-1))?.times[0];
    return seconds ? new Date(Math.ceil(1000 * seconds) + 1).toISOString() : shown.layout.since;
  }

  /** Half a window on, keeping the order of all that stays in view. */
  async function slide(direction) {
    const handle = shown.layout && (await ask(queries.HANDLE)).handle;
    const [since, until] = [Date.parse(state.since), Date.parse(state.until)];
    await change(windowAround(direction > 0 ? until : since, until - since), handle);
  }

  /** Moves the cursor at once. The drawing follows one request at a time, however fast it moves. */
  async function seek(at) {
    const isFollowing = state.at !== shown.at;
    timeline.showTime((state.at = at));
    let arrival;
    while (!isFollowing && state.at !== shown.at) {
      const { layout } = shown;
      const instant = await drawing.seek(state.at, signal).catch((error) => {
        state.at = shown.at;
        throw error;
      });
      if (layout !== shown.layout) return;
      // New traceroutes have arrived, so these routes belong to a new drawing.
      if (!instant) {
        drawing.previous = layout.handle ?? drawing.previous;
        return whileBusy(root, draw).finally(() => (state.at = shown.at));
      }
      Object.assign(shown, { at: drawing.at, flows: instant.flows });
      arrival = Promise.all([instant.arrival, showAnswers(), comparison.show()]);
    }
    if (!playing) rememberState(state);
    await arrival;
  }

  function jump(at) {
    pause();
    if (shown.layout) seek(at);
  }

  function onStep(direction) {
    const at = direction > 0 ? shown.instant?.nextChange : shown.instant?.previousChange;
    if (at) jump(at);
  }

  /** Steps from change to change, and so skips the quiet times. */
  async function onPlay() {
    if (playing || !shown.instant) return pause();
    const turn = (playing = {});
    timeline.showPlaying(true);
    const [since, until] = [Date.parse(shown.layout.since), Date.parse(shown.layout.until)];
    if (!shown.instant.nextChange) await seek(shown.layout.since);
    while (playing === turn && !signal.aborted && shown.instant?.nextChange && Date.parse(shown.at) < until) {
      await seek(new Date(Math.min(Date.parse(shown.instant.nextChange) + Math.ceil(STRIDE * (until - since)), until)).toISOString());
      await new Promise((done) => setTimeout(done, PAUSE));
    }
    if (playing === turn) pause();
  }

  function pause() {
    playing = null;
    timeline.showPlaying(false);
  }

  function onKey(event) {
    if (event.composedPath()[0].closest?.("input, select, button")) return;
    ({ ArrowLeft: () => onStep(-1), ArrowRight: () => onStep(1), " ": onPlay })[event.key]?.();
  }

  function onClick({ kind, item }) {
    if (kind === "route" || item.kind === "PROBE") return onPick(item.probe ?? item.label);
    shown.node = kind === "node" && item.probes.length ? item : null;
    showWords();
  }

  function onPick(probe) {
    const others = state.charts.filter((other) => other !== probe);
    state.charts = state.charts.includes(probe) ? others : [...others, probe].slice(-MOST_CHARTS);
    rememberState(state);
    showWords();
    showCharts();
  }

  function onChoose(entry) {
    shown.chosen = shown.chosen?.id === entry.id ? null : entry;
    drawing.choose(shown.chosen);
    if (shown.chosen?.at) jump(entry.at);
    showWords();
    comparison.show();
  }

  function showWords() {
    if (!shown.layout || !shown.instant || !shown.overTime) return;
    const peak = !state.event && notablePeak()?.time !== shown.at && notablePeak();
    const story = shown.events.find(({ id }) => id === state.event);
    const names = findTarget(targets, state)?.names.filter((name) => name !== state.target) ?? [];
    heading.replaceChildren(...notes.heading({ ...shown, story, peak }, names.slice(0, 2), jump));
    picked.replaceChildren(...(shown.node ? notes.probesOf(shown.node, state.charts, onPick) : []));
    side.replaceChildren(notes.panel(shown, { onPoint: (entry) => drawing.point(entry), onChoose }));
  }

  function showToolbar() {
    bar.replaceChildren(...toolbar(state, targets, shown.layout, { change, slide, showMeasure, probeChoice }));
  }

  function showMeasure(measure) {
    state.measure = measure === "routes" ? null : measure;
    rememberState(state);
    if (shown.layout) drawing.configure({ measure }).showMeasure();
  }

  async function showCharts() {
    const { charts: probes } = state;
    const { target, since, until } = shown.layout;
    const shiftsOf = async (probe) => (await graphql(queries.RTT_CHANGES, { probe, target, since, until }, { signal })).rttChanges;
    const [asked, ...shifts] = await Promise.all([probes.length && ask(queries.SERIES, { probes }), ...probes.map(shiftsOf)]);
    if (probes !== state.charts) return;
    timeline.showSeries((shown.series = asked ? asked.series.map((series, n) => ({ ...series, shifts: shifts[n] })) : []));
    await comparison.show();
  }
}
