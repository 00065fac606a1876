"""Carry the orders of one plan over to the next, when the time window slides on or a group opens.

A handle holds the orders themselves: a hash of each piece's id, group by group, and then the
bearings and tiers of the blocks. So no server has to remember anything, and a handle never expires.
"""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass
from zlib import crc32

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.indices import owners, starts_of
from server.engine.radial.graph import PathGraph, cluster_id
from server.engine.radial.grid import Grid, Order
from server.engine.radial.layers import Layers
from server.engine.radial.line import Line
from server.engine.radial.sweeps import FREE
from server.errors import BadInputError

_WITHOUT_BEARINGS, _WITH_BEARINGS = 1, 2
"""The formats that have been given out. The format seeds the checksum."""
_END_OF_GROUP = 0
_FURTHEST_TIER = 64
_TURN = 2**31
"""A bearing is written in whole numbers, this many to a turn."""


@dataclass(frozen=True)
class Memory:
    """By piece: a vertex in its row, or a block."""

    names: Ints
    group: Ints
    """Pieces of one group keep their order."""
    share: Floats
    """Where it lay in its group, from 0 to 1."""
    tier: Ints
    """0 where it is not known."""


@dataclass(frozen=True)
class Recalled:
    bearing: Floats
    """By block; NaN for a new one, unless it is an heir."""
    ring: Ints
    """By block; 0 for a new one, unless it is an heir."""
    is_known: Bools
    """By block: it was there itself."""
    share: Floats
    """By vertex: where it lay in its row; NaN for a new one."""
    pins: Ints
    """By vertex: its group."""


def write_handle(graph: PathGraph, layers: Layers, grid: Grid, order: Order, line: Line) -> str:
    vertices, blocks = _names(graph, layers, {})
    clockwise = np.argsort(line.bearing, kind="stable")
    row = grid.row[: len(vertices)]
    in_rows = np.lexsort((order.items[: len(row)], row))
    in_rows = in_rows[np.bincount(row)[row[in_rows]] > 1]
    ends = np.flatnonzero(np.diff(row[in_rows], append=-1)) + 1
    bearings = (
        np.round(line.bearing[clockwise].clip(0) * (_TURN / math.tau)) + np.arange(len(blocks)) + 1
    )
    parts = (
        np.append(blocks[clockwise], _END_OF_GROUP),
        np.insert(vertices[in_rows], ends, _END_OF_GROUP),
        np.append(bearings, _END_OF_GROUP),
        np.append(layers.tier[clockwise] + 1, _END_OF_GROUP),
    )
    body = np.concatenate(parts).astype("<u4").tobytes()
    checksum = crc32(body, _WITH_BEARINGS).to_bytes(4)
    return base64.urlsafe_b64encode(body + checksum).decode().rstrip("=")


def read_handle(handle: str) -> Memory:
    try:
        raw = base64.urlsafe_b64decode(handle + "==")
    except ValueError:
        raw = b""
    body = raw[:-4]
    formats = {crc32(body, seed).to_bytes(4): seed for seed in (_WITHOUT_BEARINGS, _WITH_BEARINGS)}
    refusal = BadInputError("previous: not a radial layout's `handle`; pass one whole, or nothing")
    if len(raw) % 4 or raw[-4:] not in formats or any(body[-4:]):
        raise refusal
    words = np.frombuffer(body, "<u4").astype(np.int64)
    sizes = np.diff(np.flatnonzero(words == _END_OF_GROUP), prepend=-1) - 1
    names, starts = words[words != _END_OF_GROUP], starts_of(sizes)
    group = owners(starts)
    share = (np.arange(len(names)) - starts[group] + 0.5) / sizes[group]
    if formats[raw[-4:]] == _WITHOUT_BEARINGS:
        return Memory(names, group, share, 0 * names)
    if len(sizes) < 3 or not sizes[0] == sizes[-2] == sizes[-1]:
        raise refusal
    names, bearings, tiers = np.split(names, starts[-3:-1])
    share[: len(bearings)], tier = bearings / _TURN, np.zeros_like(names)
    tier[: len(tiers)] = np.minimum(tiers - 1, _FURTHEST_TIER)
    return Memory(names, group[: len(names)], share[: len(names)], tier)


def recall(
    graph: PathGraph, layers: Layers, memory: Memory, heirs: Mapping[str, str]
) -> Recalled | None:
    """Where each piece was. None if the two plans have no block in common.

    `heirs` gives new blocks the id of an old one, whose place they take.
    """
    vertices, blocks = _names(graph, layers, {})
    names = np.concatenate((vertices, blocks, _names(graph, layers, heirs)[1]))
    known = np.isin(names, memory.names)
    by_name = np.argsort(memory.names, kind="stable")
    found = by_name[np.searchsorted(memory.names[by_name], names[known])]
    share, pins = np.full(len(names), np.nan), np.full(len(names), FREE)
    share[known], pins[known] = memory.share[found], memory.group[found]
    tier = np.zeros_like(names)
    tier[known] = memory.tier[found]
    own = len(vertices) + np.arange(len(blocks))
    source = np.where(known[own], own, own + len(blocks))
    if not known[source[1:]].any():
        return None
    rows = slice(len(vertices))
    return Recalled(math.tau * share[source], tier[source], known[own], share[rows], pins[rows])


def _names(graph: PathGraph, layers: Layers, aliases: Mapping[str, str]) -> tuple[Ints, Ints]:
    """A number from 1 to 2³² − 1 for each vertex and each block, which depends on ids alone."""
    vertices = np.array([crc32(vertex.id.encode()) for vertex in graph.vertices])
    blocks = np.empty(len(layers.asn), np.int64)
    blocks[layers.block] = ~vertices
    clusters = np.flatnonzero(layers.asn)
    blocks[clusters] = [crc32(cluster_id(asn).encode()) for asn in layers.asn[clusters].tolist()]
    for number, vertex in enumerate(graph.vertices if aliases else ()):
        if vertex.id in aliases:
            blocks[layers.block[number]] = ~crc32(aliases[vertex.id].encode())
    return vertices % (2**32 - 1) + 1, blocks % (2**32 - 1) + 1
