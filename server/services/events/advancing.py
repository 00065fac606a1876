"""The first half of live inference: take each pair's baseline through its new traceroutes.

A traceroute that is not later than its pair's last one replays the pair from the checkpoint before.
"""

import asyncio
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import msgspec
from msgspec.structs import astuple, replace

from server.engine.events.refined.tracking.advance import LONG_GAP_ROUNDS
from server.engine.events.refined.tracking.tracker import Progress
from server.services.core.runtime import Runtime
from server.services.events.tracking import (
    Identity,
    Method,
    Work,
    describe,
    identities,
    plan_work,
    track,
)
from server.store import baselines, departures
from server.store.baselines import Range
from server.store.database import Transaction
from server.store.departures import Outline
from server.store.history import read_paths
from server.store.runs import StoredRuns, read_runs
from server.store.selection import Pair, find_pairs

_PART_TRACEROUTES, _PART_PAIRS = 120_000, 4_000
"""About how many go to a worker at once."""
_TICK = 5e-7
"""Half of the microsecond to which times are stored."""

Report = Callable[[float], None]
"""Told the share of the work that is done."""


@dataclass(frozen=True)
class Span:
    """Traceroutes to one address that came or went. It is the payload of a job."""

    target: str
    first: datetime
    last: datetime
    pairs: Sequence[tuple[int, float]] = ()
    """Each row of `pair` with its earliest such time. When there are none, all of the target's."""
    force: bool = False
    """Infer afresh, and replace the events of this time that were stored before baselines."""
    learn: bool = False
    """Only learn the baselines that are missing, and change no event."""


@dataclass
class Advanced:
    """Where events may have changed."""

    departures: list[Outline] = field(default_factory=list)
    """Those that came, went or changed."""
    ranges: list[Range] = field(default_factory=list)
    """The times over which some pair has newly been measured."""


@dataclass
class _Task:
    work: Work
    news_from: float
    """Its traceroutes before this time were there already."""
    size: float
    is_replay: bool


async def advance_pairs(
    runtime: Runtime, tx: Transaction, spans: Sequence[Span], method: Method, report: Report | None
) -> Advanced:
    advanced = Advanced()
    if any(not span.pairs for span in spans) and (gone := await baselines.orphans(tx)):
        advanced.departures += await departures.replace(
            tx, [(it, method.horizon) for it in gone], []
        )
        advanced.ranges += [(it.first.timestamp(), it.last.timestamp()) for it in spans]
        await baselines.delete(tx, gone)
    parts = list(_parts(await _plan(tx, spans, method.horizon)))
    pending: deque[tuple[list[_Task], asyncio.Task[list[_Result]]]] = deque()

    async def save_next() -> None:
        part, running = pending.popleft()
        await _save(tx, part, await running, method, advanced)
        if report:
            report((parts.index(part) + 1) / len(parts))

    try:
        for part in parts:
            work = [it.work for it in part]
            resumed = [it.work for it in part if not it.is_replay and it.work.after >= 0]
            memories = await baselines.memories(tx, [it.pair.id for it in resumed])
            for it in resumed:
                it.baseline = memories[it.pair.id]
            stored = await read_runs(tx, wanted_runs(work, method.horizon))
            running = runtime.executor.run(advance_part, stored, work, method)
            pending.append((part, asyncio.create_task(running)))
            if len(pending) > runtime.executor.size:
                await save_next()
        while pending:
            await save_next()
    finally:
        for _, task in pending:
            task.cancel()
        await asyncio.gather(*(task for _, task in pending), return_exceptions=True)
    return advanced


def wanted_runs(work: Sequence[Work], earliest: float = 0.0) -> list[tuple[int, float, float]]:
    """The two families of a name share the row of its runs with no address, which is read once."""
    wanted: dict[int, Range] = {}
    for it in work:
        for row in it.addresses:
            after, until = wanted.get(row, (it.after, it.until))
            wanted[row] = min(after, it.after), max(until, it.until)
    return [
        (row, max(after, earliest - 2 * _TICK), until) for row, (after, until) in wanted.items()
    ]


async def _plan(tx: Transaction, spans: Sequence[Span], horizon: float) -> list[_Task]:
    news: dict[int, Range] = {}
    for span in spans:
        rows = span.pairs or [
            (it.id, span.first.timestamp()) for it in await find_pairs(tx, [span.target], None)
        ]
        for row, first in rows:
            since, until = news.get(row, (math.inf, 0.0))
            first = math.inf if span.learn else max(first, horizon)
            news[row] = min(since, first), max(until, span.last.timestamp())
    news = {row: it for row, it in news.items() if it[1] >= horizon}
    wanted: dict[Identity, Range] = {}
    named = {}
    for pair in await baselines.pairs_beside(tx, list(news), math.inf):
        for identity in identities(pair.probe, pair.target, pair.target_name):
            since, until = wanted.get(identity, news[pair.id])
            wanted[identity] = min(since, news[pair.id][0]), max(until, news[pair.id][1])
            named[identity] = bool(pair.target_name)
    known = await baselines.register(tx, [(*it, named[it]) for it in sorted(wanted)])
    late = {
        number: wanted[it][0] - _TICK
        for it, (number, last) in known.items()
        if last is not None and wanted[it][0] - _TICK < last
    }
    checkpoints = await baselines.checkpoints_before(tx, list(late.items()))
    starts = {
        it: checkpoints.get(number, (-1.0, None)) if number in late else (last or -1.0, None)
        for it, (number, last) in known.items()
    }
    earliest = min((after for after, _ in starts.values()), default=0.0)
    pairs = {it.id: it for it in await baselines.pairs_beside(tx, list(news), earliest)}
    tasks = []
    for identity, work in plan_work(it[:4] for it in pairs.values()).items():
        if identity in wanted:
            (number, last), (since, until) = known[identity], wanted[identity]
            work.pair = replace(work.pair, id=number)
            (work.after, work.baseline), work.until = starts[identity], max(until, last or 0.0)
            size = sum(_runs_after(pairs[row], work.after) for row in work.addresses)
            tasks.append(_Task(work, since, size, number in late))
    return tasks


def _runs_after(pair: Pair, time: float) -> float:
    first, last = pair.first_seen.timestamp(), pair.last_seen.timestamp()
    return pair.traceroutes * min(max(last - time, 0.0) / max(last - first, 1.0), 1.0)


def _parts(tasks: list[_Task]) -> Iterator[list[_Task]]:
    part, size = list[_Task](), 0.0
    for task in tasks:
        part.append(task)
        size += task.size
        if size >= _PART_TRACEROUTES or len(part) >= _PART_PAIRS:
            yield part
            part, size = [], 0.0
    if part:
        yield part


_Result = tuple[Progress, list[departures.Row]]
_encode = msgspec.msgpack.Encoder().encode


def advance_part(stored: StoredRuns, work: Sequence[Work], method: Method) -> list[_Result]:
    """Departures that began among earlier runs stay in the progress, to be read later."""
    results = []
    for it, progress in zip(work, track(stored, work, method), strict=True):
        rows = []
        addresses = (
            {0, *map(method.declared.key, it.addresses.values())} if progress.found else set()
        )
        if progress.path_ids() <= stored.paths.keys() and progress.addresses() <= addresses:
            rows, progress.found = _rows(progress, it, stored.paths, method), []
        results.append((progress, rows))
    return results


def _rows(
    progress: Progress, work: Work, paths: dict[int, str], method: Method
) -> list[departures.Row]:
    return [
        departures.Row(
            it.key,
            it.pair.id,
            it.before.time,
            it.until,
            closed_at or math.inf,
            [*it.undone_keys, *filter(None, [it.repeated_key])] or None,
            _encode(it),
        )
        for it, closed_at in describe(progress, work, paths, method)
    ]


async def _save(
    tx: Transaction, part: list[_Task], results: list[_Result], method: Method, advanced: Advanced
) -> None:
    paths = await read_paths(tx, list({id_ for it, _ in results for id_ in it.path_ids()}))
    unread = {
        task.work.pair.identity: task.work
        for task, (it, _) in zip(part, results, strict=True)
        if it.found and it.pair.is_named
    }
    if unread:
        some = [min(it.addresses) for it in unread.values()]
        for identity, whole in plan_work(
            it[:4] for it in await baselines.pairs_beside(tx, some, 0)
        ).items():
            if identity in unread:
                unread[identity].addresses = whole.addresses
    rows, updates, checkpoints, stretches = [], [], [], []
    for task, (progress, found) in zip(part, results, strict=True):
        number, health = progress.pair.id, progress.health
        rows += found + _rows(progress, task.work, paths, method)
        checkpoints += [(number, *it) for it in progress.checkpoints.items()]
        if health and progress.stretches:
            *closed, (usual, _) = progress.stretches
            stretches += [(number, at or 0.0, it.since, it.until, it.hops) for it, at in closed]
            memory = number, progress.baseline, progress.last_time, usual.since, usual.hops
            updates.append(baselines.Update(*memory, *astuple(health)))
            since = task.news_from - LONG_GAP_ROUNDS * health.period
            advanced.ranges += [
                (max(it.since, since), it.until)
                for it, _ in progress.stretches
                if it.until >= task.news_from
            ]
    await baselines.rewind(tx, [(it.work.pair.id, it.work.after) for it in part if it.is_replay])
    await baselines.save(tx, updates, checkpoints, stretches)
    resumed = [(it.work.pair.id, max(it.work.after, method.horizon - _TICK)) for it in part]
    # A pair that is new to the baselines may have a past, whose events are stored already.
    news_from = {
        it.work.pair.id: it.news_from for it in part if it.work.after < 0 and not it.is_replay
    }
    past = {it.key for it in rows if it.until < news_from.get(it.baseline_id, 0.0) - _TICK}
    advanced.departures += [
        it for it in await departures.replace(tx, resumed, rows) if it.key not in past
    ]
