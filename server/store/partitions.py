"""The monthly partitions of the traceroute table."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

from server.store.database import Transaction

PARTITION = re.compile(r"traceroute_(\d{4})_(\d{2})")


def month_of(time: datetime) -> datetime:
    time = time.astimezone(UTC)
    return datetime(time.year, time.month, 1, tzinfo=UTC)


def month_after(month: datetime) -> datetime:
    return datetime(month.year + month.month // 12, month.month % 12 + 1, 1, tzinfo=UTC)


async def stored_months(tx: Transaction) -> set[datetime]:
    names = await tx.sql.fetch(
        """SELECT relname FROM pg_inherits JOIN pg_class ON oid = inhrelid
           WHERE inhparent = 'traceroute'::regclass"""
    )
    matches = (PARTITION.fullmatch(name) for (name,) in names)
    return {datetime(int(match[1]), int(match[2]), 1, tzinfo=UTC) for match in matches if match}


async def ensure_months(tx: Transaction, times: Iterable[datetime]) -> None:
    """Make the partitions that these times need. The caller holds the traceroute writers' lock."""
    for month in sorted({month_of(time) for time in times} - await stored_months(tx)):
        # CREATE ... PARTITION OF would block every reader until the commit; attaching does not.
        await tx.sql.execute(
            f"""CREATE TABLE traceroute_{month:%Y_%m} (LIKE traceroute INCLUDING DEFAULTS);
                ALTER TABLE traceroute ATTACH PARTITION traceroute_{month:%Y_%m}
                FOR VALUES FROM ('{month.isoformat()}') TO ('{month_after(month).isoformat()}')"""
        )
