"""Saved analyses. Nothing is looked up by what they hold, so that is one document."""

from datetime import datetime
from typing import Any

from sqlmodel import Field, SQLModel

from server.store.tables.columns import JSON, NAME, NOW, TIME


class AnalysisRow(SQLModel, table=True):
    __tablename__ = "analysis"

    id: str = Field(primary_key=True, sa_type=NAME)
    created_at: datetime = Field(sa_type=TIME, sa_column_kwargs=NOW)
    updated_at: datetime = Field(sa_type=TIME, sa_column_kwargs=NOW)
    content: dict[str, Any] = Field(sa_type=JSON)
