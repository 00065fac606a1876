"""The Atlas measurements that are kept up to date."""

from datetime import datetime

from sqlmodel import Field, SQLModel

from server.store.tables.columns import BIGINT, TEXT, TIME


class AtlasFollowRow(SQLModel, table=True):
    """See `store.atlas.Follow`."""

    __tablename__ = "atlas_follow"

    measurement: int = Field(
        primary_key=True, sa_type=BIGINT, sa_column_kwargs={"autoincrement": False}
    )
    run: int = Field(sa_type=BIGINT)
    state: str = Field(sa_type=TEXT)
    since: datetime | None = Field(default=None, sa_type=TIME)
    fetched_until: datetime | None = Field(default=None, sa_type=TIME)
    complete_until: datetime | None = Field(default=None, sa_type=TIME)
    stored: int = Field(sa_type=BIGINT)
    rejected: int = Field(sa_type=BIGINT)
    problem: str | None = Field(default=None, sa_type=TEXT)
