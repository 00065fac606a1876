"""A file of paths or of nodes is only ever read whole, so it is one row."""

from datetime import datetime

from sqlmodel import Field, SQLModel

from server.store.tables.columns import BYTES, NAME, TIME


class ColumnFileRow(SQLModel, table=True):
    __tablename__ = "column_file"

    kind: str = Field(primary_key=True, sa_type=NAME)
    name: str = Field(primary_key=True, sa_type=NAME)
    imported_at: datetime = Field(sa_type=TIME)
    record_count: int
    records: bytes = Field(sa_type=BYTES)
    """A JSON list of lists: each path's nodes, or each node's `NodeRecord`."""
