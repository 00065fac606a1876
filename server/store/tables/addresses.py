"""What is known about addresses. None of it is frozen into traceroutes."""

from datetime import datetime
from typing import Any

from sqlalchemy import Index
from sqlalchemy.dialects import postgresql
from sqlmodel import Field, SQLModel

from server.store.tables.columns import BIGINT, BIGINTS, BYTES, TEXT, TIME

_CIDR: Any = postgresql.CIDR()
_GIVEN = {"autoincrement": False}


class PrefixTableRow(SQLModel, table=True):
    """A dated snapshot of one address family. It never changes, so its id can key a cache."""

    __tablename__ = "prefix_table"
    __table_args__ = (Index("prefix_table_date", "family", "valid_from", unique=True),)

    id: int | None = Field(default=None, primary_key=True)
    family: int
    valid_from: datetime = Field(sa_type=TIME)
    prefix_count: int
    digest: bytes = Field(sa_type=BYTES)


class PrefixRow(SQLModel, table=True):
    """There is no foreign key: checking one would double the time of an import."""

    __tablename__ = "prefix"

    table_id: int = Field(primary_key=True)
    prefix: str = Field(primary_key=True, sa_type=_CIDR)
    origins: list[int] = Field(sa_type=BIGINTS)


class OwnPrefixRow(SQLModel, table=True):
    __tablename__ = "own_prefix"

    prefix: str = Field(primary_key=True, sa_type=_CIDR)
    origins: list[int] = Field(sa_type=BIGINTS)
    description: str | None = Field(default=None, sa_type=TEXT)


class AsNameRow(SQLModel, table=True):
    __tablename__ = "as_name"

    asn: int = Field(primary_key=True, sa_type=BIGINT, sa_column_kwargs=_GIVEN)
    name: str = Field(sa_type=TEXT)


class ExchangePrefixRow(SQLModel, table=True):
    """PeeringDB names it through two more lists, which may be imported before or after it."""

    __tablename__ = "exchange_prefix"

    prefix: str = Field(primary_key=True, sa_type=_CIDR)
    name: str | None = Field(default=None, sa_type=TEXT)
    lan: int | None = None


class PeeringDbLanRow(SQLModel, table=True):
    __tablename__ = "peeringdb_lan"

    id: int = Field(primary_key=True, sa_column_kwargs=_GIVEN)
    exchange: int


class PeeringDbExchangeRow(SQLModel, table=True):
    __tablename__ = "peeringdb_exchange"

    id: int = Field(primary_key=True, sa_column_kwargs=_GIVEN)
    name: str = Field(sa_type=TEXT)


class LocationRow(SQLModel, table=True):
    __tablename__ = "location"
    __table_args__ = (Index("location_holding", "prefix", postgresql_using="spgist"),)

    prefix: str = Field(primary_key=True, sa_type=_CIDR)
    own: bool = Field(primary_key=True)
    latitude: float | None = None
    longitude: float | None = None
    city: str | None = Field(default=None, sa_type=TEXT)
    country: str | None = Field(default=None, sa_type=TEXT)
    device: str | None = Field(default=None, sa_type=TEXT)
    site: str | None = Field(default=None, sa_type=TEXT)
