"""Infers stored events afresh, whether or not their traceroutes have changed."""

from collections import Counter, defaultdict

from server.records import Selection
from server.services.core.runtime import Runtime
from server.services.core.selection import resolve
from server.services.events.advancing import Report, Span
from server.services.events.live import ChangeKind
from server.services.events.method import adopt_settings
from server.services.events.upkeep import JOB, update_events
from server.store import jobs
from server.store.selection import Pair


async def spans_of(runtime: Runtime, selection: Selection) -> list[Span]:
    """What it takes to infer a selection's targets and times afresh."""
    rows = await resolve(runtime, selection, targets_argument="targets")
    by_target: dict[str, list[Pair]] = defaultdict(list)
    for pair in rows.pairs:
        if pair.target or pair.target_name:
            by_target[pair.target].append(pair)
    return [
        Span(
            target,
            max(min(it.first_seen for it in pairs), rows.since),
            min(max(it.last_seen for it in pairs), rows.until),
            [(it.id, max(it.first_seen, rows.since).timestamp()) for it in pairs],
            force=True,
        )
        for target, pairs in sorted(by_target.items())
    ]


async def queue_inference(runtime: Runtime, selection: Selection) -> int:
    """Gives the number of targets."""
    if spans := await spans_of(runtime, selection):
        async with runtime.database.write() as tx:
            await jobs.enqueue(tx, JOB, spans)
    return len(spans)


async def recompute(runtime: Runtime, selection: Selection, report: Report) -> Counter[ChangeKind]:
    """Infer afresh here and now, with any settings that this process was given."""
    spans = await spans_of(runtime, selection)
    await adopt_settings(runtime)
    async with runtime.database.write() as tx:
        return Counter((await update_events(runtime, tx, spans, report)).values())
