"""Stored events, the surveys from which they are inferred, and declared address groups."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from server.store.tables.columns import BIGINT, BYTES, JSON, NAME, NOW, TEXT, TEXTS, TIME


class EventRow(SQLModel, table=True):
    """Merged and withdrawn events stay, so that an id that was given out always answers."""

    __tablename__ = "event"
    __table_args__ = (
        Index("event_order", "start_at", "id"),
        Index("event_by_signature", "signature", postgresql_using="gin"),
    )

    id: int | None = Field(default=None, primary_key=True, sa_type=BIGINT)
    status: str = Field(sa_type=TEXT)
    revision: int
    merged_into: int | None = Field(default=None, sa_type=BIGINT)
    ends: int | None = Field(default=None, sa_type=BIGINT, index=True)
    start_at: datetime = Field(sa_type=TIME)
    end_at: datetime = Field(sa_type=TIME)
    kind: str = Field(sa_type=TEXT)
    severity: str = Field(sa_type=TEXT)
    impact: int
    probes: list[str] = Field(sa_type=TEXTS)
    targets: list[str] = Field(sa_type=TEXTS)
    pairs: list[str] = Field(sa_type=TEXTS)
    causes: list[str] = Field(sa_type=TEXTS)
    signature: list[str] = Field(sa_type=TEXTS)
    details: Any = Field(sa_type=JSON)
    transitions: bytes = Field(sa_type=BYTES)
    raised_at: datetime = Field(sa_type=TIME, sa_column_kwargs=NOW)
    updated_at: datetime = Field(sa_type=TIME, sa_column_kwargs=NOW)


class SurveyRow(SQLModel, table=True):
    """See `engine.events.refined.survey`."""

    __tablename__ = "event_survey"

    hours: int = Field(primary_key=True)
    block: int = Field(primary_key=True)
    target: str = Field(primary_key=True, sa_type=NAME)
    # Of the traceroutes that it was made from.
    fingerprint: str = Field(sa_type=TEXT)
    packed: bytes = Field(sa_type=BYTES)


class AddressGroupRow(SQLModel, table=True):
    __tablename__ = "address_group"

    name: str = Field(primary_key=True, sa_type=NAME)
    kind: str = Field(sa_type=TEXT)
    addresses: list[str] = Field(sa_type=TEXTS)
