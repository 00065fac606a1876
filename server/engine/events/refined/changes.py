"""A change: all that one pair showed at one moment, and the places that it points to."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise, product

from msgspec.structs import replace

from server.addresses import is_local
from server.engine.events.refined.context import LEFT, TAKEN, Context, Mark
from server.engine.events.refined.departures import Departure, Test
from server.engine.events.refined.runs import key_of
from server.records import SILENT_HOP
from server.records.events import Sample

_LATE_ROUNDS = 2.5
"""Loss may pass a round or two unseen, so its departure can begin this much after the others."""
_BRIEF = 0.6
"""The most of the threshold that one switch of a flap can add."""
_CONVERGING_ROUNDS = 5
"""With quick rounds, convergence is given no more than this, so that incidents stay apart."""


class Change:
    def __init__(
        self, departures: Sequence[Departure], context: Context, lead: Departure | None = None
    ) -> None:
        self.departures = departures
        self.lead = lead or max(departures, key=lambda it: (it.evidence, -it.test))
        self.pair, self.evidence = self.lead.pair, max(it.evidence for it in departures)
        self.start, self.end = self.lead.before.time, self.lead.after.time
        self.slack = min(context.convergence, _CONVERGING_ROUNDS * self.lead.period)
        if self.lead.test is Test.LOSS:
            self.slack += _LATE_ROUNDS * self.lead.period
        elif self.lead.test is Test.REACH and self.lead.figures:
            # A pair that misses its target now and then may date an outage a few rounds off.
            self.slack += min(_LATE_ROUNDS, 10 * min(self.lead.figures)) * self.lead.period
        self._context = context

    def of(self, test: Test) -> Departure | None:
        return next((it for it in self.departures if it.test is test), None)

    def followed_by(self, later: "Change") -> "Change":
        """Both as one: the pair showed one signal after another, or passed a route on its way."""
        return Change([*self.departures, *later.departures], self._context, self.lead)

    def can_follow(self, other: "Change") -> bool:
        """Whether it may be a second sign of what another change of its pair showed."""
        if abs(self.end - other.end) > _LATE_ROUNDS * self.lead.period + self.slack:
            return False
        return all(_agree(*two) for two in product(self.departures, other.departures))

    def distance(self, time: float) -> float:
        return self.start - time if time < self.start else max(time - self.end, 0.0)

    @property
    def order(self) -> tuple[object, ...]:
        return self.end, self.pair.identity, self.lead.test

    @cached_property
    def marks(self) -> frozenset[Mark]:
        """The places that it points to."""
        return frozenset(mark for it in self.departures for mark in self._marks_of(it))

    @cached_property
    def crossed(self) -> frozenset[Mark]:
        """For delay and loss, which one pair locates only roughly: every place that may be why."""
        crossed: set[Mark] = set()
        for it in self.departures:
            if it.test in (Test.DELAY, Test.LOSS) and it.sign > 0:
                hops, place = self._harmed_route(it)
                crossed.update(
                    self._places(LEFT, hops[max(place - 4, 0) * (it.test is Test.DELAY) :])
                )
            if it.test is Test.DELAY:
                old, new = self.route(it.before), self.route(it.after)
                for side, own, other in ((LEFT, old, new), (TAKEN, new, old)):
                    crossed.update(
                        Mark(side, 0, key_of(hop), self._owner(hop))
                        for hop in own
                        if hop not in other
                    )
        return self.marks | crossed

    @cached_property
    def names(self) -> dict[int, str]:
        """The address of each key in its paths. The target's key stands for all its addresses."""
        samples = [sample for it in self.departures for sample in (it.before, it.after)]
        names = {key_of(hop): hop for sample in samples for hop in self.route(sample)}
        return names | {key_of(self.pair.target): self.lead.address or self.pair.target}

    def route(self, sample: Sample) -> list[str]:
        """The hops that answered, with the pair's target last if it did."""
        standing_for = self._context.declared.standing_for
        hops = [it for it in sample.path.split() if it != SILENT_HOP]
        hops = [standing_for.get(it, it) for it in hops] if standing_for else hops
        if sample.reached:
            hops[-1:] = [self.pair.target]
        return hops

    def _marks_of(self, departure: Departure) -> Iterator[Mark]:
        if departure.test is Test.ROUTE:
            old, new = self.route(departure.before), self.route(departure.after)
            yield from self._detour(LEFT, departure.left, old, new, departure.taken)
            yield from self._detour(TAKEN, departure.taken, new, old, departure.left)
        elif departure.test is Test.REACH:
            side = -departure.sign
            whole, short = (departure.before, departure.after)[:: departure.sign]
            hops, answered = self.route(whole), set(self.route(short))
            kept = max((n for n, hop in enumerate(hops) if hop in answered), default=-1)
            if not whole.reached:
                hops.append(self.pair.target)
            yield from self._places(side, hops[max(kept, 0) :], with_first=kept < 0)
        else:
            hops, place = self._harmed_route(departure)
            yield from self._places(
                -departure.sign, hops[max(place - 1, 0) : place + 1], place == 0
            )

    def _harmed_route(self, departure: Departure) -> tuple[list[str], int]:
        """The fuller of its two routes that has the suspect, and the suspect's place in it."""
        routes = [self.route(departure.after), self.route(departure.before)]
        for hops in routes if departure.test is Test.DELAY else routes[::-1]:
            for place, hop in enumerate(hops):
                if key_of(hop) == departure.suspect:
                    return hops, place
        hops = max(routes, key=len)
        return hops, len(hops) - 1

    def _detour(
        self,
        side: int,
        keys: Sequence[int],
        own: list[str],
        other: list[str],
        theirs: Sequence[int],
    ) -> Iterator[Mark]:
        """One side's marked hops, and its links from where the routes part to where they meet."""
        named = {key_of(hop): hop for hop in own}
        for key in [it for it in keys if it in named] or keys:
            yield Mark(side, 0, key, self._owner(named[key]) if key in named else "")
        shared = set(own) & set(other)
        for is_shared, run in groupby(enumerate(other), lambda it: it[1] in shared):
            places = [place for place, _ in run]
            if is_shared or not any(key_of(other[place]) in theirs for place in places):
                continue
            first = own.index(other[places[0] - 1]) if places[0] else 0
            last = own.index(other[places[-1] + 1]) if places[-1] + 1 < len(other) else len(own) - 1
            yield from self._links(side, own[first : last + 1])
        for near, far in pairwise(own):
            if key_of(far) in keys or key_of(near) in keys:
                yield from self._links(side, (near, far))

    def _places(self, side: int, hops: list[str], with_first: bool = True) -> Iterator[Mark]:
        for hop in hops[not with_first :]:
            yield Mark(side, 0, key_of(hop), self._owner(hop))
        yield from self._links(side, hops)

    def _links(self, side: int, hops: Sequence[str]) -> Iterator[Mark]:
        """A link with one public end is the same link for every probe."""
        for near, far in pairwise(hops):
            if near != far:
                yield Mark(side, key_of(near), key_of(far), self._owner(near) and self._owner(far))

    def _owner(self, hop: str) -> str:
        """Where the target is private too, all probes see the same private routers."""
        if hop == self.pair.target or not self._context.is_private(hop):
            return ""
        return "" if self.lead.address and is_local(self.lead.address) else self.pair.probe


def pool_repeats(departures: Sequence[Departure]) -> list[Departure]:
    """Three or more short departures in quick succession each get the evidence of all: a flap.

    Each repeat pays for the rounds in which it could have come by chance.
    """
    chains: dict[str, list[Departure]] = {}
    wanted = {it.repeated_key for it in departures if it.repeats}
    linked = (it for it in departures if it.repeats or (wanted and it.key in wanted))
    for it in sorted(linked, key=lambda it: it.after.time):
        chain = chains.get(it.repeated_key or "", [])
        chain = chains[it.key] = chain if chain and chain[-1].until < it.after.time else []
        chain.append(it)
    pooled: dict[int, Departure] = {}
    for chain in chains.values():
        if len(chain) >= 3:
            gaps = (max(b.after.time - a.until, 0) / max(b.period, 1) for a, b in pairwise(chain))
            total = sum(min(it.evidence, _BRIEF * it.threshold) for it in chain) - sum(
                math.log(2 + gap) for gap in gaps
            )
            if total >= chain[0].threshold:
                pooled |= {id(it): replace(it, evidence=max(it.evidence, total)) for it in chain}
    return [pooled.get(id(it), it) for it in departures]


def changes_of(departures: Iterable[Departure], context: Context) -> list[Change]:
    """Join the departures that a pair's tests made at one moment."""
    changes, together = [], list[Departure]()
    for it in sorted(departures, key=lambda it: (it.pair.identity, it.after.time, it.test)):
        if together and not _belongs(it, together):
            changes.append(Change(together, context))
            together = []
        together.append(it)
    if together:
        changes.append(Change(together, context))
    return sorted(changes, key=lambda it: it.order)


def _agree(one: Departure, other: Departure) -> bool:
    if one.test is not other.test:
        return one.sign * other.sign >= 0
    first, second = sorted((one, other), key=lambda it: it.after.time)
    return one.test is Test.ROUTE and not first.ending and first.key not in second.undone_keys


def _belongs(later: Departure, together: list[Departure]) -> bool:
    first = together[0]
    if later.pair.id != first.pair.id:
        return False
    if any(it.test is later.test or it.sign * later.sign < 0 for it in together):
        return False
    gap = later.after.time - first.after.time
    is_firm = all(it.undoes or 2 * it.evidence >= it.threshold for it in (first, later))
    is_alike = bool(first.undoes) == bool(later.undoes)
    return gap == 0 or (is_firm and is_alike and gap <= _LATE_ROUNDS * later.period)
