"""Keeps the stored events equal to what one pass over all traceroutes would give."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from server.engine.events.refined import find_events
from server.engine.events.refined.evidence import opposite
from server.engine.events.refined.identity import successors
from server.engine.events.refined.repairs import LONGEST_FAULT, link_repairs
from server.engine.events.refined.survey import Survey
from server.engine.events.refined.timing import Timing
from server.records.events import Finding, Outline, Status
from server.services.core.runtime import Runtime
from server.services.events.live import TOPIC, ChangeKind
from server.services.events.surveying import Progress, Span, refresh_surveys, timing_of
from server.store import event_writer, events, feed, surveys, versions
from server.store.database import Transaction
from server.store.event_writer import Known

JOB = "infer"
_WINDOW_BLOCKS = 28


async def update_events(
    runtime: Runtime, tx: Transaction, spans: Sequence[Span], progress: Progress | None = None
) -> dict[int, ChangeKind]:
    """Everything commits with `tx`: surveys, events and their entries in the feed."""
    await tx.lock(event_writer.LOCK)
    timing, settings = timing_of(runtime), runtime.settings
    ledger = _Ledger(tx)
    for blocks in _windows(await refresh_surveys(runtime, tx, spans, progress)):
        since, until = blocks.start * timing.block, blocks.stop * timing.block
        # A change is filed under the block in which it ends, up to two after its event begins.
        around = range(blocks.start - 1, blocks.stop + 2)
        packed = await surveys.read(tx, settings.event_block_hours, around)
        findings = await runtime.executor.run(
            events_between, packed, timing, settings.event_min_impact, since, until
        )
        await ledger.reconcile(findings, since, until, timing.convergence)
    await ledger.relink()
    return await ledger.publish()


def events_between(
    packed: list[bytes], timing: Timing, min_impact: int, since: float, until: float
) -> list[Finding]:
    return find_events([Survey.unpack(it) for it in packed], timing, min_impact, since, until)


def _windows(surveyed: set[int]) -> Iterator[range]:
    """Runs of the blocks in which an event may start that a new survey bears on."""
    blocks = sorted({near for block in surveyed for near in range(block - 2, block + 2)})
    first = 0
    for place, block in enumerate(blocks, 1):
        if place == len(blocks) or blocks[place] > block + 1 or place - first == _WINDOW_BLOCKS:
            yield range(blocks[first], block + 1)
            first = place


class _Ledger:
    """Writes findings over the known events, and remembers what there is to tell."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        self._news: dict[int, ChangeKind] = {}
        self._touched: list[Outline] = []

    async def reconcile(
        self, findings: list[Finding], since: float, until: float, convergence: float
    ) -> None:
        known = await event_writer.known_between(self._tx, since, until)
        outlines = [Outline.of(finding) for finding in findings]
        heirs = successors([it.outline for it in known], outlines, convergence)
        forebears: dict[int | None, list[Known]] = defaultdict(list)
        for event, heir in zip(known, heirs, strict=True):
            forebears[heir].append(event)
        for number, finding in enumerate(findings):
            # The oldest id that is still current lives on.
            olds = sorted(forebears[number], key=lambda it: it.status is not Status.CURRENT)
            event_id = await self._write(finding, outlines[number], olds[0] if olds else None)
            await self._retire(olds[1:], event_id)
        await self._retire(forebears[None], None)

    async def _write(self, finding: Finding, outline: Outline, old: Known | None) -> int:
        if old is None:
            event_id = await event_writer.insert(self._tx, finding)
        elif await event_writer.update(self._tx, event_id := old.id, finding):
            self._touched.append(old.outline)
        else:
            return event_id
        self._touched.append(outline)
        if old is None or old.status is not Status.CURRENT:
            self._news[event_id] = ChangeKind.RAISED
        elif _is_news(old, finding, outline):
            self._news[event_id] = ChangeKind.UPDATED
        return event_id

    async def _retire(self, olds: list[Known], merged_into: int | None) -> None:
        for old in olds:
            if old.status is Status.CURRENT:
                await event_writer.retire(self._tx, old.id, merged_into)
                self._news[old.id] = ChangeKind.MERGED if merged_into else ChangeKind.WITHDRAWN
                self._touched.append(old.outline)

    async def relink(self) -> None:
        """Any later event at the same places may now end a different one."""
        if not self._touched:
            return
        since = min(it.start for it in self._touched)
        until = max(it.start for it in self._touched) + LONGEST_FAULT
        later = await event_writer.known_between(self._tx, since, until, _places(self._touched))
        known = await event_writer.known_between(
            self._tx, since - LONGEST_FAULT, until, _places([it.outline for it in later])
        )
        ids, open_ids = {it.outline: it.id for it in known}, {it.id for it in later}
        unsettled = [it for it in known if it.id in open_ids]
        link_repairs(list(ids), {it.outline for it in unsettled})
        for event in unsettled:
            ends = ids[event.outline.ends] if event.outline.ends else None
            if ends != event.ends:
                await event_writer.set_ends(self._tx, event.id, ends)
                self._news.setdefault(event.id, ChangeKind.UPDATED)

    async def publish(self) -> dict[int, ChangeKind]:
        if self._touched:
            await versions.bump(self._tx, events.VERSION)
            summaries = await event_writer.revise(self._tx, list(self._news))
            changes = [(self._news[event].value, str(event), it) for event, it in summaries]
            await feed.publish(self._tx, TOPIC, changes)
        return self._news


def _is_news(old: Known, finding: Finding, new: Outline) -> bool:
    """Scores drift with every import, which is stored but is no reason to wake anyone."""
    was, suspect = old.outline, finding.causes[0].address if finding.causes else None
    return (
        (was.pairs, was.kind, old.severity, old.suspect)
        != (new.pairs, new.kind, finding.effects.severity, suspect)
    ) or max(abs(was.start - new.start), abs(was.end - new.end)) > 1e-3


def _places(outlines: list[Outline]) -> list[str]:
    marks = {mark for outline in outlines for mark in outline.signature}
    return sorted(marks | {opposite(mark) for mark in marks})
