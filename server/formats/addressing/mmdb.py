"""Goes through every network of a MaxMind DB file."""

import shutil
import tempfile
from collections.abc import Iterator
from typing import Any, BinaryIO

import maxminddb
import numpy as np

from server.errors import BadInputError
from server.formats.text.kinds import looks_like
from server.records import LATEST_TIME
from server.records.addressing import Network

_FAULTS = (maxminddb.InvalidDatabaseError, ValueError, TypeError, OSError, RecursionError)
_IPV4_ALIASES = 4
"""Only the IPv4 subtree may have several parents, as it is mapped into IPv6 in a few places."""


def may_be_mmdb(head: bytes) -> bool:
    """The format's mark is at its end. It starts with small node numbers, which text does not."""
    return (head[:1] == b"\0" or head[:24].count(0) >= 4) and looks_like(head[:4]) is None


class MaxMindFile:
    def __init__(self, stream: BinaryIO) -> None:
        with tempfile.NamedTemporaryFile(suffix=".mmdb") as copy:
            shutil.copyfileobj(stream, copy)
            copy.flush()
            try:
                self._reader = maxminddb.open_database(copy.name)
                metadata = self._reader.metadata()
                _check_tree(copy.name, metadata.node_count, metadata.record_size)
            except _FAULTS:
                raise BadInputError(
                    "This binary file is neither an MRT dump nor a whole .mmdb database. "
                    "Check that it is the right file, and fetch it again."
                ) from None
        built = metadata.build_epoch
        self.built_at = float(built) if 0 < built < LATEST_TIME else None

    def __iter__(self) -> Iterator[tuple[Network, Any]]:
        try:
            with self._reader as reader:
                for network, record in reader:
                    yield (network.network_address.packed, network.prefixlen), record
        except _FAULTS:
            raise BadInputError("The .mmdb database is corrupt. Fetch it again.") from None


def member(record: Any, *paths: str) -> Any:
    """The first plain value at one of these dotted paths. Each vendor has its own."""
    for path in paths:
        value = record
        for key in path.split("."):
            value = value.get(key) if isinstance(value, dict) else None
        if isinstance(value, str | int | float) and value != "":
            return value
    return None


def _check_tree(path: str, nodes: int, record_bits: int) -> None:
    """Nodes with several parents could make a tiny file take for ever to go through."""
    tree = np.memmap(path, np.uint8, "r", shape=(nodes, record_bits // 4))
    has_parent, links, width = np.zeros(nodes, np.bool_), 0, record_bits // 8
    for part in np.array_split(tree, nodes // 100_000 + 1):
        weights = 256 ** np.arange(width)[::-1]
        left, right = part[:, :width] @ weights, part[:, -width:] @ weights
        if record_bits == 28:  # the middle byte has the top four bits of each
            top = part[:, 3].astype(np.int64)
            left, right = left | top >> 4 << 24, right | (top & 15) << 24
        children = np.concatenate([left[left < nodes], right[right < nodes]])
        has_parent[children] = True
        links += len(children)
    if has_parent[0] or links > has_parent.sum() + _IPV4_ALIASES:
        raise ValueError("the search tree is no tree")
