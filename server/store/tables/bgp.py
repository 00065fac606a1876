"""Announced AS paths."""

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from server.store.tables.columns import BIGINTS, BYTES, NAME


class BgpPathRow(SQLModel, table=True):
    __tablename__ = "bgp_path"
    __table_args__ = (Index("bgp_path_by_prefix", "prefix"),)

    digest: bytes = Field(primary_key=True, sa_type=BYTES)
    """Of the other columns, so that importing twice changes nothing."""
    prefix: str = Field(sa_type=NAME)
    peer: str = Field(sa_type=NAME)
    time: float
    path: list[int] = Field(sa_type=BIGINTS)
