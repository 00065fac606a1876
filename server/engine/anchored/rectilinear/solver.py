"""Cut the pipes wherever a clause has one option left, and search the choices that remain.

Reasons are bits: one for each vertex, then one for each open choice. A contradiction undoes the
latest choice among its reasons (conflict-directed backjumping); if there is none, it is a proof.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from server.engine.anchored.faults import find_faults
from server.engine.anchored.instance import AnchoredGraph, RegionNorm
from server.engine.anchored.rectilinear.clauses import (
    Clause,
    Option,
    direction_clauses,
    overlapping_pairs,
    separation_clauses,
)
from server.engine.anchored.rectilinear.orders import Orders
from server.engine.anchored.rectilinear.pipes import Pipes
from server.engine.anchored.rectilinear.placement import place
from server.engine.anchored.rectilinear.rounded import fit_regions
from server.engine.arrays import Ints, Points

_PAIRS_PER_ITEM = 8
"""Past this, overlaps are taken up only once a drawing shows them to be in conflict."""
_TROUBLES_KEPT = 50
"""The latest troublesome clauses are decided first, since contradictions recur in one place."""
_WORK_PER_STEP = 30
"""The solver's operations that count as one of the caller's steps."""
_STEPS_PER_PROGRAM = 300
"""What setting up a linear program is charged, whatever its size."""


@dataclass
class _Decision:
    clause: int
    untried: list[Option]
    reasons: int
    """Why the other options failed."""
    orders_mark: tuple[int, int]
    settled_mark: int


class _ContradictionError(Exception):
    def __init__(self, reasons: int) -> None:
        self.reasons = reasons


class Solver:
    def __init__(self, instance: AnchoredGraph, pipes: Pipes, steps: float) -> None:
        self.instance, self.pipes, self.steps = instance, pipes, steps
        self.orders = Orders(pipes.low, pipes.high)
        self.clauses: list[Clause] = []
        self.watchers: list[list[int]] = [[] for _ in pipes.low]
        self.known_pairs: set[tuple[int, int]] = set()
        self.queue: deque[int] = deque()
        self.queued: set[int] = set()
        self.settled: dict[int, None] = {}
        """The clauses that hold, in the order in which they came to."""
        self.choices: list[_Decision] = []
        self.troubled: list[int] = []
        """Clauses that have failed, the latest last. They are chosen first."""
        self.first_open = 0
        self.dead_ends = 0
        self.rigorous = True

    def solve(self) -> Points | list[int] | None:
        """A drawing, or the vertices whose edges have none, or None if that stays open."""
        if len(empty := np.flatnonzero(self.pipes.low > self.pipes.high)):
            return self._blamed(1 << int((self.pipes.variables == empty[0]).any(axis=1).argmax()))
        most = _PAIRS_PER_ITEM * (len(self.instance) + len(self.instance.edges))
        self._learn(direction_clauses(self.instance, self.pipes))
        self._separate(overlapping_pairs(self.instance, self.pipes, most))
        retry = False
        while self.orders.work < self.steps * _WORK_PER_STEP:
            try:
                if retry:
                    retry = False
                    self._try_next_option()
                self._propagate()
                if (clause := self._open_clause()) is not None:
                    self._choose(clause)
                elif (points := self._realise()) is not None:
                    return points
            except _ContradictionError as contradiction:
                retry = contradiction.reasons >> len(self.instance) > 0
                if not retry:
                    return self._blamed(contradiction.reasons) if self.rigorous else None
                self._backjump(contradiction.reasons)
        return None

    def _separate(self, pairs: Ints) -> bool:
        new = [pair for pair in map(tuple, pairs.tolist()) if pair not in self.known_pairs]
        self.known_pairs.update(new)
        rows = np.array(new, np.int64).reshape(-1, 2)
        self._learn(separation_clauses(self.instance, self.pipes, rows))
        return bool(new)

    def _learn(self, clauses: list[Clause]) -> None:
        for number, clause in enumerate(clauses, len(self.clauses)):
            for variable in {end for option in clause.options for arc in option for end in arc[:2]}:
                self.watchers[variable].append(number)
            self.queue.append(number)
            self.queued.add(number)
        self.clauses += clauses

    def _propagate(self) -> None:
        while self.queue:
            self.queued.remove(clause := self.queue.popleft())
            options, reasons = self._review(clause)
            if len(options) == 1:
                self._take(clause, options[0], reasons)

    def _review(self, clause: int) -> tuple[list[Option], int]:
        """The options still open, and why the others are not. A clause that holds has none."""
        self.orders.work += 4
        options, reasons = [], sum({1 << vertex for vertex in self.clauses[clause].vertices})
        for option in self.clauses[clause].options:
            for arc in option:
                if (refutation := self.orders.refutation(arc)) is not None:
                    reasons |= refutation
                    break
            else:
                if all(map(self.orders.implies, option)):
                    self.settled[clause] = None
                    return [], 0
                options.append(option)
        if not options:
            self.troubled.append(clause)
            raise _ContradictionError(reasons)
        return options, reasons

    def _take(self, clause: int, option: Option, reasons: int) -> None:
        self.settled[clause] = None
        for arc in option:
            if (refutation := self.orders.refutation(arc)) is not None:
                raise _ContradictionError(reasons | refutation)
            for variable in [] if self.orders.implies(arc) else self.orders.add(arc, reasons):
                self.orders.work += len(self.watchers[variable]) // 16
                for other in self.watchers[variable]:
                    if other not in self.settled and other not in self.queued:
                        self.queue.append(other)
                        self.queued.add(other)

    def _open_clause(self) -> int | None:
        if len(self.settled) == len(self.clauses):
            return None
        del self.troubled[:-_TROUBLES_KEPT]
        for clause in reversed(self.troubled):
            if clause not in self.settled:
                return clause
        while self.first_open in self.settled:
            self.first_open += 1
        return self.first_open

    def _choose(self, clause: int) -> None:
        options, reasons = self._review(clause)
        if options:
            choice = _Decision(
                clause, options[::-1], reasons, self.orders.mark(), len(self.settled)
            )
            self.choices.append(choice)
            self._try_next_option()

    def _try_next_option(self) -> None:
        choice = self.choices[-1]
        if len(choice.untried) > 1:
            reasons = 1 << (len(self.instance) + len(self.choices) - 1)
        else:
            reasons = self.choices.pop().reasons
        self._take(choice.clause, choice.untried.pop(), reasons)

    def _backjump(self, reasons: int) -> None:
        self.dead_ends += 1
        latest = reasons.bit_length() - 1
        del self.choices[latest - len(self.instance) + 1 :]
        choice = self.choices[-1]
        choice.reasons |= reasons ^ (1 << latest)
        self.orders.undo(choice.orders_mark)
        while len(self.settled) > choice.settled_mark:
            self.settled.popitem()
        self.queue.clear()
        self.queued.clear()
        self.first_open = 0

    def _realise(self) -> Points | None:
        """Coordinates for the orders taken; None if they bring new conflicts to light."""
        instance, arcs = self.instance, self.orders.arcs
        self.orders.work += _WORK_PER_STEP * (30 + len(instance))
        points, groups = place(instance, self.pipes, [arc for arc, _ in arcs])
        if not instance.holds(points):
            self.orders.work += _WORK_PER_STEP * (_STEPS_PER_PROGRAM + 10 * len(instance))
            fitted = fit_regions(instance, self.pipes, arcs, groups, points)
            if not isinstance(fitted, np.ndarray):
                raise self._in_doubt() if fitted is None else _ContradictionError(fitted)
            points = fitted
        faults = find_faults(instance, points)
        if faults.planar:
            return points
        if not self._separate(np.vstack((faults.contact_pairs, faults.crossing_pairs))):
            raise self._in_doubt()
        return None

    def _in_doubt(self) -> _ContradictionError:
        """Rounding hides whether these orders can be drawn. Others may be; a proof is lost."""
        self.rigorous = False
        return _ContradictionError((1 << len(self.instance) + len(self.choices)) - 1)

    def _blamed(self, reasons: int) -> list[int]:
        """The vertices among the reasons, and the paths that set their pipes."""
        variables = self.pipes.variables
        named = [vertex for vertex in range(len(self.instance)) if reasons >> vertex & 1]
        # In a circle or diamond, a vertex's one path may have been pinned by its other.
        for _ in range(1 if self.instance.metric is RegionNorm.LINF else 2):
            named = np.flatnonzero(np.isin(variables, variables[named]).any(axis=1)).tolist()
        return named
