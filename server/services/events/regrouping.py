"""The second half of live inference: find the events again wherever a departure may have changed.

Only the departures that belong with those are followed up: the other members of their events, their
onsets and recoveries, and the events with which they may make a flap. So the work does not grow
with the history.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import msgspec

from server.engine.events.refined.departures import REVERSAL, Departure, Pair, Stretch
from server.engine.events.refined.episodes import hold_of
from server.records.events import Finding
from server.services.core.runtime import Runtime
from server.services.events.tracking import Method, Tracked, events_of
from server.store import baselines, departures, event_writer
from server.store.baselines import Range
from server.store.database import Transaction
from server.store.departures import Outline
from server.store.event_writer import Known

_MOST_PASSES = 4
_MARGIN_ROUNDS, _LONGEST_ROUND = 4, 6 * 3600.0
"""A departure is judged among those within this many of its rounds, and twice the convergence."""


@dataclass
class Regrouped:
    findings: list[Finding]
    """All that were found, with links among them."""
    chosen: list[int]
    """The positions of those that were looked for. The others may lack some of their departures."""
    known: list[Known]
    """The stored events that the chosen ones replace."""


def merged(ranges: Iterable[Range]) -> list[Range]:
    joined: list[Range] = []
    for first, last in sorted(ranges):
        if joined and first <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], last)
        else:
            joined.append((first, last))
    return joined


def keys_of(signature: Iterable[str]) -> set[str]:
    return {key.removesuffix(REVERSAL) for key in signature}


class _Kin:
    """A growing set of departures that belong together, with the stored events that hold them."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        self.keys: set[str] = set()
        self.outlines: list[Outline] = []
        self.events: dict[int, Known] = {}

    async def add(self, keys: set[str], outlines: Sequence[Outline] = ()) -> None:
        """`outlines` spares looking those up, and may hold some that are no longer stored."""
        self.outlines += outlines
        at_hand = {it.key for it in outlines}
        keys = keys | at_hand | {key for it in outlines for key in it.undoes or ()}
        while keys := keys - self.keys:
            self.keys |= keys
            found = await departures.outlines_of(self._tx, keys - at_hand, keys)
            events = await event_writer.made_of(self._tx, [*keys, *(it + REVERSAL for it in keys)])
            self.outlines += found
            self.events |= {it.id: it for it in events}
            keys = {key for it in found for key in (it.key, *(it.undoes or ()))}
            keys |= keys_of(key for it in events if it.status == "CURRENT" for key in it.signature)

    def ranges(self, convergence: float) -> list[Range]:
        def around(it: Outline) -> Range:
            rounds = min(float(it.key.rpartition(":")[2]) - it.since, _LONGEST_ROUND)
            margin = _MARGIN_ROUNDS * rounds + 2 * min(convergence, 10 * rounds)
            return it.since - margin, it.until + margin

        return merged(map(around, self.outlines))


async def regroup(
    runtime: Runtime, tx: Transaction, seeds: Sequence[Outline], keys: set[str], method: Method
) -> Regrouped:
    kin = _Kin(tx)
    await kin.add(keys, seeds)
    first_keys, loaded = set(kin.keys), list[Range]()
    findings: list[Finding] = []
    for _ in range(_MOST_PASSES):
        if _covers(loaded, ranges := kin.ranges(method.convergence)):
            break
        findings = await _find(runtime, tx, loaded := ranges, method)
        ours = [it for it in findings if not kin.keys.isdisjoint(keys_of(it.signature))]
        fresh = [it for it in ours if not first_keys.isdisjoint(keys_of(it.signature))]
        members = keys_of(key for it in ours for key in it.signature)
        await kin.add(members | await _flap_partners(tx, fresh))
    chosen = [n for n, it in enumerate(findings) if not kin.keys.isdisjoint(keys_of(it.signature))]
    return Regrouped(findings, chosen, list(kin.events.values()))


def _covers(loaded: list[Range], wanted: list[Range]) -> bool:
    places = (bisect_right(loaded, (first, float("inf"))) - 1 for first, _ in wanted)
    return all(n >= 0 and it[1] <= loaded[n][1] for n, it in zip(places, wanted, strict=True))


async def _flap_partners(tx: Transaction, findings: list[Finding]) -> set[str]:
    """The departures of the stored events that moved the same pairs a little before or after."""
    near = []
    for it in findings:
        hold = hold_of(it.evidence.interval if it.evidence else 0.0)
        near.append((it.start - hold, it.end + hold, _pairs_in(it.signature)))
    partners = set()
    for event in await event_writer.current_in(tx, merged(it[:2] for it in near)):
        pairs = _pairs_in(event.signature)
        if any(
            first <= event.end
            and event.start <= last
            and 2 * len(pairs & own) > min(len(own), len(pairs))
            for first, last, own in near
        ):
            partners |= keys_of(event.signature)
    return partners


def _pairs_in(signature: Iterable[str]) -> set[str]:
    return {key.partition(":")[0] for key in signature}


async def _find(
    runtime: Runtime, tx: Transaction, ranges: list[Range], method: Method
) -> list[Finding]:
    packed = await departures.packed_in(tx, ranges)
    stretches = await baselines.stretches_in(tx, ranges)
    pairs = await baselines.read_pairs(tx, {it[0] for rows in (packed, stretches) for it in rows})
    return await runtime.executor.run(
        find_stored, [it for _, it in packed], stretches, pairs, method
    )


def find_stored(
    packed: list[bytes],
    stretches: list[tuple[int, float, float, bytes]],
    pairs: list[tuple[int, str, str, int, bool, float]],
    method: Method,
) -> list[Finding]:
    found = list(map(msgspec.msgpack.Decoder(Departure).decode, packed))
    tracked = Tracked(
        found,
        [Stretch(*it) for it in stretches],
        {it.pair.id: it.pair for it in found} | {it[0]: Pair(*it[:5]) for it in pairs},
        {it[0]: it[5] for it in pairs},
    )
    return events_of([tracked], method)
