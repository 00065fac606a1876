"""Probes and their traceroutes."""

from datetime import datetime

from sqlalchemy import Index, PrimaryKeyConstraint, text
from sqlmodel import Field, SQLModel

from server.store.tables.columns import BIGINT, BYTES, NAME, REAL, TEXT, TIME


class ProbeRow(SQLModel, table=True):
    __tablename__ = "probe"

    id: str = Field(primary_key=True, sa_type=NAME)
    asn: int | None = Field(default=None, sa_type=BIGINT)
    asn_v6: int | None = Field(default=None, sa_type=BIGINT)
    address: str | None = Field(default=None, sa_type=TEXT)
    address_v6: str | None = Field(default=None, sa_type=TEXT)
    country: str | None = Field(default=None, sa_type=TEXT)
    latitude: float | None = None
    longitude: float | None = None
    description: str | None = Field(default=None, sa_type=TEXT)
    # The public address of its latest traceroute. Its AS is looked up on reading, so it does not
    # matter whether the prefix table or the traceroutes came first.
    seen_address: str | None = Field(default=None, sa_type=TEXT)
    seen_at: datetime | None = Field(default=None, sa_type=TIME)


class PairRow(SQLModel, table=True):
    """A probe and a target, with running totals of their traceroutes."""

    __tablename__ = "pair"
    __table_args__ = (Index("pair_identity", "probe_id", "target", "target_name", unique=True),)

    id: int | None = Field(default=None, primary_key=True)
    probe_id: str = Field(foreign_key="probe.id", ondelete="CASCADE", sa_type=NAME)
    # Empty, not null, when unknown: joins on these stay plain equalities.
    target: str = Field(sa_type=NAME, index=True)
    target_name: str = Field(sa_type=NAME, index=True)
    traceroutes: int = Field(sa_type=BIGINT)
    first_seen: datetime = Field(sa_type=TIME)
    last_seen: datetime = Field(sa_type=TIME)


class PathRow(SQLModel, table=True):
    """A distinct hop sequence. Its id is a hash of the hops, so it needs no look-up to find."""

    __tablename__ = "path"

    id: int = Field(primary_key=True, sa_type=BIGINT, sa_column_kwargs={"autoincrement": False})
    hops: str = Field(sa_type=TEXT)


class TracerouteRow(SQLModel, table=True):
    """See `records.Traceroute`. The widest columns come first, which wastes no padding.

    There are no foreign keys: checking them would halve the rate of an import.
    """

    __tablename__ = "traceroute"
    __table_args__ = (
        PrimaryKeyConstraint("pair_id", "time", "path_id", "measurement"),
        Index("traceroute_order", "time", "serial"),
        {"postgresql_partition_by": "RANGE (time)"},
    )

    time: datetime = Field(sa_type=TIME)
    serial: int = Field(
        sa_type=BIGINT, sa_column_kwargs={"server_default": text("nextval('traceroute_serial')")}
    )
    path_id: int = Field(sa_type=BIGINT)
    rivals_id: int | None = Field(sa_type=BIGINT)
    measurement: int = Field(sa_type=BIGINT)
    pair_id: int
    flow: int | None
    rtt: float | None = Field(sa_type=REAL)
    reached: bool
    rtts: bytes = Field(sa_type=BYTES)
    replies: bytes = Field(sa_type=BYTES)
