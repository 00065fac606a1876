"""Observations as bytes: each column in turn, compressed."""

import numpy as np
import zstandard

from server.records.anycast import OBSERVATION, Observations

_COLUMNS = ("time", "client", "server", "asn", "high", "low", "queries", "records")


def pack(rows: Observations) -> bytes:
    return zstandard.compress(b"".join(rows[column].tobytes() for column in _COLUMNS), 1)


def unpack(blocks: list[bytes]) -> Observations:
    """The rows of all the blocks."""
    contents = [zstandard.decompress(block) for block in blocks]
    rows, start = np.empty(sum(map(len, contents)) // OBSERVATION.itemsize, OBSERVATION), 0
    columns = [rows[column] for column in _COLUMNS]
    for content in contents:
        count, offset = len(content) // OBSERVATION.itemsize, 0
        for column in columns:
            column[start : start + count] = np.frombuffer(content, column.dtype, count, offset)
            offset += count * column.itemsize
        start += count
    return rows
