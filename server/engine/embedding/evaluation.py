"""The experiment of section 6.2: route from every node to a few others, chosen at random."""

from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.embedding.distribution import Distribution
from server.engine.embedding.routers import Router, default_ttl, route_many
from server.engine.embedding.shortest import batches, shorten
from server.engine.embedding.spaces import Space

WORK = 600_000_000
"""Steps, each about one look at a neighbour, after which no more sources are tried.

Counting steps rather than seconds keeps the answer the same on every machine.
"""
_FIRST_HOPS = 5
"""Section 6.6 looks at three. By the fifth, most routes on a scale-free graph have ended."""


@dataclass(frozen=True)
class HopDegrees:
    """The degrees of the nodes that routes reached with one hop (figure 6.7)."""

    hop: int
    routes: int
    summary: Distribution
    degrees: list[int]
    counts: list[int]


@dataclass(frozen=True)
class RoutingReport:
    """Hops and stretch are those of the delivered routes, and None when there are none."""

    attempts: int
    complete: bool
    delivered: int
    expired: int
    ttl: int
    success_rate: float
    hop_counts: list[int]
    mean_hops: float | None
    median_hops: float | None
    max_hops: int | None
    mean_stretch: float | None
    max_stretch: float | None
    degrees_by_hop: list[HopDegrees]


def evaluate(
    space: Space,
    router: Router,
    ttl: int | None = None,
    attempts_per_node: int = 5,
    seed: int = 0,
    *,
    work: int = WORK,
) -> RoutingReport:
    """Route from each node to random others, and report deliveries and stretch (section 6.2).

    A route's stretch is its hops over the fewest possible. Sources are taken in random batches
    until `work` is spent, so on a large graph the figures are those of a sample.
    """
    ttl = ttl or default_ttl(space, router)
    count, rng = len(space.starts) - 1, np.random.default_rng(seed)
    routes, stretches = [np.empty(0, np.int64)], [np.empty(0)]
    arrivals = np.zeros((_FIRST_HOPS, count), np.int64)
    for sources in batches(count if count > 1 else 0, rng):
        if work <= 0:
            break
        offsets = rng.integers(1, count, (len(sources), attempts_per_node))
        targets = (sources[:, None] + offsets) % count
        hops, _, routing = route_many(space, sources, targets, router, ttl, arrivals)
        fewest, searching = shorten(space.starts, space.neighbours[0], sources, targets, hops)
        routes.append(hops.ravel())
        stretches.append((hops / fewest)[hops > 0])
        work -= routing + searching
    hops = np.concatenate(routes)
    complete = count < 2 or len(hops) == count * attempts_per_node
    by_hop = _degrees_by_hop(np.diff(space.starts), arrivals)
    return _report(hops, np.concatenate(stretches), ttl, complete, by_hop)


def _degrees_by_hop(degrees: Ints, arrivals: Ints) -> list[HopDegrees]:
    found = []
    for hop, reached in enumerate(arrivals, 1):
        histogram = np.bincount(degrees, reached).astype(np.int64)
        if summary := Distribution.of(histogram):
            met = np.flatnonzero(histogram)
            found.append(
                HopDegrees(hop, int(reached.sum()), summary, met.tolist(), histogram[met].tolist())
            )
    return found


def _report(
    hops: Ints, stretch: Floats, ttl: int, complete: bool, by_hop: list[HopDegrees]
) -> RoutingReport:
    arrived = hops[hops > 0]
    some = len(arrived) > 0
    return RoutingReport(
        attempts=len(hops),
        complete=complete,
        delivered=len(arrived),
        expired=int(np.sum(hops < -ttl)),
        ttl=ttl,
        success_rate=len(arrived) / len(hops) if len(hops) else 1.0,
        hop_counts=np.bincount(arrived).tolist(),
        mean_hops=float(arrived.mean()) if some else None,
        median_hops=float(np.median(arrived)) if some else None,
        max_hops=int(arrived.max()) if some else None,
        mean_stretch=float(stretch.mean()) if some else None,
        max_stretch=float(stretch.max()) if some else None,
        degrees_by_hop=by_hop,
    )
