"""The first half of online inference: survey anew the blocks whose traceroutes have changed."""

import asyncio
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from server.engine.events.refined.survey import make_surveys
from server.engine.events.refined.timing import Timing
from server.engine.times import moment
from server.records.events import AddressGroup
from server.services.addresses.mapping import AddressMap, own_address_map
from server.services.core.runtime import Runtime
from server.services.traceroutes.history import assemble
from server.store import address_groups, surveys
from server.store.database import Transaction
from server.store.history import StoredHistory, read_history
from server.store.selection import Pair, Rows, find_pairs
from server.store.surveys import Key, Tally

_PART_TRACEROUTES = 300_000
"""About how many go to a worker at once."""

Progress = Callable[[int, int], None]
"""Told how many surveys are made, and how many there are to make."""


@dataclass(frozen=True)
class Span:
    """The times of a target's first and last traceroute that came or went."""

    target: str
    first: datetime
    last: datetime
    force: bool = False
    """Survey it even if its traceroutes are as they were."""


@dataclass
class _Part:
    blocks: range
    targets: list[str] = field(default_factory=list)
    traceroutes: int = 0


def timing_of(runtime: Runtime) -> Timing:
    settings = runtime.settings
    return Timing(settings.event_block_hours * 3600.0, settings.event_convergence_seconds)


async def refresh_surveys(
    runtime: Runtime, tx: Transaction, spans: Sequence[Span], progress: Progress | None = None
) -> set[int]:
    """Gives the blocks in which a survey was made or removed."""
    timing, hours = timing_of(runtime), runtime.settings.event_block_hours
    pairs: dict[str, list[Pair]] = defaultdict(list)
    for pair in await find_pairs(tx, sorted({span.target for span in spans}), None):
        pairs[pair.target].append(pair)
    stale, sizes, emptied = await _out_of_date(tx, spans, pairs, timing, hours)
    await surveys.delete(tx, hours, emptied)
    groups, own = await address_groups.read_all(tx), await own_address_map(runtime)
    pending: deque[asyncio.Task[dict[Key, bytes]]] = deque()
    done = 0

    async def store_next() -> None:
        nonlocal done
        made = {key: packed for key, packed in (await pending.popleft()).items() if key in stale}
        await surveys.write(tx, hours, {key: (stale[key], it) for key, it in made.items()})
        done += len(made)
        if progress:
            progress(done, len(stale))

    try:
        for part in _parts(sizes):
            since, until = timing.context(part.blocks[0])[0], timing.context(part.blocks[-1])[1]
            chosen = [pair for target in part.targets for pair in pairs[target]]
            rows = Rows(chosen, moment(since), moment(until))
            stored = await read_history(tx, rows)
            work = runtime.executor.run(survey_blocks, stored, own, timing, groups, part.blocks)
            pending.append(asyncio.create_task(work))
            if len(pending) > runtime.executor.size:
                await store_next()
        while pending:
            await store_next()
    finally:
        for task in pending:
            task.cancel()
        await asyncio.gather(*pending, return_exceptions=True)
    return {block for _, block in (*stale, *emptied)}


def survey_blocks(
    stored: StoredHistory,
    own: AddressMap,
    timing: Timing,
    groups: Sequence[AddressGroup],
    blocks: range | None,
    learn: bool = True,
) -> dict[Key, bytes]:
    """A survey asks of an AS only whether a local address has one, which `own` tells."""
    made = make_surveys(assemble(stored, own, {}), timing, groups, blocks, learn=learn)
    return {(survey.target, survey.block): survey.pack() for survey in made}


async def _out_of_date(
    tx: Transaction, spans: Sequence[Span], pairs: dict[str, list[Pair]], timing: Timing, hours: int
) -> tuple[dict[Key, str], dict[Key, int], list[Key]]:
    """The fingerprints and sizes of the surveys to make, and the surveys with no traceroutes left.

    A span only says where to look. One traceroute with a wrong clock can stretch it over years.
    """
    by_blocks: dict[tuple[range, bool], set[str]] = defaultdict(set)
    for span in spans:
        blocks = timing.blocks_touched(span.first.timestamp(), span.last.timestamp())
        by_blocks[blocks, span.force].add(span.target)
    stale, sizes, emptied = {}, {}, list[Key]()
    step = timing.block / 2
    for (blocks, force), targets in by_blocks.items():
        since, until = timing.context(blocks[0])[0], timing.context(blocks[-1])[1]
        chosen = [pair for target in targets for pair in pairs[target]]
        tallies = await surveys.tally(tx, chosen, since, until, step)
        known = await surveys.fingerprints(tx, hours, list(targets), blocks)
        measured = {(target, half // 2) for target, half in tallies if half // 2 in blocks}
        emptied += known.keys() - measured
        for target, block in measured:
            halves = range(*(round(time / step) for time in timing.context(block)))
            context = [tallies.get((target, half), Tally(0, 0)) for half in halves]
            fingerprint = " ".join(str(sum(column)) for column in zip(*context, strict=True))
            if force or known.get((target, block)) != fingerprint:
                stale[target, block] = fingerprint
                sizes[target, block] = sum(it.traceroutes for it in context) * 2 // len(halves)
    return stale, sizes, emptied


def _parts(sizes: dict[Key, int]) -> Iterator[_Part]:
    """Runs of one target's consecutive blocks; targets with the same short run share a part."""
    runs: list[_Part] = []
    for (target, block), size in sorted(sizes.items()):
        last = runs[-1] if runs else None
        follows = last and last.targets == [target] and last.blocks.stop == block
        if last and follows and last.traceroutes + size <= _PART_TRACEROUTES:
            last.blocks = range(last.blocks.start, block + 1)
            last.traceroutes += size
        else:
            runs.append(_Part(range(block, block + 1), [target], size))
    open_parts: dict[range, _Part] = {}
    for run in runs:
        part = open_parts.setdefault(run.blocks, _Part(run.blocks))
        part.targets += run.targets
        part.traceroutes += run.traceroutes
        if 2 * part.traceroutes >= _PART_TRACEROUTES:
            yield open_parts.pop(run.blocks)
    yield from open_parts.values()
