"""The operator's questions about one instant or two (Di Bartolomeo, section 3.6)."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import Enum

import numpy as np

from server.engine.paths.as_paths import Announcements, BgpVerdict
from server.engine.radial.folding import GROUP_PREFIX
from server.engine.radial.graph import TARGET, NodeKind, cluster_id
from server.engine.radial.scene import Scene
from server.engine.times import moment
from server.errors import NotFoundError

_NOTABLE_MILLISECONDS, _NOTABLE_SHARE = 10, 0.2


@dataclass(frozen=True)
class Reachability:
    probe_count: int
    reached: list[str]
    unreached: list[str]
    median_hop_count: float | None
    median_rtt: float | None


@dataclass(frozen=True)
class PointOfFailure:
    node: str
    probes: list[str]
    share: float
    dependent_probes: list[str]


class RttShift(Enum):
    """Whether two round-trip times differ by more than both 10 ms and 20%."""

    SAME = "SAME"
    """They do not."""
    SLOWER = "SLOWER"
    """The second is that much higher."""
    FASTER = "FASTER"
    """The second is that much lower."""
    UNKNOWN = "UNKNOWN"
    """One is missing, or only one of them is the time to the target."""


@dataclass(frozen=True)
class RouteSummary:
    probe: str
    time: datetime
    reached: bool
    hop_count: int
    rtt: float | None
    as_path: tuple[int, ...]
    hops: list[str]


@dataclass(frozen=True)
class RouteComparison:
    first: RouteSummary
    second: RouteSummary
    hops_removed: list[str]
    hops_added: list[str]
    asns_removed: list[int]
    asns_added: list[int]
    hop_count_change: int
    rtt_change: float | None
    rtt_shift: RttShift


@dataclass(frozen=True)
class ProbeComparison:
    first: RouteSummary
    second: RouteSummary
    alike: bool
    meet_at: str | None
    part_at: str | None
    common_asns: list[int]
    rtt_shift: RttShift


@dataclass(frozen=True)
class BgpCheck:
    probe: str
    verdict: BgpVerdict
    measured: tuple[int, ...]
    announced: tuple[int, ...]
    parts_at: int | None
    announced_next: int | None
    measured_next: int | None


def probes_through(scene: Scene, node: str, at: float | None) -> list[str]:
    """`node` may be any vertex or cluster of the plan, whether or not it is drawn."""
    wanted = {
        number
        for number, vertex in enumerate(scene.graph.vertices)
        if node in (vertex.id, vertex.asn and number != TARGET and cluster_id(vertex.asn))
    }
    if node.startswith(GROUP_PREFIX) and node in (ids := scene.drawing.nodes.ids):
        wanted = set(np.flatnonzero(scene.drawing.node_of == ids.index(node)).tolist())
    if not wanted:
        raise NotFoundError(
            f"node: {node[:100]!r} is not in this layout; give a node's or cluster's id"
        )
    routes = scene.graph.routes if at is None else map(scene.vertices_of, scene.runs.current(at))
    passing = {route[0] for route in routes if not wanted.isdisjoint(route)}
    return sorted(scene.graph.vertices[probe].label for probe in passing)


def reachability(scene: Scene, at: float) -> Reachability:
    runs = scene.runs
    current = runs.current(at)
    arrived = [run for run in current if scene.vertices_of(run)[-1] == TARGET]
    rtts = [rtt for run in arrived if (rtt := runs.rtt(run)) is not None]
    return Reachability(
        probe_count=len(current),
        reached=[runs.name(run) for run in arrived],
        unreached=[runs.name(run) for run in current if scene.vertices_of(run)[-1] != TARGET],
        median_hop_count=float(np.median(runs.hop_counts(np.array(arrived)))) if arrived else None,
        median_rtt=round(float(np.median(rtts)), 3) if rtts else None,
    )


def points_of_failure(scene: Scene, at: float) -> list[PointOfFailure]:
    """Drawn nodes that several routes pass, first those that most probes never got round."""
    lines, current = scene.drawing.lines, scene.runs.current(at)
    always = _unavoidable(scene)
    passing: dict[int, list[int]] = defaultdict(list)
    for run in current:
        for node in dict.fromkeys(scene.nodes_of(run)):
            passing[node].append(run)
    points = [
        PointOfFailure(
            node=scene.nodes[node].id,
            probes=[scene.runs.name(run) for run in runs],
            share=len(runs) / len(current),
            dependent_probes=[
                scene.runs.name(run)
                for run in runs
                if node in always[lines.path_probe[scene.path[run]]]
            ],
        )
        for node, runs in passing.items()
        if node != TARGET and len(runs) > 1 and scene.nodes[node].kind is not NodeKind.GROUP
    ]
    return sorted(points, key=lambda p: (-len(p.dependent_probes), -len(p.probes), p.node))


def _unavoidable(scene: Scene) -> dict[int, set[int]]:
    """By probe: the nodes on all its paths. A path that fails, or is silent, is no way round."""
    lines = scene.drawing.lines
    paths: dict[int, list[tuple[int, ...]]] = defaultdict(list)
    for probe, path in zip(lines.path_probe, lines.paths, strict=True):
        paths[probe].append(path)
    always = {}
    for probe, own in paths.items():
        working = [set(path) for path in own if path[-1] == TARGET] or [set(path) for path in own]
        answered = [
            {node for node in path if scene.nodes[node].kind is not NodeKind.SILENT}
            for path in working
        ]
        fullest = [
            path
            for path, seen in zip(working, answered, strict=True)
            if not any(seen < other for other in answered[:32])
        ]
        always[probe] = set.intersection(*fullest)
    return always


def compare_routes(scene: Scene, name: str, before: float, after: float) -> RouteComparison:
    probe = scene.runs.find_probe(name, "probe")
    old = _summarise(scene, scene.runs.run_of(probe, before, "before"))
    new = _summarise(scene, scene.runs.run_of(probe, after, "after"))
    return RouteComparison(
        first=old,
        second=new,
        hops_removed=[hop for hop in old.hops if hop not in new.hops],
        hops_added=[hop for hop in new.hops if hop not in old.hops],
        asns_removed=[asn for asn in old.as_path if asn not in new.as_path],
        asns_added=[asn for asn in new.as_path if asn not in old.as_path],
        hop_count_change=new.hop_count - old.hop_count,
        rtt_change=None if old.rtt is None or new.rtt is None else round(new.rtt - old.rtt, 3),
        rtt_shift=_shift(old, new),
    )


def compare_probes(scene: Scene, one: str, other: str, at: float) -> ProbeComparison:
    """Two probes are treated alike if, once their routes have met, they stay together."""
    runs = scene.runs
    pair = [
        runs.run_of(runs.find_probe(name, argument), at, "at")
        for name, argument in ((one, "probe"), (other, "other"))
    ]
    first, second = (_summarise(scene, run) for run in pair)
    vertices = scene.graph.vertices
    a, b = (
        [
            None if vertices[v].kind is NodeKind.SILENT else vertices[v].id
            for v in scene.vertices_of(run)
        ]
        for run in pair
    )
    meet_at = next((hop for hop in a if hop and hop in b and hop != vertices[TARGET].id), None)
    part_at = None if meet_at is None else _parting(a[a.index(meet_at) :], b[b.index(meet_at) :])
    return ProbeComparison(
        first=first,
        second=second,
        alike=meet_at is not None and part_at is None,
        meet_at=meet_at,
        part_at=part_at,
        common_asns=[asn for asn in dict.fromkeys(first.as_path) if asn in second.as_path],
        rtt_shift=_shift(first, second),
    )


def check_bgp(scene: Scene, at: float, announced: Mapping[str, Announcements]) -> list[BgpCheck]:
    """`announced` is keyed by the target's addresses."""
    history = scene.runs.history
    checks = []
    for run in scene.runs.current(at):
        measured = scene.runs.as_path(run)
        address = history.targets[history.target[scene.runs.row[run]]]
        outcome = vars(announced[address].compare(measured))
        checks.append(BgpCheck(scene.runs.name(run), measured=measured.asns, **outcome))
    return checks


def _parting(a: list[str | None], b: list[str | None]) -> str | None:
    """The last hop before two routes that start together differ. Silence, None, fits any hops."""
    anchors = [hop for hop in a if hop and hop in b]
    for hop, following in zip(anchors, [*anchors[1:], None], strict=True):
        between = [
            route[route.index(hop) + 1 : route.index(following) if following else None]
            for route in (a, b)
        ]
        if between[0] != between[1] and not any(following and None in hops for hops in between):
            return hop
    return None


def _summarise(scene: Scene, run: int) -> RouteSummary:
    runs, vertices = scene.runs, scene.vertices_of(run)
    return RouteSummary(
        probe=runs.name(run),
        time=moment(runs.time[run]),
        reached=vertices[-1] == TARGET,
        hop_count=int(runs.hop_counts(slice(run, run + 1))[0]),
        rtt=runs.rtt(run),
        as_path=runs.as_path(run).asns,
        hops=[scene.graph.vertices[vertex].id for vertex in vertices[1:]],
    )


def _shift(first: RouteSummary, second: RouteSummary) -> RttShift:
    if first.rtt is None or second.rtt is None or first.reached != second.reached:
        return RttShift.UNKNOWN
    if abs(second.rtt - first.rtt) <= max(_NOTABLE_MILLISECONDS, _NOTABLE_SHARE * first.rtt):
        return RttShift.SAME
    return RttShift.SLOWER if second.rtt > first.rtt else RttShift.FASTER
