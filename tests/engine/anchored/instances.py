"""Seeded instances for the tests and the benchmark."""

import random
from itertools import pairwise

import numpy as np
from scipy.spatial import Delaunay

from server.engine.anchored.instance import AnchoredGraph, RegionNorm

DIRECTIONS = [(1, 0), (-1, 0), (0, 1), (0, -1)]


def by_hand(anchors, edges, radii, metric=RegionNorm.L2):
    anchors, edges = np.array(anchors, float), np.array(edges, np.int64)
    radii = np.zeros(len(anchors)) + radii
    return AnchoredGraph(anchors.reshape(-1, 2), radii, edges.reshape(-1, 2), metric)


def planted(seed, count, metric=RegionNorm.L2, *, kept=0.7, reach=1.0):
    """Part of a Delaunay triangulation, its anchors moved by up to `reach` node spacings."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, np.sqrt(count), (count, 2))
    sides = Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    edges = np.unique(np.sort(sides, axis=1), axis=0).astype(np.int64)
    edges = edges[rng.random(len(edges)) < kept]
    moves = rng.uniform(-1, 1, (8 * count, 2))
    moves = moves[np.linalg.norm(moves, metric.value, axis=1) < 1][:count]
    return AnchoredGraph(points + reach * moves, np.full(count, float(reach)), edges, metric)


def tight(seed, *, connected=True, overlapping=False, metric=RegionNorm.LINF):
    """A small rectilinear instance whose pipes are crowded with other vertices' regions.

    It grows edge by edge on a lattice much finer than the regions, so that bounds often tie.
    Each edge fits its own ends, and crossings that no move could undo are mostly avoided.
    """
    rng = random.Random(seed)
    radius, count = 4, rng.randint(4, 7) if overlapping else rng.randint(6, 16)
    sizes = [radius] if seed % 3 else [0, 2, 4, 6]
    spots, anchors, radii, edges, taken = [(0, 0)], [(0, 0)], [radius], [], set()
    for _ in range(400):
        if len(spots) == count:
            break
        parent, (dx, dy) = rng.randrange(len(spots)), rng.choice(DIRECTIONS)
        length = rng.choice([2, 4, 7] if overlapping else [9, 10, 12, 14, 20, 24, 30, 40])
        spot = spots[parent][0] + dx * length, spots[parent][1] + dy * length
        size = rng.choice(sizes)
        anchor = tuple(value + rng.randint(-size, size) for value in spot)
        clash = any(
            max(abs(anchor[0] - x), abs(anchor[1] - y)) <= size + other
            for (x, y), other in zip(anchors, radii, strict=True)
        )
        if (clash and not overlapping) or (parent, dx, dy) in taken or max(map(abs, spot)) > 28:
            continue
        if connected or rng.random() < 0.7:
            edges.append((parent, len(spots)))
            taken |= {(parent, dx, dy), (len(spots), -dx, -dy)}
        spots.append(spot), anchors.append(anchor), radii.append(size)
    for _ in range(rng.randint(0, 4)):
        a, b = sorted(rng.sample(range(len(spots)), 2))
        aligned = min(abs(p - q) for p, q in zip(spots[a], spots[b], strict=True)) <= 2
        if aligned and (a, b) not in edges:
            edges.append((a, b))
    edges = np.array(edges, np.int64).reshape(-1, 2)
    return AnchoredGraph(np.array(anchors, float), np.array(radii, float), edges, metric)


def maze(seed, side, *, kept=0.8):
    """A positive instance of side² vertices with disjoint squares, and most pipes overlapped.

    The rows of a lattice are pulled together in pairs and staggered, so each row's vertices
    reach into the other's pipes.
    """
    rng = np.random.default_rng(seed)
    row, column = np.divmod(np.arange(side * side), side)
    points = np.column_stack((8.0 * column + 4 * (row % 2), 8.0 * (row // 2) + 0.5 * (row % 2)))
    vertex = np.arange(side * side)
    along = np.column_stack((vertex, vertex + 1))[column < side - 1]
    # Uprights cannot pass a row, so each joins the near rows of two pairs, at the left end.
    points[column == 0, 0] = np.where((row[column == 0] + 1) // 2 % 2, -4, -8)
    across = np.column_stack((vertex, vertex + side))[(column == 0) & (row % 2 == 1)]
    edges = np.vstack((along[rng.random(len(along)) < kept], across[across[:, 1] < side * side]))
    anchors = points + rng.uniform(-0.9, 0.9, points.shape)
    return AnchoredGraph(anchors, np.ones(len(points)), edges, RegionNorm.LINF)


def ladder(seed, *, connected=True):
    """Disjoint squares where long uprights can pass short rungs on either side.

    These leave real choices after all pipes are cut. Each piece may hang on a frame around them.
    """
    rng = random.Random(seed)
    anchors, edges = [], []
    heights = [10 * level for level in range(2, 10)]
    ends = {side: rng.sample(heights, len(heights)) for side in (-1, 1)}
    frame = {-1: [], 1: []}

    def vertex(x, y, neighbour=None):
        anchors.append((x, y))
        if neighbour is not None:
            edges.append((neighbour, len(anchors) - 1))
        return len(anchors) - 1

    def upright(start, side):
        return vertex(anchors[start][0] + rng.randint(-3, 3), side * ends[side].pop(), start)

    def hang(end):
        if connected:
            x, y = anchors[end]
            side = rng.choice([-1, 1]) if rng.random() < 0.2 else 1 if x > 0 else -1
            frame[side].append(vertex(40 * side, y, end))

    for _ in range(rng.randint(1, 2)):
        start = vertex(rng.randint(-3, 3), -ends[-1].pop())
        hang(rng.choice([start, upright(start, 1)]))
    for y in rng.sample([-10, 0, 10], rng.randint(1, 3)):
        left = vertex(rng.randint(-8, -1), y)
        pair = [left, vertex(anchors[left][0] + rng.randint(9, 11), y, left)]
        tips = [
            upright(end, rng.choice([-1, 1])) for end in rng.sample(pair, rng.randint(connected, 2))
        ]
        if tips:
            hang(tips[0])
    if connected:
        tops = [vertex(-40, -100), vertex(40, -100, len(anchors) - 1)]
        for top, posts in zip(tops, frame.values(), strict=True):
            edges += pairwise([top, *sorted(posts, key=lambda post: anchors[post][1])])
    radii = np.full(len(anchors), 4.0)
    return AnchoredGraph(
        np.array(anchors, float), radii, np.array(edges, np.int64), RegionNorm.LINF
    )


def disjoint_squares(seed):
    """The four kinds of instance of the exact case, in turn."""
    number, kind = divmod(seed, 4)
    return (tight, ladder)[kind // 2](number, connected=kind % 2 == 0)
