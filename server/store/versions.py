"""Counters that rise when a subject's data changes. Cache keys include them."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

from server.store.database import Database, Transaction

SHARED = ("traceroutes", "removals", "probes", "addresses", "events")
"""The subjects on which most cached results depend."""
_READ = "SELECT subject, number FROM version WHERE subject = ANY($1)"


async def bump(tx: Transaction, *subjects: str) -> None:
    """Call it late: other writers of a subject wait from here until the commit."""
    await tx.sql.execute(
        """INSERT INTO version SELECT unnest($1::text[]), 1
           ON CONFLICT (subject) DO UPDATE SET number = version.number + 1""",
        subjects,
    )


async def bump_traceroutes(tx: Transaction, days: Iterable[datetime]) -> None:
    await bump(tx, "traceroutes", *map(_day, days))


async def imports_between(tx: Transaction, since: datetime, until: datetime) -> int:
    """A counter that rises when traceroutes are added to the UTC days of this range."""
    query = "SELECT coalesce(sum(number), 0) FROM version WHERE subject BETWEEN $1 AND $2"
    last = until - timedelta(microseconds=1)
    return int(await tx.sql.fetchval(query, _day(since), _day(last)))


def _day(time: datetime) -> str:
    return f"traceroutes of {time.astimezone(UTC).date()}"


async def read(tx: Transaction, *subjects: str) -> tuple[int, ...]:
    numbers = {row[0]: row[1] for row in await tx.sql.fetch(_READ, subjects)}
    return tuple(numbers.get(subject, 0) for subject in subjects)


async def read_shared(database: Database) -> dict[str, int]:
    rows = await database.fetch(_READ, SHARED)
    return dict.fromkeys(SHARED, 0) | {row[0]: row[1] for row in rows}


async def put(tx: Transaction, subject: str, number: int) -> None:
    """For a counter that follows something else, such as a reader's place in the feed."""
    await tx.sql.execute(
        "INSERT INTO version VALUES ($1, $2) ON CONFLICT (subject) DO UPDATE SET number = $2",
        subject,
        number,
    )
