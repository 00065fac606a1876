"""SQLModel tables, one module a subject. The migrations must build exactly these."""

from sqlalchemy import MetaData
from sqlmodel import SQLModel

from server.discovery import modules_of


def metadata() -> MetaData:
    modules_of(__name__)
    return SQLModel.metadata
