"""Fill in hops whose replies were lost, from the same probe's other traceroutes."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from server.engine.paths.history import SILENT, History

_CANDIDATES = 64
"""Only a pair's commonest paths are considered, which bounds the work under heavy balancing."""


def fill_lost_replies(history: History) -> History:
    """Replace each path that has silent hops by one that answers there and agrees elsewhere.

    The previous traceroute's path is preferred, so that a lost reply is never a change. Lengths
    stay as they are: a path that stops short still stops short.
    """
    paths = [tuple(history.paths[path].tolist()) for path in range(len(history.paths))]
    filled = history.path.tolist()
    for first, last in pairwise(history.pair_starts.tolist()):
        covers = _covers(Counter(filled[first:last]), paths)
        previous = -1
        for row in range(first, last):
            if options := covers.get(filled[row]):
                filled[row] = previous if previous in options else options[0]
            previous = filled[row]
    return replace(history, path=np.array(filled, np.int64))


def _covers(uses: Counter[int], paths: list[tuple[int, ...]]) -> dict[int, list[int]]:
    """For each path with silence, the fullest paths that explain it, commonest first."""
    by_length: dict[int, list[int]] = defaultdict(list)
    for path, _ in uses.most_common(_CANDIDATES):
        by_length[len(paths[path])].append(path)
    covers = {}
    for path in uses:
        if SILENT in (hops := paths[path]):
            fitting = [
                other
                for other in by_length[len(hops)]
                if all(
                    hop in (SILENT, known) for hop, known in zip(hops, paths[other], strict=True)
                )
            ]
            fewest = min((paths[other].count(SILENT) for other in fitting), default=0)
            covers[path] = [other for other in fitting if paths[other].count(SILENT) == fewest]
    return covers
