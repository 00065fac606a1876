"""Imported time series. A table is always read whole, so it is one row."""

from datetime import datetime

from sqlmodel import Field, SQLModel

from server.store.tables.columns import BYTES, NAME, NOW, TEXT, TEXTS, TIME


class SeriesTableRow(SQLModel, table=True):
    __tablename__ = "series_table"

    name: str = Field(primary_key=True, sa_type=NAME)
    ids: list[str] = Field(sa_type=TEXTS)
    labels: list[str] = Field(sa_type=TEXTS)
    cells: bytes = Field(sa_type=BYTES)
    positions: bytes = Field(sa_type=BYTES)
    """Both are little-endian float64; `cells` runs series by series."""
    timed: bool
    unit: str | None = Field(default=None, sa_type=TEXT)
    imported_at: datetime = Field(sa_type=TIME, sa_column_kwargs=NOW)
