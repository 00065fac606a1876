"""Writes findings over the stored events, which keep their ids, and tells the feed what is news."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from server.records.events import Finding, Status
from server.services.events.live import TOPIC, ChangeKind
from server.services.events.regrouping import Regrouped
from server.services.events.tracking import Method
from server.store import event_writer, events, feed, versions
from server.store.database import Transaction
from server.store.event_writer import Known


class EventWriter:
    def __init__(self, tx: Transaction, method: Method) -> None:
        self._tx, self._method = tx, method
        self._news: dict[int, ChangeKind] = {}
        self._has_written = False

    async def reconcile(self, found: Regrouped) -> None:
        findings = {number: found.findings[number] for number in found.chosen}
        spans = [
            (it.start - self._method.convergence, it.end + self._method.convergence)
            for it in findings.values()
        ]
        older = [it for it in await event_writer.current_in(self._tx, spans) if it.is_from_surveys]
        forebears: dict[int | None, list[Known]] = defaultdict(list)
        known = sorted([*found.known, *older], key=lambda it: (it.status != Status.CURRENT, it.id))
        for event, heir in zip(
            known, _heirs(known, findings, self._method.convergence), strict=True
        ):
            if heir is not None or not event.is_from_surveys:
                forebears[heir].append(event)
        ids, retired = {}, []
        for number, finding in findings.items():
            # The oldest id that is still current lives on.
            old, others = next(iter(forebears[number]), None), forebears[number][1:]
            if finding.start >= self._method.horizon:
                ids[number] = await self._write(finding, old)
                retired += await self.retire(others, ids[number])
            elif old:
                ids[number] = old.id
        retired += await self.retire(forebears[None], None)
        await self._link(findings, ids, {it.id: it for it in known})
        await self.unlink(retired)

    async def _write(self, finding: Finding, old: Known | None) -> int:
        if old is None:
            event = await event_writer.insert(self._tx, finding)
        elif not await event_writer.update(self._tx, event := old.id, finding):
            return event
        self._has_written = True
        if old is None or old.status != Status.CURRENT:
            self._news[event] = ChangeKind.RAISED
        elif _is_news(old, finding):
            self._news.setdefault(event, ChangeKind.UPDATED)
        return event

    async def retire(self, olds: Sequence[Known], merged_into: int | None) -> list[int]:
        current = [
            it.id for it in olds if it.status == Status.CURRENT and it.start >= self._method.horizon
        ]
        for event in current:
            await event_writer.retire(self._tx, event, merged_into)
            self._news[event] = ChangeKind.MERGED if merged_into else ChangeKind.WITHDRAWN
        return current

    async def unlink(self, retired: Sequence[int]) -> None:
        for event in await event_writer.unlink(self._tx, retired) if retired else ():
            self._news.setdefault(event, ChangeKind.UPDATED)

    async def _link(
        self, findings: dict[int, Finding], ids: dict[int, int], known: dict[int, Known]
    ) -> None:
        ended_by = {onset: n for n in reversed(ids) for onset in findings[n].ends}
        for number, event in ids.items():
            ends = next((ids[it] for it in findings[number].ends if it in ids), None)
            recovery = ended_by.get(number)
            links, old = (ends, None if recovery is None else ids[recovery]), known.get(event)
            if old and (old.is_from_surveys or old.start < self._method.horizon):
                links = links[0] or old.ends, links[1] or old.ended_by
            if links != ((old.ends, old.ended_by) if old else (None, None)):
                await event_writer.link(self._tx, event, *links)
                self._has_written = True
                # The news of a recovery names the first event that it ends, but not the others.
                is_named = recovery is not None and findings[recovery].ends[0] == number
                if not is_named or (old and old.ends != ends):
                    self._news.setdefault(event, ChangeKind.UPDATED)

    async def publish(self) -> dict[int, ChangeKind]:
        if self._has_written or self._news:
            await versions.bump(self._tx, events.VERSION)
            summaries = await event_writer.revise(self._tx, list(self._news))
            changes = [(self._news[event].value, str(event), it) for event, it in summaries]
            await feed.publish(self._tx, TOPIC, changes)
        return self._news


def _heirs(known: Sequence[Known], findings: dict[int, Finding], slack: float) -> list[int | None]:
    """For each stored event, the finding that is most like it: by departures, or else by pairs."""
    holders: dict[str, list[int]] = defaultdict(list)
    for number, finding in findings.items():
        for key in finding.signature:
            holders[key].append(number)

    def by_departures(old: Known) -> int | None:
        shared = Counter(number for key in old.signature for number in holders.get(key, ()))
        sizes = {it: len(findings[it].signature) + len(old.signature) for it in shared}
        return max(
            shared, key=lambda it: (shared[it] / (sizes[it] - shared[it]), -it), default=None
        )

    def by_pairs(old: Known) -> int | None:
        pairs, ranked = set(old.pairs), []
        for number, new in findings.items():
            if new.start - slack <= old.end and old.start <= new.end + slack:
                shared = len(pairs.intersection(new.pairs))
                is_opposite = {old.headline[2], new.effects.effect} == {"WORSE", "BETTER"}
                if 2 * shared >= min(len(pairs), len(new.pairs)) and not is_opposite:
                    ranked.append((abs(new.start + new.end - old.start - old.end), -shared, number))
        return min(ranked)[-1] if ranked else None

    heirs = map(by_departures, known)
    return [
        by_pairs(old) if heir is None and old.status == Status.CURRENT else heir
        for old, heir in zip(known, heirs, strict=True)
    ]


def _is_news(old: Known, new: Finding) -> bool:
    """Scores drift with every import, which is stored but is no reason to wake anyone."""
    has_moved = max(abs(old.start - new.start), abs(old.end - new.end)) > 1e-3
    is_alike = len(old.pairs) == len(new.pairs) and old.headline == event_writer.headline_of(new)
    return has_moved or not is_alike or old.pairs != new.pairs
