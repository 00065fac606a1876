"""Stored events, the settings that shaped them, and declared address groups."""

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
    ended_by: int | None = Field(default=None, sa_type=BIGINT)
    start_at: datetime = Field(sa_type=TIME)
    end_at: datetime = Field(sa_type=TIME, index=True)
    kind: str = Field(sa_type=TEXT)
    severity: str = Field(sa_type=TEXT)
    impact: int
    probes: list[str] = Field(sa_type=TEXTS)
    # Addresses, and the names that were measured.
    targets: list[str] = Field(sa_type=TEXTS)
    pairs: list[str] = Field(sa_type=TEXTS)
    causes: list[str] = Field(sa_type=TEXTS)
    # The keys of its departures.
    signature: list[str] = Field(sa_type=TEXTS)
    signals: list[str] = Field(sa_type=TEXTS)
    effect: str = Field(sa_type=TEXT)
    settles_at: float | None = None
    details: Any = Field(sa_type=JSON)
    transitions: bytes = Field(sa_type=BYTES)
    raised_at: datetime = Field(sa_type=TIME, sa_column_kwargs=NOW)
    updated_at: datetime = Field(sa_type=TIME, sa_column_kwargs=NOW)


class EventSettingRow(SQLModel, table=True):
    __tablename__ = "event_setting"

    name: str = Field(primary_key=True, sa_type=NAME)
    value: float


class AddressGroupRow(SQLModel, table=True):
    __tablename__ = "address_group"

    name: str = Field(primary_key=True, sa_type=NAME)
    kind: str = Field(sa_type=TEXT)
    addresses: list[str] = Field(sa_type=TEXTS)
