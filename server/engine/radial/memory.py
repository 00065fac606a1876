"""Carry the orders of one plan over to the next, when the time window slides on."""

from dataclasses import dataclass
from hashlib import blake2b

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.radial.graph import PathGraph, cluster_id
from server.engine.radial.grid import Grid, Order, rank_within
from server.engine.radial.layers import Layers
from server.engine.radial.sweeps import FREE

_ENTRY = np.dtype([("name", "<u8"), ("group", "<i4"), ("share", "<f4")])


@dataclass(frozen=True)
class Recalled:
    order: Order
    pins: Ints


def remember(graph: PathGraph, layers: Layers, grid: Grid, order: Order) -> bytes:
    """Each item and block by name, with its row or tier and how far round that it lies."""
    group = _groups(grid)
    entries = np.empty(len(group), _ENTRY)
    entries["name"], entries["group"] = _names(graph, layers, grid), group
    entries["share"] = (np.append(order.items, order.blocks) + 0.5) / np.bincount(group)[group]
    return np.sort(entries, order="name").tobytes()


def recall(graph: PathGraph, layers: Layers, grid: Grid, memory: bytes) -> Recalled | None:
    """An order that keeps the remembered one. None if the two plans have no vertex in common.

    Vertices and blocks that shared a row or a tier are pinned to each other. Edges start where
    they were, but may move.
    """
    entries = np.frombuffer(memory, _ENTRY)
    names = _names(graph, layers, grid)
    found = entries[np.minimum(np.searchsorted(entries["name"], names), len(entries) - 1)]
    known = found["name"] == names
    items, vertices = len(grid.block), len(layers.block)
    if not known[1:vertices].any():
        return None
    share = _fill_gaps(grid, np.where(known, found["share"], np.nan))
    pins = np.where(known, found["group"], FREE).astype(np.int64)
    pins[vertices:items] = pins[items + len(layers.tier) :] = FREE
    place = rank_within(_groups(grid), share)
    return Recalled(Order(place[:items], place[items:]), pins)


def _groups(grid: Grid) -> Ints:
    return np.append(grid.row + grid.tier.max() + 1, grid.tier)


def _names(graph: PathGraph, layers: Layers, grid: Grid) -> np.ndarray[tuple[int], np.dtype[np.uint64]]:
    """A hash for each piece that depends on ids alone."""
    vertices = np.array([_hash(vertex.id) for vertex in graph.vertices], np.uint64)
    edge = grid.chain_edges
    tail, head = vertices[graph.edges[edge, 0]], vertices[graph.edges[edge, 1]]
    step = (np.arange(len(edge)) - grid.chain_starts[edge]).astype(np.uint64)
    items = np.empty(len(grid.block), np.uint64)
    items[grid.chains] = tail * np.uint64(0x9E3779B97F4A7C15) + head * np.uint64(31) + step
    items[: len(vertices)] = vertices
    blocks = np.empty(len(grid.tier), np.uint64)
    blocks[grid.block] = ~items
    clusters = np.flatnonzero(layers.asn)
    blocks[clusters] = np.array([_hash(cluster_id(n)) for n in layers.asn[clusters]], np.uint64)
    return np.append(items, blocks)


def _hash(name: str) -> int:
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest())


def _fill_gaps(grid: Grid, share: Floats) -> Floats:
    """Put each new block beside its neighbours. Sifting finds the place of a new item."""
    items = len(grid.block)
    inner, outer, _ = grid.steps()
    ends = np.column_stack((grid.block[inner], grid.block[outer]))[grid.block[inner] > 0] + items
    giver, taker = np.vstack((ends[:, ::-1], ends)).T
    while (useful := np.isnan(share[taker]) & ~np.isnan(share[giver])).any():
        share[taker[useful]] = share[giver[useful]]
    return np.nan_to_num(share, nan=1.0)
