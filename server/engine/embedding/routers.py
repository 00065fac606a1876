"""The three routers of chapter 4. Each knows only the coordinates of the nodes around it."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from server.engine.arrays import Ints
from server.engine.embedding.shortest import shorten
from server.engine.embedding.spaces import NOBODY, Space, common_neighbour, distance, nearest
from server.kernels import lean_kernel


class Router(Enum):
    """How a node chooses the next hop."""

    GREEDY = "greedy"
    """The neighbour nearest to the target, if it is nearer than the node itself."""
    BACKTRACKING = "backtracking"
    """Greedy, but from a dead end go back and try the next best. The way back counts as hops."""
    LOOKAHEAD = "lookahead"
    """Head for whichever node within two hops is nearest to the target."""


class RouteOutcome(Enum):
    """How a route ended."""

    DELIVERED = "delivered"
    """It reached the target."""
    DEAD_END = "dead_end"
    """The router found no node nearer to the target."""
    TTL_EXPIRED = "ttl_expired"
    """It used up its hops."""


_BACKTRACKING, _LOOKAHEAD = 1, 2
_CODES = {Router.GREEDY: 0, Router.BACKTRACKING: _BACKTRACKING, Router.LOOKAHEAD: _LOOKAHEAD}
_DEFAULT_TTLS = {Router.GREEDY: 100, Router.BACKTRACKING: 100, Router.LOOKAHEAD: 50}


@dataclass(frozen=True)
class PacketRoute:
    nodes: Ints
    outcome: RouteOutcome
    shortest_hops: int


class _RouteScratch(NamedTuple):
    path: Ints
    trail: Ints
    """The path without its dead ends."""
    marks: Ints
    """By node: the last route to visit it."""


def default_ttl(space: Space, router: Router) -> int:
    """The thesis's TTL, but in trees one that no route can reach, however deep they are."""
    usual = _DEFAULT_TTLS[router]
    return max(usual, len(space.starts) - 2) if len(space.forest) else usual


def route(
    space: Space, source: int, target: int, router: Router, ttl: int | None = None
) -> PacketRoute:
    """One route, with the length of a shortest path to compare it with."""
    ttl = ttl or default_ttl(space, router)
    ends = np.array([source]), np.array([[target]])
    hops, path, _ = route_many(space, *ends, router, ttl)
    if hops[0, 0] >= 0:
        nodes, outcome, known = path[: hops[0, 0] + 1], RouteOutcome.DELIVERED, hops
    else:
        nodes, known = path[: -hops[0, 0]], np.array([[len(space.starts)]])
        outcome = RouteOutcome.TTL_EXPIRED if len(nodes) > ttl else RouteOutcome.DEAD_END
    return PacketRoute(
        nodes, outcome, int(shorten(space.starts, space.neighbours[0], *ends, known)[0][0, 0])
    )


def route_many(
    space: Space,
    sources: Ints,
    targets: Ints,
    router: Router,
    ttl: int,
    arrivals: Ints | None = None,
) -> tuple[Ints, Ints, int]:
    """Route from each source to its row of targets. Returns hops, the last path, and the work.

    For a route that failed, the entry is minus the number of nodes on it. `arrivals` has a
    row for each of the first hops and a column for each node, and counts the routes that got there.
    """
    count = len(space.starts) - 1
    # No router visits a node more than twice on average.
    path = np.empty(min(ttl, 2 * count) + 1, np.int64)
    hops, marks = np.empty_like(targets), np.full(count, NOBODY)
    arrivals = np.zeros((0, count), np.int64) if arrivals is None else arrivals
    scratch = _RouteScratch(path, np.empty_like(path), marks)
    work = _route_all(space, _CODES[router], sources, targets, scratch, hops, arrivals)
    return hops, path, work


@lean_kernel
def _route_all(
    space: Space,
    router: int,
    sources: Ints,
    targets: Ints,
    scratch: _RouteScratch,
    hops: Ints,
    arrivals: Ints,
) -> int:
    path, trail, marks = scratch.path, scratch.trail, scratch.marks
    work = 0
    for row in range(len(sources)):
        for column in range(targets.shape[1]):
            node, target, mark = sources[row], targets[row, column], row * targets.shape[1] + column
            path[0], length, depth = node, 1, 0
            while node != target and length < len(path):
                if router == _BACKTRACKING:
                    marks[node], trail[depth] = mark, node
                here = distance(space, node, target)
                step, away, cost = nearest(space, node, target, here, marks, mark)
                work += cost
                if router == _LOOKAHEAD and step != target:
                    step, cost = _look_ahead(space, node, target, step, away, marks, mark)
                    work += cost
                depth += 1
                if step == NOBODY:
                    depth -= 2
                    if router != _BACKTRACKING or depth < 0:
                        break
                    step = trail[depth]
                node = path[length] = step
                length += 1
            hops[row, column] = length - 1 if node == target else -length
            for hop in range(min(length - 1, len(arrivals))):
                arrivals[hop, path[hop + 1]] += 1
    return work


@lean_kernel
def _look_ahead(
    space: Space, node: int, target: int, step: int, bound: float, marks: Ints, mark: int
) -> tuple[int, int]:
    """The neighbour with a neighbour nearer than `bound`, the nearest such; or else `step`."""
    via, work = common_neighbour(space, node, target), 4
    if via != NOBODY:
        return via, work
    for arc in range(space.starts[node], space.starts[node + 1]):
        via = space.neighbours[0, arc]
        work += 1
        if space.starts[via + 1] - space.starts[via] > 1:
            beyond, bound, cost = nearest(space, via, target, bound, marks, mark)
            work += cost
            if beyond != NOBODY:
                step = via
    return step, work
