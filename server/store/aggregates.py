"""Traceroutes summed up by steps of time, in the database.

Each query gives one array a column. `step` counts steps of `seconds` from `origin`.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from server.store.database import Transaction
from server.store.selection import Rows, plan_for_arguments

Columns = list[NDArray[Any]]

_STEP = "floor(date_part('epoch', time - $4::timestamptz) / $5::float8)::bigint"


async def median_rtts(
    tx: Transaction, rows: Rows, origin: datetime, seconds: int, groups: Sequence[int]
) -> Columns:
    """Step, group and median RTT, where `groups` has a number for each of `rows.pairs`.

    A run that stopped short was timed to some other router, so it counts only for a pair whose
    target never answered.
    """
    query = f"""
        WITH member AS MATERIALIZED (
            SELECT id, layer, EXISTS (SELECT FROM traceroute WHERE pair_id = id AND reached
                                      AND time >= $2 AND time < $3) AS answers
            FROM unnest($1::int[], $6::int[]) AS given (id, layer))
        SELECT {_STEP} AS step, layer, percentile_cont(0.5) WITHIN GROUP (ORDER BY rtt) AS value
        FROM traceroute JOIN member ON id = pair_id
        WHERE {Rows.WHERE} AND rtt >= 0 AND rtt < 'Infinity' AND (reached OR NOT answers)
        GROUP BY 1, 2"""
    return await _columns(tx, query, ("step", "layer"), *rows.arguments, origin, seconds, groups)


async def path_shares(tx: Transaction, rows: Rows, origin: datetime, seconds: int) -> Columns:
    """Step, pair, path, and the share of the pair's runs in that step that took the path."""
    query = f"""
        SELECT step, pair_id, path_id, runs / sum(runs) OVER (PARTITION BY pair_id, step) AS value
        FROM (SELECT pair_id, {_STEP} AS step, path_id, count(*)::float8 AS runs
              FROM traceroute WHERE {Rows.WHERE} GROUP BY 1, 2, 3) counted"""
    keys = ("step", "pair_id", "path_id")
    return await _columns(tx, query, keys, *rows.arguments, origin, seconds)


async def transitions(tx: Transaction, rows: Rows, origin: datetime, seconds: int) -> Columns:
    """Step, pair, a path, the different path that came next, and how often that happened."""
    query = f"""
        SELECT {_STEP} AS step, pair_id, earlier, path_id, count(*) AS value
        FROM (SELECT time, pair_id, path_id, lag(path_id) OVER runs AS earlier
              FROM traceroute WHERE {Rows.WHERE}
              WINDOW runs AS (PARTITION BY pair_id ORDER BY time, path_id)) paired
        WHERE earlier <> path_id AND time >= $4 GROUP BY 1, 2, 3, 4"""
    # The first run of the window is compared with the one before it.
    wider = Rows(rows.pairs, origin - timedelta(seconds=max(seconds, 3600)), rows.until)
    keys = ("step", "pair_id", "earlier", "path_id")
    return await _columns(tx, query, keys, *wider.arguments, origin, seconds)


async def _columns(tx: Transaction, query: str, keys: Sequence[str], *arguments: object) -> Columns:
    """The whole-number `keys`, then `value`. Packed columns are far cheaper to fetch than rows."""
    packed = [f"int8send({key})" for key in keys] + ["float8send(value)"]
    columns = ", ".join(f"coalesce(string_agg({column}, ''), '')" for column in packed)
    await plan_for_arguments(tx)
    await tx.sql.execute("SET LOCAL work_mem = '64MB'")
    row = await tx.sql.fetchrow(f"SELECT {columns} FROM ({query}) result", *arguments)
    assert row is not None
    *numbers, value = row
    return [
        *(np.frombuffer(column, ">i8").astype(np.int64) for column in numbers),
        np.frombuffer(value, ">f8").astype(np.float64),
    ]
