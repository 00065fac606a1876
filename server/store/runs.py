"""Reads what event detection needs of many traceroutes, a column at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from server.store.database import Transaction
from server.store.history import read_paths
from server.store.selection import plan_for_arguments

_POSTGRES_EPOCH = 946_684_800_000_000
_COLUMNS = {
    "pair_id": ("int4send(pair_id)", ">i4"),
    "time": ("timestamptz_send(time)", ">i8"),
    "path_id": ("int8send(path_id)", ">i8"),
    "rivals_id": ("int8send(coalesce(rivals_id, 0))", ">i8"),
    "measurement": ("int8send(measurement)", ">i8"),
    "flow": ("int4send(coalesce(flow, -1))", ">i4"),
    "reached": ("boolsend(reached)", "?"),
    "reply_sizes": ("int4send(octet_length(replies))", ">i4"),
    "rtts": ("rtts", "<f4"),
    "replies": ("replies", "u1"),
}


@dataclass(frozen=True)
class StoredRuns:
    """Traceroutes in no order. `rtts` and `replies` hold those of all rows, end to end."""

    pair_id: NDArray[Any]
    time: NDArray[np.float64]
    path_id: NDArray[Any]
    rivals_id: NDArray[Any]
    """0 when there are none."""
    measurement: NDArray[Any]
    flow: NDArray[Any]
    reached: NDArray[np.bool_]
    reply_sizes: NDArray[Any]
    rtts: NDArray[np.float32]
    replies: NDArray[np.uint8]
    paths: dict[int, str]


async def read_runs(tx: Transaction, wanted: Sequence[tuple[int, float, float]]) -> StoredRuns:
    """For each stored pair's id, its runs later than one time and not later than another."""
    await plan_for_arguments(tx)
    sums = ", ".join(f"coalesce(string_agg({it}, ''), '')" for it, _ in _COLUMNS.values())
    row = await tx.sql.fetchrow(
        f"""SELECT {sums}
            FROM unnest($1::int[], $2::float8[], $3::float8[]) wanted (id, since, until),
            LATERAL (SELECT * FROM traceroute WHERE pair_id = wanted.id
                     AND time > to_timestamp(since) AND time <= to_timestamp(until)
                     OFFSET 0) runs""",
        *([it[place] for it in wanted] for place in range(3)),
    )
    assert row is not None
    columns: dict[str, Any] = {
        name: np.frombuffer(packed, kind)
        for (name, (_, kind)), packed in zip(_COLUMNS.items(), row, strict=True)
    }
    columns["time"] = (columns["time"] + _POSTGRES_EPOCH) / 1e6
    ids = np.union1d(columns["path_id"], columns["rivals_id"])
    return StoredRuns(**columns, paths=await read_paths(tx, ids.tolist()))
