"""Fill in hops whose replies were lost, from the same probe's other traceroutes."""

from collections import Counter
from dataclasses import replace
from itertools import chain, groupby, pairwise

import numpy as np

from server.engine.paths.history import SILENT, History, Paths

Path = tuple[int, ...]

_WITNESSES = 200
"""Only a pair's commonest paths are consulted, which bounds the work under heavy balancing."""


def fill_lost_replies(history: History) -> History:
    """The same history without the silence that other traceroutes explain. Filled hops have no RTT.

    A silent stretch gets the hops that the pair has been seen to have between the same two
    neighbours. A single traceroute that lacks only the target's reply gets that too.
    """
    paths = [tuple(history.paths[path].tolist()) for path in range(len(history.paths))]
    rows = [paths[path] for path in history.path.tolist()]
    for first, last in pairwise(history.pair_starts.tolist()):
        rows[first:last] = _fill_pair(rows[first:last])
    cut = [row for row in _lone_failures(history) if _lacks_last_hop(rows, row)]
    for row in cut:
        rows[row] += rows[row - 1][-1:]

    numbers = {path: number for number, path in enumerate(paths)}
    path = np.array([numbers.setdefault(row, len(numbers)) for row in rows], np.int64)
    starts = np.cumsum([0, *map(len, numbers)])
    hops = np.fromiter(chain.from_iterable(numbers), np.int64, starts[-1])
    reached, rtt, hop_rtts = history.reached.copy(), history.rtt.copy(), history.hop_rtts
    reached[cut], rtt[cut] = True, np.nan
    if hop_rtts is not None:
        hop_rtts = np.insert(hop_rtts, history.rtt_starts[1:][cut], np.nan)
    sent, answered = history.hop_sent, history.hop_answered
    if sent is not None and answered is not None:
        ends = history.rtt_starts[1:][cut]
        sent, answered = np.insert(sent, ends, 1), np.insert(answered, ends, 0)
    filled = replace(history, paths=Paths(history.paths.addresses, starts, hops), path=path)
    return replace(
        filled, reached=reached, rtt=rtt, hop_rtts=hop_rtts, hop_sent=sent, hop_answered=answered
    )


def _fill_pair(rows: list[Path]) -> list[Path]:
    """The previous traceroute's hops are preferred, so that a lost reply is never a change."""
    witnesses = [path for path, _ in Counter(rows).most_common(_WITNESSES)]
    known: dict[tuple[int, Path], list[Path]] = {}
    filled: list[Path] = []
    for path in rows:
        for start, end in _silences(path) if SILENT in path else ():
            # The window holds the stretch and the hop on each side, where there is one.
            window = slice(max(start - 1, 0), end + 1)
            if (key := (window.start, path[window])) not in known:
                known[key] = _fullest([other[window] for other in witnesses], path[window])
            previous = filled[-1][window] if filled else None
            hops = previous if previous is not None and previous in known[key] else known[key][0]
            path = path[: window.start] + hops + path[window.stop :]
        filled.append(path)
    return filled


def _silences(path: Path) -> list[tuple[int, int]]:
    runs = groupby(range(len(path)), lambda place: path[place] == SILENT)
    stretches = [list(places) for is_silent, places in runs if is_silent]
    return [(places[0], places[-1] + 1) for places in stretches]


def _fullest(candidates: list[Path], hops: Path) -> list[Path]:
    fitting = [
        other
        for other in dict.fromkeys([*candidates, hops])
        if len(other) == len(hops)
        and all(hop in (SILENT, seen) for hop, seen in zip(hops, other, strict=True))
    ]
    fewest = min(other.count(SILENT) for other in fitting)
    return [other for other in fitting if other.count(SILENT) == fewest]


def _lone_failures(history: History) -> list[int]:
    """The rows that did not reach the target, between two of the same pair that did."""
    is_lone = ~history.reached & np.roll(history.reached, 1) & np.roll(history.reached, -1)
    is_lone[history.pair_starts[:-1]] = is_lone[history.pair_starts[1:] - 1] = False
    return list(np.flatnonzero(is_lone).tolist())


def _lacks_last_hop(rows: list[Path], row: int) -> bool:
    """Whether it ends in a hop from which a neighbouring traceroute went straight to the target."""
    hops = rows[row]
    return any(
        len(other) == len(hops) + 1 and other[-2:-1] == hops[-1:]
        for other in (rows[row - 1], rows[row + 1])
    )
