"""How evidence is counted, and how a departure is opened and closed. Evidence is in nats."""

import math

from server.engine.events.refined.tracking.state import (
    AFTER,
    BACK,
    BEFORE,
    LAST,
    MOST_MARKED,
    MOST_UNDONE,
    RECENT,
    Baseline,
    Output,
    Record,
)
from server.kernels import inner_kernel

RUN_SHARE = 0.4
"""The most of the threshold that one traceroute can give, so that a pair alone needs three."""
CONFIRMING = 1.6
"""Thresholds of evidence at which a departure becomes the pair's new baseline."""
NOTABLE = 4.5
"""Evidence (one chance in 90) from which any departure is compared with those of others."""
MEMORY = 256.0
"""Runs after which all counts are halved, so that a baseline follows slow change."""
LONGEST_OPEN = 12
"""Runs after which a departure that has lasted becomes the baseline, whatever its evidence."""
_REPEAT_ROUNDS = 4.5
_BEYOND_ORDER = 1.5
"""How much more the size of a change may say than the order of the runs alone."""


@inner_kernel
def bounded(evidence: float, history: float, runs: float) -> float:
    """With little history there is little evidence, however long a departure lasts.

    If the order of the runs were chance, those that depart would come last once in C(n + k, k).
    """
    orders = math.lgamma(history + runs + 1) - math.lgamma(history + 1) - math.lgamma(runs + 1)
    return float(min(evidence, _BEYOND_ORDER * orders))


@inner_kernel
def surprise(pair: Record, chance: float) -> float:
    """The evidence of one run that had this chance under the baseline."""
    return float(min(-math.log(chance), RUN_SHARE * pair.threshold))


@inner_kernel
def open_departure(baseline: Baseline, test: int, sign: int, start: int) -> Record:
    """Begin a departure whose first run had the number `start`."""
    pair, departure = baseline.pair[0], baseline.departures[test]
    start = max(start, pair.runs - RECENT + 2, 1)
    is_repeat = departure.sign == sign and is_soon(baseline, test, start)
    departure.repeats = onset_time(baseline, test) if is_repeat else 0
    for place in range(MOST_MARKED):
        departure.left[place] = departure.taken[place] = 0
    for place in range(MOST_UNDONE):
        departure.undoes[place] = 0
    departure.test, departure.sign, departure.start = test, sign, start
    departure.suspect = departure.runs = departure.lapses = 0
    departure.evidence = departure.sum = departure.closed_at = 0
    departure.before = departure.after = math.nan
    departure.history = min(start, MEMORY)
    departure.threshold, departure.period = pair.threshold, pair.period
    departure.is_open = True
    departure.is_notable = departure.is_faint = departure.is_reversed = False
    baseline.snapshots[4 * test + BEFORE] = baseline.recent[(start - 1) % RECENT]
    baseline.snapshots[4 * test + AFTER] = baseline.recent[start % RECENT]
    return departure


@inner_kernel
def is_soon(baseline: Baseline, test: int, run: int) -> bool:
    """Whether the test's last departure went back only a few rounds before this run."""
    departure, ended = baseline.departures[test], baseline.snapshots[4 * test + BACK].time
    is_recent = (
        baseline.recent[run % RECENT].time - ended <= _REPEAT_ROUNDS * baseline.pair[0].period
    )
    return bool(departure.is_reversed and departure.is_notable and is_recent)


@inner_kernel
def onset_time(baseline: Baseline, test: int) -> float:
    return float(baseline.snapshots[4 * test + AFTER].time)


@inner_kernel
def note_lapse(baseline: Baseline, test: int) -> None:
    """This run does not show the open departure. The first such run dates its end."""
    departure, now = baseline.departures[test], baseline.pair[0].runs
    if departure.lapses == 0:
        baseline.snapshots[4 * test + LAST] = baseline.recent[(now - 1) % RECENT]
        baseline.snapshots[4 * test + BACK] = baseline.recent[now % RECENT]
    departure.lapses += 1


@inner_kernel
def close_departure(baseline: Baseline, test: int, is_reversed: bool, out: Output) -> None:
    departure = baseline.departures[test]
    departure.is_open, departure.is_reversed = False, is_reversed
    departure.closed_at = baseline.recent[baseline.pair[0].runs % RECENT].time
    report(baseline, test, out)


@inner_kernel
def report(baseline: Baseline, test: int, out: Output) -> None:
    if baseline.departures[test].is_notable:
        count = out.counts[0]
        out.departures[count] = baseline.departures[test]
        for place in range(4):
            out.snapshots[4 * count + place] = baseline.snapshots[4 * test + place]
        out.counts[0] += 1
