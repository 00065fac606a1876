"""Anycast services, what was observed of them, and their unusual flows."""

from datetime import datetime

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from server.store.tables.columns import BIGINT, BYTES, JSON, NAME, TEXT, TEXTS, TIME


class AnycastServiceRow(SQLModel, table=True):
    __tablename__ = "anycast_service"

    name: str = Field(primary_key=True, sa_type=NAME)
    site_patterns: list[str] | None = Field(default=None, sa_type=TEXTS)
    usual_pairs: list[list[str]] | None = Field(default=None, sa_type=JSON)
    expiry_seconds: int | None = None
    resolution_seconds: int = 1
    ipv4_prefix: int = 32
    ipv6_prefix: int = 128
    addresses: list[str] | None = Field(default=None, sa_type=TEXTS)


class AnycastServerRow(SQLModel, table=True):
    """A name as it was observed. Sites are not frozen into it, so patterns can change later."""

    __tablename__ = "anycast_server"

    service: str = Field(
        primary_key=True, foreign_key="anycast_service.name", ondelete="CASCADE", sa_type=NAME
    )
    number: int = Field(primary_key=True)
    kind: str = Field(sa_type=TEXT)
    name: str = Field(sa_type=TEXT)
    observations: int = Field(sa_type=BIGINT)
    queries: float


class AnycastBlockRow(SQLModel, table=True):
    """The observations of a minute as compressed columns, or each client's last ones of an hour.

    A busy service has too many for a row each. Times are in microseconds.
    """

    __tablename__ = "anycast_block"

    service: str = Field(
        primary_key=True, foreign_key="anycast_service.name", ondelete="CASCADE", sa_type=NAME
    )
    span: int = Field(primary_key=True, sa_type=BIGINT)
    start: int = Field(primary_key=True, sa_type=BIGINT)
    shard: int = Field(primary_key=True)
    """A server that is captured has blocks of its own, so that its imports rewrite no others."""
    observations: int
    earliest: int = Field(sa_type=BIGINT)
    latest: int = Field(sa_type=BIGINT)
    data: bytes = Field(sa_type=BYTES)


class AnycastFlowRow(SQLModel, table=True):
    __tablename__ = "anycast_flow"
    __table_args__ = (Index("anycast_flow_step", "service", "time"),)

    id: int | None = Field(default=None, primary_key=True, sa_type=BIGINT)
    service: str = Field(foreign_key="anycast_service.name", ondelete="CASCADE", sa_type=NAME)
    time: datetime = Field(sa_type=TIME)
    source: str = Field(sa_type=TEXT)
    target: str = Field(sa_type=TEXT)
    migrants: int
    net: int
    source_clients: int
