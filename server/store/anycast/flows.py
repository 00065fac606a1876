"""Stored unusual flows."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from datetime import datetime

from server.records.anycast import UnusualFlow
from server.store.database import Transaction

_COLUMNS = "service, time, source, target, migrants, net, source_clients"
_MATCHES = """($1::text IS NULL OR service = $1) AND ($2::timestamptz IS NULL OR time >= $2)
    AND ($3::timestamptz IS NULL OR time < $3) AND migrants >= $4
    AND ($5::text[] IS NULL OR service = ANY($5))"""


@dataclass(frozen=True)
class FlowFilter:
    service: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    min_migrants: int = 1
    services: Sequence[str] | None = None


async def find(
    tx: Transaction,
    wanted: FlowFilter,
    after: tuple[datetime, int] | None = None,
    limit: int | None = None,
) -> list[UnusualFlow]:
    rows = await tx.sql.fetch(
        f"""SELECT id, {_COLUMNS} FROM anycast_flow
            WHERE {_MATCHES} AND ($6::timestamptz IS NULL OR (time, id) > ($6, $7::bigint))
            ORDER BY time, id LIMIT $8""",
        *astuple(wanted),
        *(after or (None, None)),
        limit,
    )
    return [UnusualFlow(*row) for row in rows]


async def count(tx: Transaction, wanted: FlowFilter) -> int:
    query = f"SELECT count(*) FROM anycast_flow WHERE {_MATCHES}"
    return int(await tx.sql.fetchval(query, *astuple(wanted)))


async def insert(tx: Transaction, flows: Sequence[UnusualFlow]) -> list[UnusualFlow]:
    """The same flows, with their ids."""
    ids = await tx.sql.fetchmany(
        f"INSERT INTO anycast_flow ({_COLUMNS}) VALUES ($1, $2, $3, $4, $5, $6, $7) RETURNING id",
        [tuple(vars(flow).values())[1:] for flow in flows],
    )
    return [replace(flow, id=row[0]) for flow, row in zip(flows, ids, strict=True)]


async def update(tx: Transaction, flows: Sequence[UnusualFlow]) -> None:
    await tx.sql.executemany(
        "UPDATE anycast_flow SET (migrants, net, source_clients) = ($2, $3, $4) WHERE id = $1",
        [(flow.id, flow.migrants, flow.net, flow.source_clients) for flow in flows],
    )


async def delete(tx: Transaction, flows: Sequence[UnusualFlow]) -> None:
    await tx.sql.execute("DELETE FROM anycast_flow WHERE id = ANY($1)", [it.id for it in flows])
