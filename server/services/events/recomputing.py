"""Infers stored events afresh, whether or not their traceroutes have changed."""

from collections import Counter
from collections.abc import Callable
from datetime import datetime

from server.engine.times import moment
from server.records import Selection
from server.services.core.runtime import Runtime
from server.services.core.selection import resolve
from server.services.events.live import ChangeKind
from server.services.events.surveying import Span
from server.services.events.upkeep import JOB, update_events
from server.store import jobs

_WEEK = 7 * 86400


async def spans_of(runtime: Runtime, selection: Selection) -> list[Span]:
    """What it takes to infer a selection's targets and times afresh."""
    rows = await resolve(runtime, selection, targets_argument="targets")
    seen: dict[str, tuple[datetime, datetime]] = {}
    for pair in rows.pairs:
        first, last = seen.get(pair.target, (pair.first_seen, pair.last_seen))
        seen[pair.target] = min(first, pair.first_seen), max(last, pair.last_seen)
    return [
        Span(target, max(first, rows.since), min(last, rows.until), force=True)
        for target, (first, last) in sorted(seen.items())
        if target
    ]


async def queue_inference(runtime: Runtime, selection: Selection) -> int:
    """Gives the number of targets."""
    if spans := await spans_of(runtime, selection):
        async with runtime.database.write() as tx:
            await jobs.enqueue(tx, JOB, spans)
    return len(spans)


async def recompute(
    runtime: Runtime, selection: Selection, progress: Callable[[float], None]
) -> Counter[ChangeKind]:
    """Infer afresh here and now. Each week commits alone, so imports are not held up for long."""
    spans = await spans_of(runtime, selection)
    weeks = sorted({week for it in spans for week in range(_week(it.first), _week(it.last) + 1)})
    news: dict[int, ChangeKind] = {}
    for done, week in enumerate(weeks):
        first, last = (moment(it * _WEEK) for it in (week, week + 1))
        parts = [
            Span(span.target, max(span.first, first), min(span.last, last), force=True)
            for span in spans
            if span.first < last and span.last >= first
        ]

        def advance(made: int, total: int, done: int = done) -> None:
            progress((done + made / (total + 1)) / len(weeks))

        async with runtime.database.write() as tx:
            news = await update_events(runtime, tx, parts, advance) | news
        progress((done + 1) / len(weeks))
    return Counter(news.values())


def _week(time: datetime) -> int:
    return int(time.timestamp() // _WEEK)
