"""Carry the orders of one plan over to the next, when the time window slides on.

A handle holds the orders themselves: a hash of each piece's id, group by group. So no server has
to remember anything, and a handle never expires.
"""

import base64
from dataclasses import dataclass
from zlib import crc32

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.indices import rank_within, spread
from server.engine.radial.graph import PathGraph, cluster_id
from server.engine.radial.grid import Grid, Order
from server.engine.radial.layers import Layers
from server.engine.radial.sweeps import FREE
from server.errors import BadInputError

_FORMAT = 1
"""Seeds the checksum, so that a handle of another format is refused."""
_END_OF_GROUP = 0


@dataclass(frozen=True)
class Recalled:
    order: Order
    pins: Ints


def write_handle(graph: PathGraph, layers: Layers, grid: Grid, order: Order) -> str:
    group = _groups(grid)
    pieces = np.lexsort((np.append(order.items, order.blocks), group))
    pieces = pieces[np.bincount(group)[group[pieces]] > 1]
    ends = np.flatnonzero(np.diff(group[pieces], append=-1)) + 1
    body = (
        np.insert(_names(graph, layers, grid)[pieces], ends, _END_OF_GROUP).astype("<u4").tobytes()
    )
    return base64.urlsafe_b64encode(body + crc32(body, _FORMAT).to_bytes(4)).decode().rstrip("=")


def read_handle(handle: str) -> Ints:
    try:
        raw = base64.urlsafe_b64decode(handle + "==")
    except ValueError:
        raw = b""
    body = raw[:-4]
    if len(raw) % 4 or raw[-4:] != crc32(body, _FORMAT).to_bytes(4) or any(body[-4:]):
        raise BadInputError("previous: not a radial layout's `handle`; pass one whole, or nothing")
    return np.frombuffer(body, "<u4").astype(np.int64)


def recall(graph: PathGraph, layers: Layers, grid: Grid, memory: Ints) -> Recalled | None:
    """An order that keeps the remembered one. None if the two plans have nothing in common.

    Vertices and blocks that shared a row or a tier are pinned to each other. Edges start where
    they were, but may move.
    """
    names = _names(graph, layers, grid)
    known = np.isin(names, memory)
    if not known.any():
        return None
    sizes = np.diff(np.flatnonzero(memory == _END_OF_GROUP), prepend=-1)
    group, rank = spread(sizes)
    by_name = np.argsort(memory, kind="stable")
    found = by_name[np.searchsorted(memory[by_name], names[known])]
    share, pins = np.full(len(names), np.nan), np.full(len(names), FREE)
    share[known], pins[known] = (rank[found] + 0.5) / (sizes[group[found]] - 1), group[found]
    items = len(grid.block)
    pins[len(layers.block) : items] = pins[items + len(layers.tier) :] = FREE
    place = rank_within(_groups(grid), _fill_gaps(grid, share))
    return Recalled(Order(place[:items], place[items:]), pins)


def _groups(grid: Grid) -> Ints:
    return np.append(grid.row + grid.tier.max() + 1, grid.tier)


def _names(graph: PathGraph, layers: Layers, grid: Grid) -> Ints:
    """A number from 1 to 2³² − 1 for each item and block, which depends on ids alone."""
    vertices = np.array([crc32(vertex.id.encode()) for vertex in graph.vertices])
    edge, step = spread(np.diff(grid.chain_starts))
    tail, head = vertices[graph.edges[edge]].T
    items = np.empty(len(grid.block), np.int64)
    items[grid.chains] = tail * 1_000_003 + head * 8_191 + step
    items[: len(vertices)] = vertices
    blocks = np.empty(len(grid.tier), np.int64)
    blocks[grid.block] = ~items
    clusters = np.flatnonzero(layers.asn)
    blocks[clusters] = [crc32(cluster_id(asn).encode()) for asn in layers.asn[clusters].tolist()]
    return np.append(items, blocks) % (2**32 - 1) + 1


def _fill_gaps(grid: Grid, share: Floats) -> Floats:
    """Put each new block beside its neighbours. Sifting finds the place of a new item."""
    items = len(grid.block)
    inner, outer, _ = grid.steps()
    ends = np.column_stack((grid.block[inner], grid.block[outer]))[grid.block[inner] > 0] + items
    giver, taker = np.vstack((ends[:, ::-1], ends)).T
    while (useful := np.isnan(share[taker]) & ~np.isnan(share[giver])).any():
        share[taker[useful]] = share[giver[useful]]
    return np.nan_to_num(share, nan=1.0)
