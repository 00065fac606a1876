"""Every change of an alarm. Its history, its feed entry and its deliveries commit together."""

import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import asdict, dataclass, field
from datetime import datetime

import msgspec

from server.integrations import tmf, webhooks
from server.records.alarms import (
    AlarmAction,
    AlarmSeverity,
    AlarmSource,
    AlarmState,
    ClearReason,
    ReceiverKind,
    Rule,
    Step,
)
from server.services.core.runtime import Runtime
from server.settings import Settings
from server.store import alarms, feed, outbox
from server.store.database import Transaction
from server.store.tables.alarms import AlarmRow, DeliveryRow, ReceiverRow

TOPIC = "alarms"
_SEVERITIES = list(AlarmSeverity)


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


@dataclass(frozen=True)
class Actor:
    user: str | None = None
    system: str | None = None


HOPSCOPE = Actor()


def meets(alarm: AlarmRow, rule: Rule) -> bool:
    least = rule.min_severity or _SEVERITIES[0]
    lists = (
        (rule.sources, [alarm.source]),
        (rule.targets, alarm.targets),
        (rule.cause_asns, alarm.cause_asns),
        (rule.impacted_asns, alarm.impacted_asns),
    )
    return (
        alarm.impact >= (rule.min_impact or 0)
        and _SEVERITIES.index(alarm.severity) >= _SEVERITIES.index(least)
        and all(wanted is None or not set(wanted).isdisjoint(had) for wanted, had in lists)
    )


def new_message_id() -> str:
    return f"msg_{secrets.token_hex(12)}"


@dataclass
class Desk:
    tx: Transaction
    settings: Settings
    now: datetime
    receivers: list[ReceiverRow]
    news: list[tuple[str, str, object]] = field(default_factory=list)

    async def raise_alarm(self, source: AlarmSource, subject: str, evidence: Evidence) -> AlarmRow:
        alarm = AlarmRow(
            source=source,
            subject=subject,
            target=evidence.targets[0],
            state=AlarmState.RAISED,
            raised_at=self.now,
            observed_at=self.now,
            changed_at=self.now,
            **asdict(evidence),
        )
        await self._record(alarm, Step(self.now, AlarmAction.RAISED, text=alarm.summary))
        return alarm

    async def update(self, alarm: AlarmRow, evidence: Evidence) -> None:
        """Keep all new evidence, but tell only of what changes the picture."""
        former = alarm.severity
        is_news = any(
            getattr(alarm, name) != getattr(evidence, name)
            for name in ("severity", "impact", "suspect", "targets", "service_affecting")
        )
        alarm.sqlmodel_update(asdict(evidence))
        if is_news:
            alarm.state, alarm.observed_at = AlarmState.UPDATED, self.now
            changed = former if former is not alarm.severity else None
            step = Step(self.now, AlarmAction.UPDATED, text=alarm.summary, former_severity=changed)
            await self._record(alarm, step)

    async def clear(
        self, alarm: AlarmRow, reason: ClearReason, by: Actor = HOPSCOPE, text: str | None = None
    ) -> None:
        if alarm.cleared_at is None:
            alarm.state, alarm.cleared_at, alarm.clear_reason = AlarmState.CLEARED, self.now, reason
            await self._record(alarm, Step(self.now, AlarmAction.CLEARED, by.user, by.system, text))

    async def acknowledge(self, alarm: AlarmRow, acknowledged: bool, by: Actor) -> None:
        if alarm.acknowledged != acknowledged:
            alarm.acknowledged = acknowledged
            action = AlarmAction.ACKNOWLEDGED if acknowledged else AlarmAction.UNACKNOWLEDGED
            await self._record(alarm, Step(self.now, action, by.user, by.system))

    async def comment(self, alarm: AlarmRow, text: str, by: Actor) -> None:
        await self._record(alarm, Step(self.now, AlarmAction.COMMENTED, by.user, by.system, text))

    async def _record(self, alarm: AlarmRow, step: Step) -> None:
        alarm.history, alarm.changed_at = [*alarm.history, step], self.now
        await alarms.save(self.tx, alarm)
        self.news.append((step.action.value, str(alarm.id), {}))
        # A receiver that once heard of an alarm hears the rest, whatever its rules say by then.
        told = await outbox.told_of(self.tx, alarm.id)
        is_evidence = step.action in (AlarmAction.RAISED, AlarmAction.UPDATED)
        for receiver in self.receivers:
            # A TMF listener has no rules, and may have chosen not to hear of the raising.
            if receiver.id in told or (receiver.event_types and receiver.enabled):
                await self._send(receiver, alarm, step.action)
            elif is_evidence and receiver.enabled and _wants(receiver, alarm):
                await self._send(receiver, alarm, AlarmAction.RAISED)

    async def _send(self, receiver: ReceiverRow, alarm: AlarmRow, action: AlarmAction) -> None:
        message, kind = new_message_id(), webhooks.type_of(action)
        body: object = []  # an Alertmanager gets the alarm as it stands at each attempt
        if receiver.kind is ReceiverKind.WEBHOOK:
            data = webhooks.alarm_data(alarm, self.settings)
            body = webhooks.cloud_event(message, kind, self.now, data, self.settings)
        elif receiver.kind is ReceiverKind.TMF_LISTENER:
            kind = tmf.EVENT_TYPES[action]
            if receiver.event_types and kind not in receiver.event_types:
                return
            event = {"alarm": tmf.tmf_alarm(alarm, self.settings)}
            body = tmf.notification(message, kind, self.now, event)
        await outbox.save(self.tx, new_delivery(receiver, alarm.id, message, kind, body, self.now))


def new_delivery(
    receiver: ReceiverRow, alarm: int | None, message: str, kind: str, body: object, now: datetime
) -> DeliveryRow:
    return DeliveryRow(
        receiver_id=receiver.id,
        alarm_id=alarm,
        message_id=message,
        type=kind,
        body=msgspec.json.encode(body),
        created_at=now,
        due_at=now,
    )


def _wants(receiver: ReceiverRow, alarm: AlarmRow) -> bool:
    return not receiver.rules or any(meets(alarm, rule) for rule in receiver.rules)


@asynccontextmanager
async def open_desk(runtime: Runtime) -> AsyncIterator[Desk]:
    """One transaction, in which no other server changes an alarm."""
    async with runtime.turn("alarms"), runtime.database.write() as tx:
        await tx.lock(alarms.LOCK)
        desk = Desk(tx, runtime.settings, await outbox.now(tx), await outbox.receivers(tx))
        yield desk
        await feed.publish(tx, TOPIC, desk.news)
