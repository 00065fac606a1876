"""Every change of an alarm. Its history, its feed entry and its deliveries commit together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from datetime import datetime

from server.integrations.messages import ending_of
from server.records.alarms import (
    AlarmAction,
    AlarmSeverity,
    AlarmSource,
    AlarmState,
    ClearReason,
    Details,
    Step,
)
from server.records.events import Signal
from server.services.alarms.notifications import notification
from server.services.alarms.rules import covers, meets
from server.services.core.runtime import Runtime
from server.settings import Settings
from server.store import alarms, feed, mutes, outbox
from server.store.database import Transaction
from server.store.tables.alarms import AlarmRow, MuteRow, ReceiverRow

TOPIC = "alarms"

# A fault is news again when it has grown or shrunk by this factor and by this many pairs, probes
# or clients since the last message. A straggler or two changes nobody's plans.
_NEWSWORTHY_FACTOR = 1.5
_NEWSWORTHY_DIFFERENCE = 3


@dataclass(frozen=True)
class Evidence:
    """What the measurements say of a fault."""

    severity: AlarmSeverity
    summary: str
    impact: int
    suspect: str | None
    service_affecting: bool
    targets: list[str]
    start: datetime
    end: datetime
    cause_asns: list[int] = field(default_factory=list)
    impacted_asns: list[int] = field(default_factory=list)
    target_names: list[str] = field(default_factory=list)
    probes: list[str] = field(default_factory=list)
    signals: list[Signal] = field(default_factory=list)
    details: Details = field(default_factory=Details)


@dataclass(frozen=True)
class Actor:
    user: str | None = None
    system: str | None = None


HOPSCOPE = Actor()


@dataclass
class AlarmWriter:
    tx: Transaction
    settings: Settings
    now: datetime
    receivers: list[ReceiverRow]
    mutes: list[MuteRow]
    """Those in force."""
    news: list[tuple[str, str, object]] = field(default_factory=list)

    async def raise_alarm(self, source: AlarmSource, subject: str, evidence: Evidence) -> AlarmRow:
        lone_probe = evidence.probes if len(evidence.probes) == 1 else []
        alarm = AlarmRow(
            source=source,
            subject=subject,
            target=(evidence.targets or evidence.target_names or lone_probe or [subject])[0],
            state=AlarmState.RAISED,
            raised_at=self.now,
            observed_at=self.now,
            changed_at=self.now,
            **vars(evidence),
        )
        alarm.muted = self._is_muted(alarm)
        step = Step(self.now, AlarmAction.RAISED, text=alarm.summary, impact=alarm.impact)
        await self._record(alarm, step)
        return alarm

    async def update(self, alarm: AlarmRow, evidence: Evidence) -> None:
        """Keep all new evidence, but tell only of what changes what one would do."""
        former, is_news = alarm.severity, _is_news(alarm, evidence)
        alarm.sqlmodel_update(vars(evidence))
        was_muted, alarm.muted = alarm.muted, self._is_muted(alarm)
        if is_news or (was_muted and not alarm.muted):
            alarm.state, alarm.observed_at = AlarmState.UPDATED, self.now
            step = Step(
                *(self.now, AlarmAction.UPDATED),
                text=alarm.summary,
                former_severity=former if former is not alarm.severity else None,
                impact=alarm.impact,
            )
            await self._record(alarm, step)
        else:
            await alarms.save(self.tx, alarm)
            await self._notify(alarm, None)

    async def clear(
        self, alarm: AlarmRow, reason: ClearReason, by: Actor = HOPSCOPE, text: str | None = None
    ) -> None:
        if alarm.cleared_at is None:
            alarm.state, alarm.cleared_at, alarm.clear_reason = AlarmState.CLEARED, self.now, reason
            text = text or ending_of(reason)
            await self._record(alarm, Step(self.now, AlarmAction.CLEARED, by.user, by.system, text))

    async def acknowledge(self, alarm: AlarmRow, acknowledged: bool, by: Actor) -> None:
        if alarm.acknowledged != acknowledged:
            alarm.acknowledged = acknowledged
            action = AlarmAction.ACKNOWLEDGED if acknowledged else AlarmAction.UNACKNOWLEDGED
            await self._record(alarm, Step(self.now, action, by.user, by.system))

    async def comment(self, alarm: AlarmRow, text: str, by: Actor) -> None:
        await self._record(alarm, Step(self.now, AlarmAction.COMMENTED, by.user, by.system, text))

    async def apply_mutes(self) -> None:
        """An alarm that outlasts its mute is told of then."""
        self.mutes = await mutes.in_force(self.tx, self.now)
        wanted = alarms.AlarmFilter(states=alarms.OPEN, muted=None if self.mutes else True)
        for alarm in reversed(await alarms.find(self.tx, wanted)):
            was_muted, alarm.muted = alarm.muted, self._is_muted(alarm)
            if was_muted and not alarm.muted:
                alarm.state, text = AlarmState.UPDATED, "Its mute has ended, and it is still open."
                await self._record(alarm, Step(self.now, AlarmAction.UPDATED, text=text))
            elif alarm.muted and not was_muted:
                await alarms.save(self.tx, alarm)

    def _is_muted(self, alarm: AlarmRow) -> bool:
        return any(covers(alarm, mute.rule) for mute in self.mutes)

    async def _record(self, alarm: AlarmRow, step: Step) -> None:
        alarm.history, alarm.changed_at = [*alarm.history, step], self.now
        await alarms.save(self.tx, alarm)
        self.news.append((step.action.value, str(alarm.id), {}))
        await self._notify(alarm, step.action)

    async def _notify(self, alarm: AlarmRow, action: AlarmAction | None) -> None:
        """With no action there is no news, but the alarm may have grown into a receiver's rule."""
        if alarm.muted and action is not AlarmAction.CLEARED:
            return
        # A receiver that once heard of an alarm hears the rest, whatever its rules say by then.
        told = await outbox.told_of(self.tx, alarm.id)
        is_evidence = action in (None, AlarmAction.RAISED, AlarmAction.UPDATED)
        for receiver in self.receivers:
            is_listening = receiver.enabled and not alarm.muted
            # A TMF listener has no rules, and may have chosen not to hear of the raising.
            is_following = receiver.id in told or (receiver.event_types and is_listening)
            is_new = is_evidence and is_listening and _wants(receiver, alarm)
            heard = action if is_following else AlarmAction.RAISED if is_new else None
            if heard and (row := notification(receiver, alarm, heard, self.now, self.settings)):
                await outbox.save(self.tx, row)


def _is_news(alarm: AlarmRow, evidence: Evidence) -> bool:
    told = next((step.impact for step in reversed(alarm.history) if step.impact), alarm.impact)
    small, large = sorted((told, evidence.impact))
    suspects = set(alarm.cause_asns), set(evidence.cause_asns)
    return (
        alarm.severity is not evidence.severity
        or (evidence.service_affecting and not alarm.service_affecting)
        or large >= max(_NEWSWORTHY_FACTOR * small, small + _NEWSWORTHY_DIFFERENCE)
        or (all(suspects) and suspects[0].isdisjoint(suspects[1]))
    )


def _wants(receiver: ReceiverRow, alarm: AlarmRow) -> bool:
    return not receiver.rules or any(meets(alarm, rule) for rule in receiver.rules)


@asynccontextmanager
async def open_writer(runtime: Runtime) -> AsyncIterator[AlarmWriter]:
    """One transaction, in which no other server changes an alarm."""
    async with runtime.turn("alarms"), runtime.database.write() as tx:
        await tx.lock(alarms.LOCK)
        now, receivers = await outbox.now(tx), await outbox.receivers(tx)
        writer = AlarmWriter(tx, runtime.settings, now, receivers, await mutes.in_force(tx, now))
        yield writer
        await feed.publish(tx, TOPIC, writer.news)
