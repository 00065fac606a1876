"""Traceroutes as paths in the thesis's graph, and its heuristic for load balancers."""

from dataclasses import dataclass, replace

import numpy as np

from server.engine.arrays import Ints
from server.engine.indices import gather, owners, starts_of
from server.engine.paths.history import SILENT, History
from server.kernels import kernel


@dataclass(frozen=True)
class Routes:
    """Each pair's distinct paths: the probe, and then every hop that answered."""

    route: Ints
    """By row of the history."""
    starts: Ints
    vertices: Ints
    addresses: list[str]
    address: Ints
    """By vertex; SILENT for a probe. A private address has a vertex for each of its probes."""

    def name(self, vertex: int) -> str | None:
        address = self.address[vertex]
        return None if address == SILENT else self.addresses[address]


def routes_of(history: History) -> Routes:
    paths, public = history.paths, len(history.paths.addresses)
    pair = owners(history.pair_starts)
    _, first, route = np.unique(
        pair * len(paths) + history.path, return_index=True, return_inverse=True
    )
    starts, hops = gather(paths.starts, paths.hops, history.path[first])
    owner, hops = owners(starts)[hops != SILENT], hops[hops != SILENT]
    probe = history.probe[first]

    local = history.address_local[hops]
    private, number = np.unique(probe[owner[local]] * public + hops[local], return_inverse=True)
    hops[local] = public + number
    lengths = np.bincount(owner, minlength=len(first))
    vertices = np.insert(hops, starts_of(lengths)[:-1], public + len(private) + probe)
    address = np.concatenate(
        (np.arange(public), private % max(public, 1), np.full(len(history.probes), SILENT))
    )
    return Routes(route, starts_of(lengths + 1), vertices, paths.addresses, address)


def fold_balancers(routes: Routes, history: History, threshold: float) -> Routes:
    """Give one next hop to each vertex whose next hop changes in over `threshold` of samples."""
    order = np.lexsort((history.time, history.target))
    bounds = np.searchsorted(history.target[order], np.arange(len(history.targets) + 1))
    in_order = routes.route[order]
    folded = _fold(in_order, bounds, routes.starts, routes.vertices, len(routes.address), threshold)
    return replace(routes, vertices=folded)


@kernel
def _fold(
    route: Ints, bounds: Ints, starts: Ints, vertices: Ints, count: int, threshold: float
) -> Ints:
    folded = vertices.copy()
    towards = np.full(count, -1)
    state = np.zeros((count, 4), np.int64)
    samples, changes, latest, least = state[:, 0], state[:, 1], state[:, 2], state[:, 3]
    for target in range(len(bounds) - 1):
        for number in route[bounds[target] : bounds[target + 1]]:
            for place in range(starts[number] + 1, starts[number + 1]):
                vertex, following = vertices[place - 1], vertices[place]
                if towards[vertex] != target:
                    towards[vertex], samples[vertex], changes[vertex] = target, 0, 0
                    latest[vertex] = least[vertex] = following
                samples[vertex] += 1
                changes[vertex] += latest[vertex] != following
                latest[vertex], least[vertex] = following, min(least[vertex], following)
        for number in route[bounds[target] : bounds[target + 1]]:
            for place in range(starts[number] + 1, starts[number + 1]):
                vertex = vertices[place - 1]
                if changes[vertex] > threshold * samples[vertex]:
                    folded[place] = least[vertex]
    return folded
