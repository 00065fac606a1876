"""Seeded instances for the tests and the benchmark."""

import random

import numpy as np
from scipy.spatial import Delaunay

from server.engine.anchored.instance import Instance, Metric

DIRECTIONS = [(1, 0), (-1, 0), (0, 1), (0, -1)]


def planted(seed, count, metric=Metric.L2, *, kept=0.7, reach=1.0):
    """Part of a Delaunay triangulation, its anchors moved by up to `reach` node spacings."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, np.sqrt(count), (count, 2))
    sides = Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    edges = np.unique(np.sort(sides, axis=1), axis=0).astype(np.int64)
    edges = edges[rng.random(len(edges)) < kept]
    moves = rng.uniform(-1, 1, (8 * count, 2))
    moves = moves[np.linalg.norm(moves, metric.value, axis=1) < 1][:count]
    return Instance(points + reach * moves, np.full(count, float(reach)), edges, metric)


def tight(seed, *, connected=True, overlapping=False, metric=Metric.LINF):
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
    return Instance(np.array(anchors, float), np.array(radii, float), edges, metric)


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
    return Instance(anchors, np.ones(len(points)), edges, Metric.LINF)
