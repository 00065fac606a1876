"""Services and their servers. Whoever changes a service or its observations calls `changed`."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlmodel import col, select

from server.records.anycast import AnycastServer, ServerKind
from server.store import versions
from server.store.database import Transaction
from server.store.tables.anycast import AnycastServiceRow


class ServerTotals(NamedTuple):
    number: int
    server: AnycastServer
    observations: int
    queries: float


async def names(tx: Transaction) -> list[str]:
    return list(
        await tx.orm.exec(select(AnycastServiceRow.name).order_by(col(AnycastServiceRow.name)))
    )


async def get(tx: Transaction, name: str) -> AnycastServiceRow | None:
    return await tx.orm.get(AnycastServiceRow, name, populate_existing=True)


async def lock(tx: Transaction, name: str) -> None:
    """Writers of one service take turns."""
    await tx.lock(f"anycast {name}")


async def save(tx: Transaction, row: AnycastServiceRow) -> None:
    tx.orm.add(row)
    await tx.orm.flush()


async def delete(tx: Transaction, name: str) -> bool:
    query = "DELETE FROM anycast_service WHERE name = $1 RETURNING true"
    await versions.put(tx, _horizon(name), 0)
    return bool(await tx.sql.fetchval(query, name))


async def changed(tx: Transaction, name: str) -> None:
    await versions.bump(tx, f"anycast {name}")


async def version(tx: Transaction, name: str) -> int:
    return (await versions.read(tx, f"anycast {name}"))[0]


async def horizon(tx: Transaction, name: str) -> int:
    """The time, in microseconds, before which retention has deleted observations; else 0."""
    return (await versions.read(tx, _horizon(name)))[0]


async def raise_horizon(tx: Transaction, name: str, until: int) -> None:
    await versions.put(tx, _horizon(name), max(until, await horizon(tx, name)))


def _horizon(name: str) -> str:
    return f"horizon of anycast {name}"


async def servers(tx: Transaction, service: str) -> list[ServerTotals]:
    rows = await tx.sql.fetch(
        """SELECT number, kind, name, observations, queries FROM anycast_server
           WHERE service = $1 ORDER BY number""",
        service,
    )
    return [
        ServerTotals(number, AnycastServer(ServerKind(kind), name), observations, queries)
        for number, kind, name, observations, queries in rows
    ]


async def add_to_servers(tx: Transaction, service: str, changes: Sequence[ServerTotals]) -> None:
    await tx.sql.executemany(
        """INSERT INTO anycast_server AS known VALUES ($1, $2, $3, $4, $5, $6)
           ON CONFLICT (service, number) DO UPDATE
           SET observations = known.observations + $5, queries = known.queries + $6""",
        [(service, it.number, it.server.kind.value, it.server.name, *it[2:]) for it in changes],
    )


async def addresses(tx: Transaction, service: str) -> list[str]:
    """What traceroutes to the service have as their target. Its name may be one."""
    known = await tx.sql.fetchval("SELECT addresses FROM anycast_service WHERE name = $1", service)
    return list(dict.fromkeys([*(known or ()), service.lower()]))


async def serving(tx: Transaction, targets: Sequence[str]) -> list[str]:
    """The services that have one of these among their `addresses`."""
    query = """SELECT name FROM anycast_service
               WHERE addresses && $1::text[] OR lower(name) = ANY($1) ORDER BY name"""
    return [row[0] for row in await tx.sql.fetch(query, list(targets))]
