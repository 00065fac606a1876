"""Inequalities between variables in intervals, kept consistent, with undo.

Bounds are ranks, so nothing is rounded: 2r is the r-th distinct value, and 2r + 1 is the open
gap above it. Every derived fact carries its reasons, as the bits of an integer.
"""

from typing import NamedTuple

import numpy as np

from server.engine.arrays import Floats


class Arc(NamedTuple):
    """`lower < upper`, or `lower <= upper` when not strict."""

    lower: int
    upper: int
    strict: bool


class Orders:
    def __init__(self, low: Floats, high: Floats) -> None:
        ranks = 2 * np.unique(np.concatenate((low, high)), return_inverse=True)[1]
        # Upper bounds are negated, so that one rule tightens both sides.
        self._bounds: list[list[int]] = [ranks[: len(low)].tolist(), (-ranks[len(low) :]).tolist()]
        self._reasons = [[0] * len(low), [0] * len(low)]
        self._links: list[list[list[tuple[int, bool, int]]]] = [[[] for _ in low] for _ in range(2)]
        self._cuts: list[tuple[int, int, int, int]] = []
        self.arcs: list[tuple[Arc, int]] = []
        """Those added, each with its reasons."""
        self.work = 0

    def implies(self, arc: Arc) -> bool:
        return self._proof(*arc) is not None

    def refutation(self, arc: Arc) -> int | None:
        """The reasons why the arc cannot hold; None if it can."""
        return self._proof(arc.upper, arc.lower, not arc.strict)

    def add(self, arc: Arc, reasons: int) -> list[int]:
        """Add an arc that has no refutation, and return the variables that it affects."""
        self.arcs.append((arc, reasons))
        self._links[0][arc.lower].append((arc.upper, arc.strict, reasons))
        self._links[1][arc.upper].append((arc.lower, arc.strict, reasons))
        return self._spread(0, arc.lower) + self._spread(1, arc.upper)

    def mark(self) -> tuple[int, int]:
        return len(self.arcs), len(self._cuts)

    def undo(self, mark: tuple[int, int]) -> None:
        while len(self.arcs) > mark[0]:
            arc, _ = self.arcs.pop()
            self._links[0][arc.lower].pop()
            self._links[1][arc.upper].pop()
        while len(self._cuts) > mark[1]:
            side, variable, bound, reasons = self._cuts.pop()
            self._bounds[side][variable], self._reasons[side][variable] = bound, reasons

    def _spread(self, side: int, start: int) -> list[int]:
        bounds, reasons, changed = self._bounds[side], self._reasons[side], [start]
        for variable in changed:
            for other, strict, because in self._links[side][variable]:
                if bounds[variable] | strict > bounds[other]:
                    self._cuts.append((side, other, bounds[other], reasons[other]))
                    bounds[other] = bounds[variable] | strict
                    reasons[other] = reasons[variable] | because
                    changed.append(other)
        return changed

    def _proof(self, lower: int, upper: int, strict: bool) -> int | None:
        """The reasons why an arc must hold: the bounds say so, or a chain of arcs does."""
        low, minus_high = self._bounds
        # Two variables in one open gap may come in either order.
        if -minus_high[lower] + (strict | low[upper] & 1) <= low[upper]:
            return self._reasons[1][lower] | self._reasons[0][upper]
        pending, seen = [(lower, strict, 0)], set()
        while pending:
            variable, owed, reasons = pending.pop()
            if variable == upper and not owed:
                return reasons
            self.work += 1
            for other, is_strict, because in self._links[0][variable]:
                state = other, owed and not is_strict
                on_the_way = low[other] <= low[upper] and minus_high[other] >= minus_high[upper]
                if on_the_way and state not in seen:
                    seen.add(state)
                    pending.append((*state, reasons | because))
        return None
