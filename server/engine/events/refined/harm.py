"""What a group's incident did to traffic, and how much that matters."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean, median

from server.engine.events.refined.changes import Change
from server.engine.events.refined.departures import Departure, Test
from server.engine.events.refined.tracking.delay import LEAST_MILLISECONDS, LEAST_SHARE
from server.records.events import Effect, Effects, Severity, Signal

_PROVED = 0.6
"""The share of the threshold that a signal needs for each eight pairs."""
_OUTAGE_PAIRS = 5
_MANY_PAIRS = 5
_MAJOR_RISES = {True: (10.0, 0.2), False: (50.0, 0.5)}
"""The ms and the share by which RTT must rise to be MAJOR: for many pairs, and for few."""
_MAJOR_LOSS = 0.2
_LEAST_FOR_MEDIAN = 3
"""From this many pairs, one run of each says how the RTT changed."""


def proved_tests(changes: Sequence[Change]) -> set[Test]:
    """The tests with evidence of their own. A spike that came along by chance is no signal."""
    totals = {test: sum(it.evidence for c in changes if (it := c.of(test))) for test in Test}
    enough = _PROVED * min((it.lead.threshold for it in changes), default=0.0)
    least = min(enough * max(1, len(changes) / 8), max(totals.values()))
    return {test for test, total in totals.items() if total >= least and total > 0}


def measure_harm(changes: Sequence[Change], tests: set[Test], *, flaps: bool) -> Effects:
    """A signal counts when a quarter of the pairs show it; for delay and loss, a third."""
    count = len(changes)
    found = {
        test: [it for change in changes if test in tests and (it := change.of(test))]
        for test in Test
    }
    is_lossy = bool(_prevailing(found[Test.LOSS], count / 3))
    reach = _prevailing(found[Test.REACH], 0.6 * count if is_lossy else count / 4)
    cut_off = {it.pair.id for it in reach}
    loss = _prevailing([it for it in found[Test.LOSS] if it.pair.id not in cut_off], count / 3)
    delay = _prevailing(found[Test.DELAY], count / 3)
    rtts = _comparable_rtts([it for it in changes if it.pair.id not in cut_off])
    before, after, change = _medians(rtts if 2 * len(reach) <= count else [])
    is_clear = abs(change or 0) > max(
        LEAST_MILLISECONDS, LEAST_SHARE * min(before or 0, after or 0)
    )
    if delay and not is_clear:
        before, after, change = _medians([it.figures for it in delay if it.figures])
    has_delay = bool(delay) or (is_clear and len(rtts) >= _LEAST_FOR_MEDIAN)

    shown = {
        Signal.PATH: 3 * len(found[Test.ROUTE]) >= count,
        Signal.REACHABILITY: bool(reach),
        Signal.DELAY: has_delay,
        Signal.LOSS: bool(loss),
    }
    signals = [signal for signal, holds in shown.items() if holds] or [Signal.PATH]
    signs = [*(it[0].sign for it in (reach, loss) if it), *([change or 0] if has_delay else [])]
    effect = Effect.NEUTRAL if not signs else Effect.WORSE if signs[0] > 0 else Effect.BETTER
    losses = [it.figures for it in loss if it.figures]
    losses = losses or [(float(it.sign < 0), float(it.sign > 0)) for it in reach]
    loss_before = round(fmean(it[0] for it in losses), 3) if losses else None
    loss_after = round(fmean(it[1] for it in losses), 3) if losses else None
    lost = sum(it.sign > 0 and it.before.reached for it in reach)
    regained = sum(it.sign < 0 and it.after.reached for it in reach)

    least, share = _MAJOR_RISES[count >= _MANY_PAIRS]
    if effect is not Effect.WORSE:
        severity = Severity.MINOR if flaps else Severity.INFO
    elif lost >= _OUTAGE_PAIRS:
        severity = Severity.CRITICAL
    elif (
        lost
        or len(reach) > 1
        or (loss and (loss_after or 0) - (loss_before or 0) >= _MAJOR_LOSS)
        or (has_delay and (change or 0) > max(least, share * (before or 0)))
    ):
        severity = Severity.MAJOR
    else:
        severity = Severity.MINOR
    all_signals = (*signals, *[Signal.FLAPPING] * flaps)
    rtt = before, after, change
    return Effects(severity, *rtt, lost, regained, all_signals, effect, loss_before, loss_after)


def _prevailing(departures: list[Departure], least: float) -> list[Departure]:
    sign = 1 if sum(it.sign for it in departures) >= 0 else -1
    alike = [it for it in departures if it.sign == sign]
    return alike if len(alike) >= least else []


def _medians(
    rtts: Sequence[tuple[float, float]],
) -> tuple[float | None, float | None, float | None]:
    if not rtts:
        return None, None, None
    before, after = (round(median(column), 3) for column in zip(*rtts, strict=True))
    return before, after, round(median(new - old for old, new in rtts), 3)


def _comparable_rtts(changes: Sequence[Change]) -> list[tuple[float, float]]:
    """RTTs to the target, or to one and the same hop.

    Where an anycast target never answers, a hop at which several probes end stands for it.
    """
    ends = [
        [(change.route(it) or [""])[-1] for it in (change.lead.before, change.lead.after)]
        for change in changes
    ]
    probes = Counter(
        hop
        for hop, _ in {
            (hop, it.pair.probe) for it, two in zip(changes, ends, strict=True) for hop in two
        }
    )
    rtts = []
    for change, (old, new) in zip(changes, ends, strict=True):
        before, after, delay = change.lead.before, change.lead.after, change.of(Test.DELAY)
        stand_in = change.of(Test.ROUTE) and not before.reached and not after.reached
        if delay and delay.figures:
            rtts.append(delay.figures)
        elif before.rtt is None or after.rtt is None:
            continue
        elif old == new or (stand_in and min(probes[old], probes[new]) >= _LEAST_FOR_MEDIAN):
            rtts.append((before.rtt, after.rtt))
    return rtts
