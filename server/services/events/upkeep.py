"""Keeps the stored events equal to what one pass over all traceroutes would give."""

from collections.abc import Sequence

from server.services.core.runtime import Runtime
from server.services.events.advancing import Report, Span, advance_pairs
from server.services.events.live import ChangeKind
from server.services.events.method import read_method
from server.services.events.reconciling import EventWriter
from server.services.events.regrouping import keys_of, merged, regroup
from server.store import departures, event_writer
from server.store.database import Transaction
from server.store.jobs import JobKind

JOB = JobKind.INFER
_MOST_SEEDS = 60_000
"""Departures that are regrouped at once, which bounds the memory of a large backfill."""


async def update_events(
    runtime: Runtime, tx: Transaction, spans: Sequence[Span], report: Report | None = None
) -> dict[int, ChangeKind]:
    """Everything commits with `tx`: baselines, events and their entries in the feed."""
    await tx.lock(event_writer.LOCK)
    method = await read_method(runtime, tx, keep=True)
    advanced = await advance_pairs(runtime, tx, spans, method, report)
    # A pair that went on unharmed bears on the departures of the others at that time.
    ranges = merged(advanced.ranges)
    outlines = {
        it[:3]: it for it in (*advanced.departures, *await departures.outlines_in(tx, ranges))
    }
    seeds = sorted(outlines.values(), key=lambda it: it.since)
    events = [it for it in await event_writer.current_in(tx, ranges) if not it.is_from_surveys]
    keys = keys_of(key for it in events for key in it.signature) - {it.key for it in seeds}

    writer = EventWriter(tx, method)
    for first in range(0, max(len(seeds), bool(keys)), _MOST_SEEDS):
        some = seeds[first : first + _MOST_SEEDS]
        await writer.reconcile(await regroup(runtime, tx, some, set() if first else keys, method))
    if forced := [it for it in spans if it.force]:
        targets = {it.target for it in forced}
        times = merged((it.first.timestamp(), it.last.timestamp()) for it in forced)
        unmatched = [
            it
            for it in await event_writer.current_in(tx, times)
            if it.is_from_surveys and targets.issuperset(it.targets)
        ]
        await writer.unlink(await writer.retire(unmatched, None))
    return await writer.publish()
