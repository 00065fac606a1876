"""Cuts a series of RTTs into the segments that explain it best.

A segment has a level and a spread. Its samples follow a Student t distribution that is wider above
the level than below, as queues only add delay. Among a grid of levels and spreads, and a state for
no answer, Viterbi's algorithm finds the sequence of least cost, when a change costs `_PENALTY`.
Spikes lie in the tails, so they make no segment, and a small shift makes one if it lasts.
"""

import math
from itertools import pairwise

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.paths.history import SILENT, History
from server.kernels import kernel

_PENALTY = 16.0
"""Nats."""
_LEAST_SPREAD, _LEAST_SHARE = 0.1, 0.004
"""The finest spread: in milliseconds, and as a share of the level."""
_SPREADS = (1.0, 3.0, 9.0, 27.0, 81.0)
_ABOVE = 2.0
"""How much wider a segment is above its level."""
_FREEDOM = 3.0
_WORST = 8.0
"""The most nats that one sample costs, so that it takes several to make a segment."""
_MOST_LEVELS = 200


def end_rtts(history: History, rows: Ints) -> Floats:
    """To the target, or where that mostly stays silent, to the commonest last hop. Else NaN."""
    reached = history.reached[rows]
    if 2 * reached.sum() >= len(rows):
        return np.where(reached, history.rtt[rows], np.nan)
    paths = [history.paths[path] for path in history.path[rows].tolist()]
    lasts = [path[-1] for path in paths if len(path) and path[-1] != SILENT]
    rtts = np.full(len(rows), np.nan)
    if lasts:
        usual = np.bincount(lasts).argmax()
        for place, (row, path) in enumerate(zip(rows.tolist(), paths, strict=True)):
            if len(found := np.flatnonzero(path == usual)):
                rtts[place] = history.rtts_of(row)[found[-1]]
    return rtts


def find_changes(rtts: Floats) -> list[tuple[int, float | None, float | None]]:
    """The first sample after each change, with the medians before and after. NaN is no answer."""
    answered = rtts[np.isfinite(rtts)]
    if not len(answered):
        return []
    levels = _levels(answered)
    spreads = np.outer(np.maximum(_LEAST_SPREAD, _LEAST_SHARE * levels), _SPREADS).ravel()
    starts = _best_segments(rtts, np.repeat(levels, len(_SPREADS)), spreads)
    medians = [_median(rtts[a:b]) for a, b in pairwise([*starts.tolist(), len(rtts)])]
    return list(zip(starts[1:].tolist(), medians, medians[1:], strict=False))


def _median(rtts: Floats) -> float | None:
    answered = rtts[np.isfinite(rtts)]
    return round(float(np.median(answered)), 3) if 2 * len(answered) > len(rtts) else None


def _levels(rtts: Floats) -> Floats:
    """The values that occur, rounded to half the finest spread, or coarser if they are too many."""
    knee = _LEAST_SPREAD / _LEAST_SHARE
    steps = (
        np.where(rtts < knee, rtts / knee, 1 + np.log(np.maximum(rtts, knee) / knee)) / _LEAST_SHARE
    )
    width = 0.5
    while len(firsts := np.unique(np.round(steps / width), return_index=True)[1]) > _MOST_LEVELS:
        width *= 1.5
    return np.asarray(rtts[firsts], np.float64)


@kernel
def _best_segments(rtts: Floats, levels: Floats, spreads: Floats) -> Ints:
    """Where each segment starts. The state after the last level is that of no answer."""
    states = len(levels)
    costs, entered = np.zeros(states + 1), np.zeros(states + 1, np.int64)
    last_start = np.zeros(len(rtts), np.int64)
    widths = np.log(spreads / spreads[:: len(_SPREADS)].repeat(len(_SPREADS)))
    best = 0.0
    for sample, rtt in enumerate(rtts):
        switching, best = best + _PENALTY, math.inf
        for state in range(states + 1):
            if switching < costs[state]:
                costs[state], entered[state] = switching, sample
            if math.isnan(rtt) or state == states:
                costs[state] += 0.0 if math.isnan(rtt) and state == states else _WORST
            else:
                error = (rtt - levels[state]) / spreads[state]
                error = error / _ABOVE if error > 0 else error
                square = error * error / _FREEDOM
                tail = (_FREEDOM + 1) / 2 * math.log1p(square) if square < 500 else _WORST
                costs[state] += min(widths[state] + tail, _WORST)
            if costs[state] < best:
                best, last_start[sample] = costs[state], entered[state]
    starts = [last_start[-1]]
    while starts[-1]:
        starts.append(last_start[starts[-1] - 1])
    return np.array(starts[::-1])
