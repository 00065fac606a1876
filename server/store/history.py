"""Reads many traceroutes straight into arrays, by binary COPY."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from server.store.database import Transaction
from server.store.selection import Pair, Rows, plan_for_arguments

# No column may be null: a null has no bytes, and rows must have one width.
_COLUMNS = {
    "pair_id": ("pair_id", ">i4"),
    "time": ("time", ">i8"),
    "serial": ("serial", ">i8"),
    "path_id": ("path_id", ">i8"),
    "rivals_id": ("coalesce(rivals_id, 0)", ">i8"),
    "flow": ("coalesce(flow, -1)", ">i4"),
    "rtt": ("coalesce(rtt, 'NaN')", ">f4"),
    "reached": ("reached", "?"),
}
_ROW = np.dtype(
    [("fields", ">i2")]
    + [part for name, (_, kind) in _COLUMNS.items() for part in ((f"_{name}", ">i4"), (name, kind))]
)
_HEADER_BYTES, _TRAILER_BYTES = 19, 2
_POSTGRES_EPOCH = 946_684_800_000_000


@dataclass(frozen=True)
class StoredHistory:
    """Traceroutes in no order. `table` has the fields of `_COLUMNS`; no rivals is an id of 0."""

    pairs: list[Pair]
    table: NDArray[Any]
    path_ids: NDArray[np.int64]
    path_texts: list[str]
    rtt_serials: NDArray[np.int64] | None
    """The rows to which `hop_rtts` belong, in its order."""
    hop_rtts: NDArray[np.float32] | None
    replies: NDArray[np.uint8] | None = None
    reply_sizes: NDArray[np.int64] | None = None
    """The packed replies and the size of each row's, in the order of `rtt_serials`."""

    @cached_property
    def seconds(self) -> NDArray[np.float64]:
        return np.asarray((self.table["time"] + _POSTGRES_EPOCH) / 1e6)


async def read_history(
    tx: Transaction, rows: Rows, *, hop_rtts: bool = False, replies: bool = False
) -> StoredHistory:
    copied = bytearray()

    async def keep(chunk: bytes) -> None:
        copied.extend(chunk)

    columns = ", ".join(expression for expression, _ in _COLUMNS.values())
    await tx.sql.copy_from_query(
        f"SELECT {columns} FROM traceroute WHERE {Rows.WHERE}",
        *rows.arguments,
        output=keep,
        format="binary",
    )
    table = np.frombuffer(memoryview(copied)[_HEADER_BYTES:-_TRAILER_BYTES], _ROW)
    rivals = table["rivals_id"]
    wanted = np.unique(np.concatenate([table["path_id"], rivals[rivals != 0]]))
    paths = await read_paths(tx, wanted.tolist())

    serials = rtts = sizes = packets = None
    if hop_rtts or replies:
        await plan_for_arguments(tx)
        packed = await tx.sql.fetchrow(
            f"""SELECT coalesce(string_agg(int8send(serial), ''), ''),
                       coalesce(string_agg(rtts, ''), ''),
                       coalesce(string_agg(int4send(length(replies)), '') FILTER (WHERE $4), ''),
                       coalesce(string_agg(replies, '') FILTER (WHERE $4), '')
                FROM traceroute WHERE {Rows.WHERE}""",
            *rows.arguments,
            replies,
        )
        assert packed is not None
        serials = np.frombuffer(packed[0], ">i8").astype(np.int64)
        rtts = np.frombuffer(packed[1], "<f4")
        if replies:
            sizes = np.frombuffer(packed[2], ">i4").astype(np.int64)
            packets = np.frombuffer(packed[3], np.uint8)
    path_ids = np.fromiter(paths, np.int64, len(paths))
    texts = list(paths.values())
    return StoredHistory(rows.pairs, table, path_ids, texts, serials, rtts, packets, sizes)


async def read_paths(tx: Transaction, ids: list[int]) -> dict[int, str]:
    """The hops of each path, in the form of `records.Traceroute.path`."""
    rows = await tx.sql.fetch("SELECT id, hops FROM path WHERE id = ANY($1)", ids)
    return {row[0]: row[1] for row in rows}
