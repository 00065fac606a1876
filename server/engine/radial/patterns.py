"""The operator's questions about the whole time range: balancers, cycles and mass departures."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby, pairwise

import numpy as np

from server.engine.paths.cycles import strong_components
from server.engine.paths.history import SILENT
from server.engine.radial.changes import ChangeLog
from server.engine.radial.graph import NodeKind
from server.engine.radial.scene import Scene
from server.engine.times import moment

_ROUTINE_SHARE, _ROUTINE_COUNT = 0.2, 3
"""A probe that switches this often, and this many times, is being balanced and not rerouted."""


@dataclass(frozen=True)
class Balancer:
    router: str
    node: str
    next_hops: list[str]
    probes: list[str]


@dataclass(frozen=True)
class AsCycle:
    asns: list[int]
    looping_probes: list[str]


@dataclass(frozen=True)
class Departure:
    node: str
    start: datetime
    end: datetime
    probes: list[str]


def find_balancers(scene: Scene) -> list[Balancer]:
    """Routers whose next hop keeps changing for one probe, or differs within one traceroute."""
    vertices = scene.graph.vertices
    next_hops: dict[int, set[str]] = defaultdict(set)
    probes: dict[int, set[str]] = defaultdict(set)
    for probe, router, hops in (*_alternations(scene), *_rivalries(scene)):
        next_hops[router] |= hops
        probes[router].add(vertices[probe].label)
    nodes = scene.nearest_node
    balancers = [
        Balancer(vertices[v].id, scene.nodes[nodes[v]].id, sorted(next_hops[v]), sorted(probes[v]))
        for v in probes
    ]
    return sorted(balancers, key=lambda balancer: (-len(balancer.probes), balancer.router))


def _alternations(scene: Scene) -> Iterator[tuple[int, int, set[str]]]:
    graph, runs = scene.graph, scene.runs
    answers = [vertex.kind is not NodeKind.SILENT for vertex in graph.vertices]
    onward = [{u: v for u, v in pairwise(route) if answers[v]} for route in graph.routes]
    passes: Counter[tuple[int, int]] = Counter()
    for route, count in zip(graph.routes, graph.route_counts, strict=True):
        for vertex in route:
            passes[route[0], vertex] += count
    switches: Counter[tuple[int, int]] = Counter()
    taken: dict[tuple[int, int], set[int]] = defaultdict(set)
    moved = np.flatnonzero((np.diff(runs.route) != 0) & (np.diff(runs.probe) == 0))
    pairs = Counter(zip(runs.route[moved].tolist(), runs.route[moved + 1].tolist(), strict=True))
    for (old, new), count in pairs.items():
        for router, hop in onward[old].items():
            if onward[new].get(router, hop) != hop:
                key = graph.routes[old][0], router
                switches[key] += count
                taken[key] |= {hop, onward[new][router]}
    for key, count in switches.items():
        if count >= max(_ROUTINE_COUNT, _ROUTINE_SHARE * passes[key]):
            yield *key, {graph.vertices[hop].label for hop in taken[key]}


def _rivalries(scene: Scene) -> Iterator[tuple[int, int, set[str]]]:
    runs, history = scene.runs, scene.runs.history
    rivals, spelling = history.rivals[runs.row], runs.walks.spelling[runs.row]
    contested = np.flatnonzero(rivals != SILENT)
    _, firsts = np.unique((spelling * len(history.paths) + rivals)[contested], return_index=True)
    for run in contested[firsts].tolist():
        route, others = scene.vertices_of(run), history.paths[rivals[run]].tolist()
        split = [index < len(others) and others[index] != SILENT for index in runs.hop_indices(run)]
        for step, index in enumerate(runs.hop_indices(run)):
            # Deeper hops of a balanced stretch have rivals too; the fork is before the first.
            if split[step] and not (step and split[step - 1]):
                hop = scene.graph.vertices[route[step + 1]].label
                yield route[0], route[step], {hop, history.paths.addresses[others[index]]}


def find_as_cycles(scene: Scene) -> list[AsCycle]:
    """Sets of ASes that all lead to each other, and the probes that loop in one traceroute."""
    vertices = scene.graph.vertices
    paths = {
        (route[0], tuple(asn for asn, _ in groupby(filter(None, (vertices[v].asn for v in route)))))
        for route in scene.graph.routes
    }
    looping: dict[int, set[str]] = defaultdict(set)
    for probe, path in paths:
        for asn in {asn for asn in path if path.count(asn) > 1}:
            looping[asn].add(vertices[probe].label)
    cycles = [
        AsCycle(sorted(asns), sorted({probe for asn in asns for probe in looping[asn]}))
        for asns in strong_components({edge for _, path in paths for edge in pairwise(path)})
    ]
    return sorted(cycles, key=lambda cycle: (-len(cycle.asns), cycle.asns))


def find_departures(
    scene: Scene, log: ChangeLog, min_probes: int, window: float
) -> list[Departure]:
    """Drawn nodes that many probes left within `window` seconds, the largest exodus first."""
    departures = []
    for node, leavings in _leavings(scene, log).items():
        times = [time for time, _ in leavings]
        reach = [bisect_right(times, time + window) for time in times]
        is_taken = [False] * len(times)
        for first in sorted(range(len(times)), key=lambda first: first - reach[first]):
            last = reach[first]
            if last - first < min_probes or is_taken[first] or is_taken[last - 1]:
                continue
            if len(probes := sorted({name for _, name in leavings[first:last]})) >= min_probes:
                is_taken[first:last] = [True] * (last - first)
                start, end = moment(times[first]), moment(times[last - 1])
                departures.append(Departure(scene.nodes[node].id, start, end, probes))
    return sorted(departures, key=lambda left: (-len(left.probes), left.start, left.node))


def _leavings(scene: Scene, log: ChangeLog) -> dict[int, list[tuple[float, str]]]:
    """By node, in time order, without the probes that come and go all the time."""
    runs = scene.runs
    changed = (log.before >= 0) & (log.after >= 0)
    left = [
        (node, runs.probe[after], after)
        for before, after in zip(
            log.before[changed].tolist(), log.after[changed].tolist(), strict=True
        )
        for node in set(scene.nodes_of(before)).difference(scene.nodes_of(after))
        if scene.nodes[node].kind is not NodeKind.SILENT
    ]
    counts = Counter((node, probe) for node, probe, _ in left)
    # Leaving and coming back are two switches.
    routine = np.maximum(_ROUTINE_COUNT, _ROUTINE_SHARE / 2 * np.diff(runs.starts))
    leavings = defaultdict(list)
    for node, probe, run in left:
        if counts[node, probe] < routine[probe]:
            leavings[node].append((float(runs.time[run]), runs.name(run)))
    return leavings
