"""Finds the probe-target pairs of a selection, and counts their traceroutes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import NamedTuple

from server.store.database import Transaction

EARLIEST = datetime(1900, 1, 1, tzinfo=UTC)
LATEST = datetime(2200, 1, 1, tzinfo=UTC)


class Pair(NamedTuple):
    id: int
    probe: str
    target: str
    """Empty for runs that never learnt an address."""
    target_name: str
    traceroutes: int
    first_seen: datetime
    last_seen: datetime


@dataclass(frozen=True)
class Rows:
    """A selection in the store's terms: `traceroute` rows that match `WHERE` with `arguments`."""

    pairs: list[Pair]
    since: datetime = EARLIEST
    until: datetime = LATEST
    imports: int | None = None
    """`versions.imports_between` for the range, as of the reading of the pairs."""

    WHERE = "pair_id = ANY($1) AND time >= $2 AND time < $3"

    @property
    def arguments(self) -> tuple[list[int], datetime, datetime]:
        return [pair.id for pair in self.pairs], self.since, self.until

    @cached_property
    def with_targets(self) -> "Rows":
        """Without the runs that never learnt their target's address."""
        return replace(self, pairs=[pair for pair in self.pairs if pair.target])


async def find_pairs(
    tx: Transaction,
    targets: Sequence[str] | None,
    probes: Sequence[str] | None,
    since: datetime = EARLIEST,
    until: datetime = LATEST,
) -> list[Pair]:
    """The pairs that were measured from before `until` to `since` or later."""
    conditions = ["last_seen >= $1", "first_seen < $2"]
    arguments: list[object] = [since, until]
    if targets is not None:
        arguments.append(targets)
        conditions.append("(target = ANY($3) OR target_name = ANY($3))")
    if probes is not None:
        arguments.append(probes)
        conditions.append(f"probe_id = ANY(${len(arguments)})")
    rows = await tx.sql.fetch(
        f"""SELECT id, probe_id, target, target_name, traceroutes, first_seen, last_seen FROM pair
            WHERE {" AND ".join(conditions)} ORDER BY id""",
        *arguments,
    )
    return list(map(Pair._make, rows))


async def unknown_targets(tx: Transaction, targets: Sequence[str]) -> list[str]:
    rows = await tx.sql.fetch(
        """SELECT name FROM unnest($1::text[]) name
           WHERE name = '' OR NOT EXISTS (SELECT FROM pair WHERE target = name)
                          AND NOT EXISTS (SELECT FROM pair WHERE target_name = name)""",
        targets,
    )
    return [name for (name,) in rows]


async def plan_for_arguments(tx: Transaction) -> None:
    """A prepared statement's generic plan knows neither the window nor how many pairs there are."""
    await tx.sql.execute("SET LOCAL plan_cache_mode = force_custom_plan")


async def count_traceroutes(tx: Transaction, rows: Rows) -> int:
    """Pairs wholly inside the window are counted from their totals, without reading their rows."""
    cut = [p for p in rows.pairs if p.first_seen < rows.since or p.last_seen >= rows.until]
    whole = sum(pair.traceroutes for pair in rows.pairs) - sum(pair.traceroutes for pair in cut)
    if not cut:
        return whole
    await plan_for_arguments(tx)
    query = f"SELECT count(*) FROM traceroute WHERE {Rows.WHERE}"
    return whole + int(await tx.sql.fetchval(query, *Rows(cut, rows.since, rows.until).arguments))
