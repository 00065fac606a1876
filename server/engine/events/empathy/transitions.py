"""Phase 1: each pair's transitions, with the addresses of the part that changed."""

from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Ints
from server.engine.events.empathy.routes import Routes
from server.engine.paths.history import History
from server.kernels import kernel

PRE, POST = 0, 1


@dataclass(frozen=True)
class ChangedSets:
    """The transition from row `rows[k] - 1` to row `rows[k]` has `addresses[k]` in its set."""

    rows: Ints
    """Ascending."""
    addresses: Ints
    """Extended addresses: twice the vertex, plus PRE or POST."""


def find_transitions(routes: Routes, history: History) -> ChangedSets:
    # Two runs in one instant make a transition that is never active.
    differs = (np.diff(routes.route) != 0) & (np.diff(history.time) > 0)
    differs[history.pair_starts[1:-1] - 1] = False
    rows = np.flatnonzero(differs) + 1
    found = _changed_sets(rows, routes.route, routes.starts, routes.vertices).reshape(-1, 2)
    return ChangedSets(found[:, 0].copy(), found[:, 1].copy())


@kernel
def _changed_sets(rows: Ints, route: Ints, starts: Ints, vertices: Ints) -> Ints:
    found = [0][:0]
    for row in rows:
        old = vertices[starts[route[row - 1]] : starts[route[row - 1] + 1]]
        new = vertices[starts[route[row]] : starts[route[row] + 1]]
        shorter = min(len(old), len(new))
        head = tail = 0
        while head < shorter and old[head] == new[head]:
            head += 1
        while head + tail < shorter and old[-1 - tail] == new[-1 - tail]:
            tail += 1
        if head == len(old) == len(new):
            continue
        for tag, path in enumerate((old, new)):
            # The shared hop at either end belongs to the changed part, as in figure 5.1.
            part = path[head - 1 : len(path) - max(tail - 1, 0)]
            for place, vertex in enumerate(part):
                if vertex not in part[:place]:
                    found.append(row)
                    found.append(2 * vertex + tag)
    return np.array(found)
