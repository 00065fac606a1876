// The edges, as bands whose widths follow their probes. Colours compare an instant with the usual.

import { pathOf, s } from "../../dom.js";

/** As on the server, a width grows by this power of the probes. */
const WIDTH_POWER = 0.7;
/** An edge with less of all probes than this is a hairline, so that thousands do not make a fog. */
const FAINT_SHARE = 0.004;
/** And one with less than this is paler, the fewer it has. */
const SOLID_SHARE = 0.06;
/** An edge's probes must change by this share before it changes its colour. */
const NOTABLE_CHANGE = 0.15;
/** Until this share of the probes report, an edge that lacks some has not been left. */
const MOST = 0.9;

export const SCALES = {
  delay: [[60, "severe", "adds 60 ms or more"], [20, "high", "20 ms or more"], [5, "some", "5 ms or more"], [-Infinity, "none", "under 5 ms"]],
  loss: [[0.2, "severe", "loses 20% or more"], [0.05, "high", "5% or more"], [0.01, "some", "1% or more"], [-Infinity, "none", "under 1%"]],
};

/** By edge id: how many probes of these flows take it. */
function loadsOf(flows, isCounted = () => true) {
  const loads = new Map();
  for (const { nodes, probes } of flows) {
    const count = probes.filter(isCounted).length;
    for (let n = 1; count && n < nodes.length; n++) {
      const id = `${nodes[n - 1]}>${nodes[n]}`;
      loads.set(id, (loads.get(id) ?? 0) + count);
    }
  }
  return loads;
}

export function createBands(layer, hovering) {
  // From the bottom up, so that what changed is never hidden under what did not.
  const PARTS = ["spare", "left", "steady", "gained", "lit", "grip"];
  const groups = PARTS.map((name) => s("g", { class: name }));
  layer.append(...groups);
  let bands = [];
  let flows = [];
  let total = 1;

  function setLoad({ edge, paths }, part, probes) {
    const width = probes > 0 ? edge.width * Math.min(probes / edge.probeCount, 1) ** WIDTH_POWER : 0;
    paths[part].style.setProperty("--width", `${width.toFixed(2)}px`);
    paths[part].classList.toggle("off", probes <= 0);
    paths[part].style.setProperty("--strength", Math.min(Math.max(Math.sqrt(probes / total / SOLID_SHARE), 0.2), 1).toFixed(2));
    paths[part].classList.toggle("faint", probes < FAINT_SHARE * total && !(part === "steady" && edge.isMain));
  }

  function draw(layout) {
    total = layout.probes.length;
    bands = layout.edges.map((edge, number) => {
      const d = pathOf(edge.points);
      const paths = Object.fromEntries(PARTS.map((part) => [part, s("path", part === "grip" ? { d, ...hovering({ edge }) } : { d, class: "off" })]));
      edge.focus = layout.focus?.edges[number];
      return { edge, paths, usual: edge.focus?.probesBefore ?? edge.usualProbeCount };
    });
    for (const own of Map.groupBy(layout.edges, ({ source }) => source).values()) {
      own.reduce((a, b) => (b.weight > a.weight ? b : a)).isMain = true;
    }
    const thinFirst = bands.toSorted((a, b) => a.edge.width - b.edge.width);
    PARTS.forEach((part, n) => groups[n].replaceChildren(...thinFirst.map(({ paths }) => paths[part])));
  }

  /** `isAfter`: show the event's own account of the new ways, whatever the probes did since. */
  function show(instant, isAfter) {
    flows = instant.flows;
    const loads = loadsOf(flows);
    const reporting = flows.reduce((sum, { probes }) => sum + probes.length, 0) / total;
    bands.forEach((band, number) => {
      const { edge, usual } = band;
      const now = isAfter ? edge.focus.probesAfter : (loads.get(edge.id) ?? 0);
      Object.assign(edge, { now, usual, delay: instant.addedRtts[number], loss: instant.addedLosses[number] });
      setLoad(band, "spare", edge.probeCount >= (1 + NOTABLE_CHANGE) * Math.max(now, usual) || !(now || reporting > MOST) ? edge.probeCount : 0);
      setLoad(band, "left", now <= (1 - NOTABLE_CHANGE) * usual && reporting > MOST ? usual : 0);
      setLoad(band, "steady", now);
      setLoad(band, "gained", now >= (1 + NOTABLE_CHANGE) * usual ? now - usual : 0);
      band.paths.steady.classList.toggle("new", !usual);
    });
  }

  function showMeasure(measure) {
    for (const { edge, paths } of bands) {
      const value = edge[measure];
      paths.steady.dataset.level = SCALES[measure] && value != null ? SCALES[measure].find(([least]) => value >= least)[1] : "";
    }
  }

  function highlight(probes) {
    const lit = new Set(probes);
    const loads = loadsOf(probes ? flows : [], (probe) => lit.has(probe));
    for (const band of bands) setLoad(band, "lit", loads.get(band.edge.id) ?? 0);
  }

  const probesOn = (isWanted) => flows.filter(({ nodes }) => isWanted(nodes)).flatMap(({ probes }) => probes);

  return { draw, show, showMeasure, highlight, probesOn };
}
