// The routes to one target, on rings around it, played over time.

import { follow, graphql, latestOnly } from "../api.js";
import { empty, h, hideTooltip, showTooltip, whileBusy } from "../dom.js";
import { paced } from "../pacing.js";
import { createComparison } from "./paths/comparison.js";
import * as notes from "./paths/notes.js";
import { createPicture } from "./paths/picture.js";
import * as queries from "./paths/queries.js";
import { listTargets, readState, rememberState, variablesOf, windowAround } from "./paths/state.js";
import { createTimeline } from "./paths/timeline.js";
import { toolbar } from "./paths/toolbar.js";

const MOST_CHARTS = 4;
const FRAMES = 144;
const PAUSE = 120;

export async function mount(root, { params, signal }) {
  const targets = listTargets((await graphql(queries.TARGETS, {}, { signal })).targets.nodes);
  if (!targets.length) return root.append(empty("No traceroutes are stored yet.", "hopscope import traceroutes FILE"));

  const state = readState(params, targets);
  const shown = { layout: null, variables: null, instant: null, at: null, events: [], chosen: null, series: [] };
  const [askLayout, askSeries] = [latestOnly(signal), latestOnly(signal)];
  let playing = null;

  const picture = createPicture({ onHover, onLeave: () => point(null), onOpen, onPick });
  const timeline = createTimeline({ onSeek: jump, onStep, onPlay, onDrop: onPick });
  const comparison = createComparison(
    (query, variables) => graphql(query, { ...shown.variables, ...variables }, { signal }),
    () => ({ probes: state.charts, at: shown.at, before: shown.chosen?.before ?? firstRun() }),
  );
  const [bar, side, heading, key] = ["toolbar", "lists", "heading", "key"].map((name) => h("div", { class: name }));
  const zoomer = (label, text, onclick) => h("button", { "aria-label": label, title: label, onclick }, text);
  const zoomers = h(
    "div",
    { class: "zoomers" },
    zoomer("Zoom in", "+", () => picture.zoomBy(1.5)),
    zoomer("Zoom out", "−", () => picture.zoomBy(1 / 1.5)),
    zoomer("Fit", "◎", picture.fit),
  );
  const stage = h("div", { class: "stage" }, picture.svg, heading, key, zoomers);
  root.append(bar, stage, h("aside", { class: "panel" }, comparison.element, side), timeline.element);
  addEventListener("keydown", onKey, { signal });
  showDelay(state.delay);

  const showEvents = paced(async () => {
    if (!shown.layout) return;
    const filter = { targets: [shown.variables.target], ...shown.variables.selection };
    shown.events = (await graphql(queries.EVENTS, { filter }, { signal })).events.nodes;
    timeline.showEvents(shown.events);
    showPanel();
  });
  follow("eventChanges", showEvents, { signal });
  await change({});

  function change(values) {
    pause();
    Object.assign(state, values);
    showToolbar();
    return whileBusy(root, draw);
  }

  async function draw() {
    const variables = variablesOf(state);
    const isInside = !(Date.parse(state.at) < Date.parse(state.since) || Date.parse(state.at) > Date.parse(state.until));
    const at = (isInside && state.at) || latest();
    const { layout } = await askLayout(queries.DRAWING, { ...variables, at });
    if (variables.target !== shown.variables?.target) Object.assign(shown, { events: [], chosen: null });
    state.at = at;
    state.charts = state.charts.filter((probe) => layout.probes.includes(probe));
    Object.assign(shown, { layout, variables, at });
    picture.draw(layout);
    timeline.draw(layout.histogram);
    showInstant(layout);
    showToolbar();
    await Promise.all([showEvents(), showCharts()]);
  }

  /** When the last picked probe first reported in this window. */
  function firstRun() {
    const seconds = shown.series.find(({ probe }) => probe === state.charts.at(-1))?.times[0];
    return seconds ? new Date(Math.ceil(1000 * seconds) + 1).toISOString() : shown.layout.since;
  }

  function latest() {
    const lastSeen = targets.find(({ address }) => address === state.target)?.lastSeen;
    return Date.parse(state.until) <= Date.parse(lastSeen) ? state.until : (lastSeen ?? state.until ?? new Date().toISOString());
  }

  /** Half a window on, keeping the order of all that stays in view. */
  async function slide(direction) {
    const { layout } = await graphql(queries.HANDLE, shown.variables, { signal });
    const [since, until] = [Date.parse(state.since), Date.parse(state.until)];
    await change({ ...windowAround(direction > 0 ? until : since, until - since), previous: layout.handle });
  }

  /** Moves the cursor at once. The drawing follows one request at a time, however fast it moves. */
  async function seek(at) {
    const isFollowing = state.at !== shown.at;
    timeline.showTime((state.at = at));
    let arrival;
    while (!isFollowing && state.at !== shown.at) {
      const { variables } = shown;
      const span = { from: shown.at, at: state.at };
      const { layout } = await graphql(queries.MOVE, { ...variables, ...span }, { signal }).catch((error) => {
        state.at = shown.at;
        throw error;
      });
      if (variables !== shown.variables) return;
      // New traceroutes have arrived, so these routes belong to a new drawing.
      if (layout.lastSeen !== shown.layout.lastSeen) return whileBusy(root, draw).finally(() => (state.at = shown.at));
      shown.at = span.at;
      arrival = picture.routes.morph(layout.routes, layout.transition);
      showInstant(layout);
      comparison.show();
    }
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

  async function onPlay() {
    if (playing || !shown.layout) return pause();
    const turn = (playing = {});
    timeline.showPlaying(true);
    const [since, until] = [Date.parse(shown.layout.since), Date.parse(shown.layout.until)];
    const stride = (until - since) / FRAMES;
    if (!shown.instant.nextChange) await seek(shown.layout.since);
    while (playing === turn && !signal.aborted && Date.parse(shown.at) < until) {
      await seek(new Date(Math.min(Date.parse(shown.at) + stride, until)).toISOString());
      await new Promise((done) => setTimeout(done, PAUSE));
    }
    if (playing === turn) pause();
  }

  function pause() {
    playing = null;
    timeline.showPlaying(false);
  }

  function onKey(event) {
    if (event.target.closest("input, select, button")) return;
    ({ ArrowLeft: () => onStep(-1), ArrowRight: () => onStep(1), " ": onPlay })[event.key]?.();
  }

  function onOpen(id) {
    const open = shown.layout.clusters.filter((cluster) => cluster.expanded !== (cluster.id === id));
    point(null);
    change({ expanded: open.map((cluster) => cluster.id) });
  }

  function onPick(probe) {
    const others = state.charts.filter((other) => other !== probe);
    state.charts = state.charts.includes(probe) ? others : [...others, probe].slice(-MOST_CHARTS);
    rememberState(state);
    showCharts();
  }

  function onHover(event, subject) {
    const { node, cluster, edge, route } = subject;
    const inside = new Set(node ? [node.id] : shown.layout.nodes.filter((one) => one.cluster === cluster?.id).map(({ id }) => id));
    const passes = (nodes) => nodes.some((id, n) => (edge ? id === edge.source && nodes[n + 1] === edge.target : inside.has(id)));
    const probes = route ? [route.probe] : picture.routes.through(passes);
    picture.routes.highlight(probes);
    showTooltip(event, notes.tooltip(subject, probes));
  }

  /** Lights the routes of a panel entry; with null, those of the entry that was last chosen. */
  function point(entry) {
    hideTooltip();
    const { probes = null, causes = [] } = entry ?? shown.chosen ?? {};
    picture.routes.highlight(probes);
    picture.blame(causes);
  }

  function onChoose(entry) {
    shown.chosen = shown.chosen?.id === entry.id ? null : entry;
    if (shown.chosen?.at) jump(entry.at);
    showPanel();
    comparison.show();
  }

  function showInstant(instant) {
    shown.instant = instant;
    const names = targets.find(({ address }) => address === state.target)?.names ?? [];
    heading.replaceChildren(...notes.heading(state.target, names.slice(0, 2), shown.at, instant.reachability));
    picture.showInstant(instant);
    timeline.showTime(state.at);
    timeline.showSteps(instant);
    showPanel();
    if (!playing) rememberState(state);
  }

  function showPanel() {
    side.replaceChildren(notes.panel(shown, { onPoint: point, onChoose }));
  }

  function showToolbar() {
    bar.replaceChildren(...toolbar(state, targets, shown.layout, { change, slide, showDelay }));
  }

  function showDelay(delay) {
    state.delay = delay;
    stage.classList.toggle("delays", delay);
    key.replaceChildren(...notes.key(delay));
    if (shown.layout) rememberState(state);
  }

  async function showCharts() {
    const asked = state.charts.length && (await askSeries(queries.SERIES, { ...shown.variables, probes: state.charts }));
    timeline.showSeries((shown.series = asked ? asked.layout.series : []));
    await comparison.show();
  }
}
