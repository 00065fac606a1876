"""Column types, for `Field(sa_type=...)`."""

from enum import StrEnum
from typing import Any

import msgspec
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql

NAME: Any = sa.Text(collation="C")
"""Text that identifies: it sorts by its bytes, so that pages agree on every database."""
TEXT: Any = sa.Text()
BIGINT: Any = sa.BigInteger()
REAL: Any = sa.REAL()
TIME: Any = sa.DateTime(timezone=True)
BYTES: Any = sa.LargeBinary()
JSON: Any = postgresql.JSONB()
TEXTS: Any = postgresql.ARRAY(sa.Text())
BIGINTS: Any = postgresql.ARRAY(sa.BigInteger())

NOW = {"server_default": sa.func.now()}
"""For `Field(sa_column_kwargs=...)`."""


class _Typed(sa.TypeDecorator[Any]):
    cache_ok = True

    def __init__(self, shape: Any) -> None:
        super().__init__()
        self.shape = shape

    def process_result_value(self, value: Any, dialect: sa.Dialect) -> Any:
        return None if value is None else msgspec.convert(value, self.shape)


class _TypedText(_Typed):
    impl = sa.Text
    cache_ok = True


class _TypedJson(_Typed):
    impl = postgresql.JSONB
    cache_ok = True


def text_of(kind: type[StrEnum]) -> Any:
    """Plain text that is read back as a member of `kind`, so a new member needs no migration."""
    return _TypedText(kind)


def json_of(shape: Any) -> Any:
    """JSON that is read back as a msgspec type. Assign a new value; a change in place is lost."""
    return _TypedJson(shape)
