"""The kernel that takes a pair's traceroutes, one after another, through the four tests."""

import math

from server.engine.arrays import Ints
from server.engine.events.refined.runs import Hops, Runs
from server.engine.events.refined.tracking.alignment import align
from server.engine.events.refined.tracking.delay import follow_delay
from server.engine.events.refined.tracking.evidence import report
from server.engine.events.refined.tracking.loss import follow_loss
from server.engine.events.refined.tracking.reach import follow_reach
from server.engine.events.refined.tracking.route import (
    follow_route,
    note_usual_hops,
    report_stretch,
)
from server.engine.events.refined.tracking.state import FORMAT, RECENT, Baseline, Output, Record
from server.kernels import inner_kernel, lean_kernel

LONG_GAP_ROUNDS = 6
"""A pair that was not measured for this long says nothing of the time in between."""
_DAY = 86_400.0
_LEAST_THRESHOLD = 6.0
"""Nats. With daily rounds, the rate of false events would otherwise ask for almost no evidence."""


@lean_kernel
def advance(
    baseline: Baseline,
    runs: Runs,
    hops: Hops,
    false_rate: float,
    learns: bool,
    scratch: Ints,
    out: Output,
) -> None:
    """Adds to `out` the departures and stretches that these runs close."""
    pair = baseline.pair[0]
    pair.format, pair.hop_count = FORMAT, max(pair.hop_count, 1)
    for number in range(len(runs)):
        run = runs[number]
        # A failed lookup has no address family. It belongs where its measurement does.
        if run.address == 0 and run.length == 0 and pair.measurement not in (0, run.measurement):
            continue
        usual_gap = pair.period if pair.runs > 1 else _DAY / 2
        is_resumed = pair.runs > 0 and run.time - pair.last_time > LONG_GAP_ROUNDS * usual_gap
        _begin_run(baseline, run, hops, false_rate)
        align(baseline, run, hops, scratch)
        follow_route(baseline, run.flow, learns, out)
        follow_reach(baseline, out)
        follow_delay(baseline, out)
        follow_loss(baseline, out)
        note_usual_hops(baseline, run.time, is_resumed, out)
        if pair.runs == 0 or pair.was_troubled:
            pair.well_since = run.time
        pair.was_troubled = pair.down_since + pair.lossy_since + pair.slow_count > 0
        pair.last_time = run.time
        pair.runs += 1


@inner_kernel
def _begin_run(baseline: Baseline, run: Record, hops: Hops, false_rate: float) -> None:
    pair = baseline.pair[0]
    if pair.runs:
        gap = run.time - pair.last_time
        gap = min(gap, 4 * pair.period + 1) if pair.runs > 8 else gap
        pair.period += (gap - pair.period) / min(pair.runs, 16)
    chances = _DAY / max(pair.period, 1.0)
    pair.threshold = max(math.log(chances / false_rate), _LEAST_THRESHOLD)
    pair.rotated = run.address != 0 and pair.address not in (0, run.address)
    if run.address or run.length:
        pair.address, pair.measurement = run.address, run.measurement
    now = baseline.recent[pair.runs % RECENT]
    now.time, now.path_id, now.address = run.time, run.path_id, run.address
    now.reached = run.reached
    now.rtt = hops.rtts[run.replies + run.length - 1] if run.length else math.nan


@lean_kernel
def report_open(baseline: Baseline, out: Output) -> None:
    """Adds the departures and the stretch that are still going on."""
    for test in range(4):
        if baseline.departures[test].is_open:
            report(baseline, test, out)
    if baseline.pair[0].runs:
        report_stretch(baseline, 0.0, out)
