"""Queries on imported graphs."""

from dataclasses import dataclass, fields
from datetime import datetime

import msgspec
import numpy as np

from server.records.graphs import NO_ATTRIBUTES, Graph
from server.store.database import Transaction


@dataclass(frozen=True)
class GraphSummary:
    name: str
    fingerprint: bytes
    imported_at: datetime
    node_count: int
    edge_count: int
    placed_count: int
    self_loops: int
    repeated_edges: int


_SUMMARY = ", ".join(field.name for field in fields(GraphSummary))


async def save(tx: Transaction, name: str, graph: Graph) -> bool:
    """Store the graph in place of any of that name. False if that was the same graph."""
    await tx.lock(f"graph {name}")
    if (known := await summary(tx, name)) and known.fingerprint == graph.fingerprint:
        return False
    await delete(tx, name)
    positions = np.column_stack((graph.points, graph.places, graph.uncertainty))
    await tx.sql.execute(
        f"""INSERT INTO graph ({_SUMMARY}, ids, labels, edges, positions, attributes)
            VALUES ($1, $2, now(), $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)""",
        name,
        graph.fingerprint,
        len(graph),
        len(graph.edges),
        int(np.isfinite(positions[:, :4]).any(axis=1).sum()),
        graph.self_loops,
        graph.repeated_edges,
        graph.ids,
        graph.labels,
        graph.edges.astype("<i4").tobytes(),
        positions.astype("<f8").tobytes(),
        msgspec.json.encode(graph.attributes) if any(graph.attributes) else None,
    )
    return True


async def read(tx: Transaction, name: str) -> Graph | None:
    if (row := await tx.sql.fetchrow("SELECT * FROM graph WHERE name = $1", name)) is None:
        return None
    positions = np.frombuffer(row["positions"], "<f8").reshape(-1, 5)
    kept = row["attributes"]
    return Graph(
        ids=row["ids"],
        edges=np.frombuffer(row["edges"], "<i4").reshape(-1, 2).astype(np.int64),
        labels=row["labels"],
        points=positions[:, :2].copy(),
        places=positions[:, 2:4].copy(),
        uncertainty=positions[:, 4].copy(),
        attributes=msgspec.json.decode(kept) if kept else [NO_ATTRIBUTES] * len(row["ids"]),
        self_loops=row["self_loops"],
        repeated_edges=row["repeated_edges"],
    )


async def summary(tx: Transaction, name: str) -> GraphSummary | None:
    row = await tx.sql.fetchrow(f"SELECT {_SUMMARY} FROM graph WHERE name = $1", name)
    return None if row is None else GraphSummary(*row)


async def summaries_after(tx: Transaction, after: str | None, limit: int) -> list[GraphSummary]:
    query = f"SELECT {_SUMMARY} FROM graph WHERE name > $1 ORDER BY name LIMIT $2"
    return [GraphSummary(*row) for row in await tx.sql.fetch(query, after or "", limit)]


async def count(tx: Transaction) -> int:
    return int(await tx.sql.fetchval("SELECT count(*) FROM graph"))


async def delete(tx: Transaction, name: str) -> bool:
    return bool(await tx.sql.fetchval("DELETE FROM graph WHERE name = $1 RETURNING true", name))
