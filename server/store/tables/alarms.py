"""Alarms, who is told of them, and the outbox."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index, text
from sqlalchemy.dialects.postgresql import ARRAY
from sqlmodel import Field, SQLModel
from sqlmodel._compat import SQLModelConfig

from server.records.alarms import (
    AlarmSeverity,
    AlarmSource,
    AlarmState,
    Attempt,
    ClearReason,
    DeliveryState,
    Details,
    ReceiverKind,
    Rule,
    Step,
)
from server.records.events import Signal
from server.store.tables.columns import BIGINT, BIGINTS, BYTES, TEXT, TEXTS, TIME, json_of, text_of

_SIGNALS: Any = ARRAY(text_of(Signal))


class _WithStructs(SQLModel):
    model_config = SQLModelConfig(arbitrary_types_allowed=True)


class AlarmRow(_WithStructs, table=True):
    __tablename__ = "alarm"
    __table_args__ = (
        Index("alarm_by_subject", "subject", "id"),
        Index("alarm_open", "observed_at", postgresql_where=text("cleared_at IS NULL")),
    )

    id: int = Field(default=None, primary_key=True, sa_type=BIGINT)
    source: AlarmSource = Field(sa_type=text_of(AlarmSource))
    subject: str = Field(sa_type=TEXT)
    """The event's id, the anycast service and its site, a silent probe, or the feed."""
    target: str = Field(sa_type=TEXT)
    """The main target when it was raised. Unlike `targets`, it never changes."""
    state: AlarmState = Field(sa_type=text_of(AlarmState))
    severity: AlarmSeverity = Field(sa_type=text_of(AlarmSeverity))
    summary: str = Field(sa_type=TEXT)
    impact: int = Field(sa_type=BIGINT)
    suspect: str | None = Field(sa_type=TEXT)
    service_affecting: bool
    targets: list[str] = Field(sa_type=TEXTS)
    cause_asns: list[int] = Field(sa_type=BIGINTS)
    impacted_asns: list[int] = Field(sa_type=BIGINTS)
    target_names: list[str] = Field(default_factory=list, sa_type=TEXTS)
    probes: list[str] = Field(default_factory=list, sa_type=TEXTS)
    signals: list[Signal] = Field(default_factory=list, sa_type=_SIGNALS)
    details: Details = Field(default_factory=Details, sa_type=json_of(Details))
    muted: bool = False
    # The first two are times of the measurements; the others are by the server's clock.
    start: datetime = Field(sa_type=TIME)
    end: datetime = Field(sa_type=TIME)
    raised_at: datetime = Field(sa_type=TIME)
    observed_at: datetime = Field(sa_type=TIME)
    changed_at: datetime = Field(sa_type=TIME)
    cleared_at: datetime | None = Field(default=None, sa_type=TIME)
    clear_reason: ClearReason | None = Field(default=None, sa_type=text_of(ClearReason))
    repair_id: str | None = Field(default=None, sa_type=TEXT, index=True)
    acknowledged: bool = False
    history: list[Step] = Field(default_factory=list, sa_type=json_of(list[Step]))


class HeldEventRow(SQLModel, table=True):
    """An event whose alarm waits for the rest of its evidence."""

    __tablename__ = "held_event"

    event_id: str = Field(primary_key=True, sa_type=TEXT)
    due_at: datetime = Field(sa_type=TIME)
    complete_at: datetime = Field(sa_type=TIME)


class MuteRow(_WithStructs, table=True):
    __tablename__ = "mute"

    id: int = Field(default=None, primary_key=True, sa_type=BIGINT)
    rule: Rule = Field(sa_type=json_of(Rule))
    since: datetime = Field(sa_type=TIME)
    until: datetime = Field(sa_type=TIME)
    comment: str | None = Field(sa_type=TEXT)
    user: str | None = Field(sa_type=TEXT)


class ReceiverRow(_WithStructs, table=True):
    __tablename__ = "receiver"

    id: int = Field(default=None, primary_key=True, sa_type=BIGINT)
    name: str = Field(sa_type=TEXT)
    kind: ReceiverKind = Field(sa_type=text_of(ReceiverKind))
    url: str = Field(sa_type=TEXT, repr=False)
    key: bytes = Field(sa_type=BYTES, repr=False)
    headers: dict[str, str] = Field(
        default_factory=dict, sa_type=json_of(dict[str, str]), repr=False
    )
    enabled: bool = True
    rules: list[Rule] = Field(default_factory=list, sa_type=json_of(list[Rule]))
    event_types: list[str] = Field(default_factory=list, sa_type=TEXTS)
    """A TMF listener's choice of notifications; empty for all."""
    repeated_at: datetime | None = Field(default=None, sa_type=TIME)


class DeliveryRow(_WithStructs, table=True):
    __tablename__ = "delivery"
    __table_args__ = (
        Index("delivery_by_alarm", "alarm_id", "receiver_id"),
        Index("delivery_due", "receiver_id", "due_at", postgresql_where=text("due_at IS NOT NULL")),
    )

    id: int = Field(default=None, primary_key=True, sa_type=BIGINT)
    receiver_id: int = Field(foreign_key="receiver.id", ondelete="CASCADE", sa_type=BIGINT)
    alarm_id: int | None = Field(foreign_key="alarm.id", sa_type=BIGINT)
    message_id: str = Field(sa_type=TEXT)
    type: str = Field(sa_type=TEXT)
    body: bytes = Field(sa_type=BYTES)
    state: DeliveryState = Field(default=DeliveryState.PENDING, sa_type=text_of(DeliveryState))
    created_at: datetime = Field(sa_type=TIME)
    due_at: datetime | None = Field(sa_type=TIME)
    """Set while it is pending. During an attempt, when another server may take it over."""
    failures: int = 0
    """Since it was written or replayed."""
    attempts: list[Attempt] = Field(default_factory=list, sa_type=json_of(list[Attempt]))
