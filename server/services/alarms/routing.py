"""Alarms from routing events: one for each incident that harms traffic, until it is over.

An event is found in the middle of a round, and grows or merges as the rest of that round arrives.
So it is held for one more round. Its alarm then stays open until another event ends it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from server.integrations.messages import duration_text
from server.records.alarms import AlarmSource, ClearReason
from server.records.events import Effect, Signal, Status
from server.services.alarms.evidence import evidence_of
from server.services.alarms.overlap import fold_event
from server.services.alarms.writer import AlarmWriter
from server.services.core.runtime import Runtime
from server.services.events.model import Event
from server.services.events.reading import find_events
from server.services.events.upkeep import JOB
from server.store import alarms, held_events, jobs, rhythms
from server.store.feed import Entry
from server.store.held_events import Hold
from server.store.tables.alarms import AlarmRow

_HELD_ROUNDS = 1.5  # by the clock: one round, and the time that its last results take to arrive
_SETTLED_ROUNDS = 8  # a pair that has not shown a fault in this many is not waited for


async def follow_events(runtime: Runtime, writer: AlarmWriter, entries: Sequence[Entry]) -> None:
    """Bring alarms into line with their events as they stand now, so a repeat does no harm."""
    found_at = {entry.subject: entry.created_at for entry in reversed(entries)}
    holds = await held_events.read(writer.tx)
    if not found_at and not holds:
        return
    open_alarms = {it.subject: it for it in await alarms.open_ones(writer.tx, AlarmSource.ROUTING)}
    once_ended = await alarms.subjects_repaired_by(writer.tx, list(found_at))
    wanted = {*found_at, *holds, *open_alarms, *once_ended}
    events = await _with_relatives(runtime, list(wanted))
    review = _Review(runtime, writer, events, open_alarms)
    for alarm in list(open_alarms.values()):
        await review.hand_over(alarm)
    kept = {}
    for number in sorted(events.keys() & wanted, key=lambda it: (events[it].start, int(it))):
        event = events[number]
        if number in open_alarms:
            if number in found_at or event.ended_by_id or not review.is_fault(event):
                await review.follow(open_alarms[number], event)
        elif review.is_fault(event):
            hold = holds.get(number)
            if hold is None and await review.is_new(event, found_at.get(number)):
                hold = await review.hold(event)
            if hold and (hold := await review.raise_unless_held(event, hold)):
                kept[number] = hold
    if kept != holds:
        await held_events.replace(writer.tx, kept)


async def _with_relatives(runtime: Runtime, ids: Sequence[str]) -> dict[str, Event]:
    events = await find_events(runtime, ids)
    links = ((it.ends_id, it.ended_by_id, it.merged_into_id) for it in events.values())
    relatives = {number for three in links for number in three if number} - events.keys()
    return events | (await find_events(runtime, list(relatives)) if relatives else {})


@dataclass
class _Review:
    runtime: Runtime
    writer: AlarmWriter
    events: Mapping[str, Event]
    open: dict[str, AlarmRow]
    """By the id of their event."""

    def is_fault(self, event: Event) -> bool:
        """Traffic that is back where it was is no fault, even if the detour was quicker."""
        if event.status is not Status.CURRENT:
            return False
        if not _harms(event):
            wanted = self.writer.settings.alarm_on_harmless_changes
            return wanted and event.ends_id is None and Signal.PATH in event.signals
        onset = self.events.get(event.ends_id or "")
        is_return = onset is not None and not _harms(onset)
        return not is_return or not set(event.signals) <= {Signal.PATH, Signal.DELAY}

    async def hand_over(self, alarm: AlarmRow) -> None:
        """If the fault goes on as another event, so does its alarm."""
        event = self.events.get(alarm.subject)
        if event is None or (self.is_fault(event) and not event.ended_by_id):
            return
        named = self.events.get(event.merged_into_id or event.ended_by_id or "")
        alike = (it for it in self.events.values() if _is_same_incident(event, it))
        for heir in filter(None, [named, *(() if self.is_fault(event) else alike)]):
            if self.is_fault(heir) and await alarms.latest(self.writer.tx, heir.id) is None:
                self.open[heir.id] = self.open.pop(alarm.subject)
                alarm.subject = heir.id
                await self.follow(alarm, heir)
                return

    async def follow(self, alarm: AlarmRow, event: Event) -> None:
        if alarm.cleared_at:
            return
        if (event.merged_into_id or event.ended_by_id) in self.open:
            await self.writer.clear(alarm, ClearReason.MERGED)
        elif not self.is_fault(event):
            await self.writer.clear(alarm, ClearReason.WITHDRAWN)
        elif ending := self.events.get(event.ended_by_id or ""):
            alarm.repair_id = ending.id
            lasted = duration_text((ending.time - event.start).total_seconds())
            text = f"It lasted about {lasted}. {ending.summary}."
            await self.writer.clear(alarm, ClearReason.RETURNED, text=text)
        else:
            await self.writer.update(alarm, await evidence_of(self.runtime, event, alarm))

    async def is_new(self, event: Event, found_at: datetime | None) -> bool:
        """It is no history, and has had no alarm that still speaks for it."""
        max_age = timedelta(seconds=self.writer.settings.alarm_max_age_seconds)
        if (cleared := await alarms.latest(self.writer.tx, event.id)) is None:
            # Age counts up to when it was found, so a server that was down still raises it.
            return found_at is not None and found_at - _provable_at(event) <= max_age
        # The evidence that cleared it has been taken back. A person's decision stands.
        by_evidence = cleared.clear_reason not in (ClearReason.MANUAL, ClearReason.QUIET)
        is_recent = self.writer.now - max(cleared.changed_at, _provable_at(event)) <= max_age
        return by_evidence and is_recent and not event.ended_by_id

    async def hold(self, event: Event) -> Hold:
        interval = timedelta(seconds=event.interval or 0)
        longest = timedelta(seconds=self.writer.settings.alarm_hold_seconds)
        newest = await rhythms.newest(self.writer.tx, event.probe_ids) or event.end
        complete_at = min(newest + interval, event.end + _SETTLED_ROUNDS * interval)
        return Hold(self.writer.now + min(_HELD_ROUNDS * interval, longest), complete_at)

    async def raise_unless_held(self, event: Event, hold: Hold) -> Hold | None:
        if self.writer.now < hold.due_at:
            newest = await rhythms.newest(self.writer.tx, event.probe_ids) or event.end
            if newest < hold.complete_at or JOB in await jobs.backlog(self.writer.tx):
                return hold
            # It was read before that check, so perhaps before those traceroutes were judged.
            event = (await find_events(self.runtime, [event.id])).get(event.id, event)
            if not self.is_fault(event):
                return None
        evidence = await evidence_of(self.runtime, event)
        if await fold_event(self.writer, evidence):
            # If it outlasts the alarm that took it in, it gets its own.
            return None if event.ended_by_id else await self.hold(event)
        alarm = await self.writer.raise_alarm(AlarmSource.ROUTING, event.id, evidence)
        self.open[event.id] = alarm
        if event.ended_by_id:
            await self.follow(alarm, event)
        return None


def _harms(event: Event) -> bool:
    return event.effect is Effect.WORSE or Signal.FLAPPING in event.signals


def _provable_at(event: Event) -> datetime:
    """With hourly rounds, a fault is hours old by the time that there is evidence of it."""
    rounds = event.details.evidence.rounds if event.details.evidence else 1
    return event.end + timedelta(seconds=(min(rounds, _SETTLED_ROUNDS) - 1) * (event.interval or 0))


def _is_same_incident(one: Event, other: Event) -> bool:
    reach = timedelta(seconds=_SETTLED_ROUNDS * (one.interval or 0))
    is_close = one.start - reach <= other.end and other.start <= one.end + reach
    shared = set(one.measured_pairs).intersection(other.measured_pairs)
    return other is not one and is_close and bool(shared)
