"""What servers that share a database use to agree: versions, queued work, the feed and tokens."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Index
from sqlmodel import Field, SQLModel

from server.store.tables.columns import BIGINT, BYTES, JSON, NAME, NOW, TEXT, TEXTS, TIME


class VersionRow(SQLModel, table=True):
    __tablename__ = "version"

    subject: str = Field(primary_key=True, sa_type=NAME)
    number: int = Field(sa_type=BIGINT)


class JobRow(SQLModel, table=True):
    __tablename__ = "job"

    id: int | None = Field(default=None, primary_key=True, sa_type=BIGINT)
    kind: str = Field(sa_type=NAME)
    payload: Any = Field(sa_type=JSON)
    attempts: int = Field(sa_column_kwargs={"server_default": "0"})
    created_at: datetime = Field(sa_type=TIME, sa_column_kwargs=NOW)
    run_after: datetime = Field(sa_type=TIME, sa_column_kwargs=NOW)
    problem: str | None = Field(default=None, sa_type=TEXT)


class FeedRow(SQLModel, table=True):
    __tablename__ = "feed"
    __table_args__ = (Index("feed_by_topic", "topic", "id"),)

    id: int | None = Field(default=None, primary_key=True, sa_type=BIGINT)
    topic: str = Field(sa_type=NAME)
    kind: str = Field(sa_type=NAME)
    subject: str = Field(sa_type=NAME)
    payload: Any = Field(sa_type=JSON)
    created_at: datetime = Field(sa_type=TIME, sa_column_kwargs=NOW)


class TokenRow(SQLModel, table=True):
    __tablename__ = "token"

    id: str = Field(primary_key=True, sa_type=NAME)
    name: str = Field(sa_type=TEXT)
    digest: bytes = Field(sa_type=BYTES, unique=True)
    scopes: list[str] = Field(sa_type=TEXTS)
    created_at: datetime = Field(
        default_factory=lambda: datetime.now(UTC), sa_type=TIME, sa_column_kwargs=NOW
    )
    revoked_at: datetime | None = Field(default=None, sa_type=TIME)
