"""Column types, for `Field(sa_type=...)`."""

from typing import Any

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
