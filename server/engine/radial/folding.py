"""Fold a graph of any size into a few nodes.

A unit is something that may become a node: a collapsed AS, a probe, or a router. The units that
carry the most probes, or that routes took up or left, are kept. Other hops vanish into the edges
that pass them. Other probes form groups, by the first kept unit on their usual route.

Opening a group or an AS repeats that choice for its own contents, and leaves the rest as it was.
"""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.indices import gather, owners, rank_within, starts_of
from server.engine.paths.history import number_sorted
from server.engine.radial.graph import TARGET, NodeKind, PathGraph, Vertex, cluster_id, join_routes

GROUP_PREFIX = "group:"
HIDDEN = -1
"""In `Folding.vertex_of`: it lies on an edge."""

_OWN, _VARIOUS = -2, -3
"""As a probe's anchor: its own unit is kept, or too few go its way to form a group."""
_CHANGE_WEIGHT = 1.0
"""A probe that passes a unit only at times counts this much more than one that always does."""
_COUNTRY_WEIGHT = 4.0
"""And this much in the score of its country, where countries were asked for."""
_OPENED_SHARE, _OPENED_LEAST = 0.3, 12
"""What opens gets this share of `max_nodes` for its contents, and at least this many nodes."""
_FOCUS_NODES = 7
"""The nodes of an AS that is opened for an event: the link, and a few routers on each side."""
_LINKS_PER_NODE = 5
"""An overview has at most `max_nodes` times this many edges. More would make it a mesh."""
_GATEWAY_SHARE, _GATEWAY_LEAST = 0.02, 8
"""A router on an exchange may be a node if this share and this number of probes pass it."""
_LEAST_GROUP = 0.25
"""Groups with less than this share of an average node's probes are joined into one."""
_LAST_HOP_SHARE = 0.05
"""An unmapped router at which this share of the probes stop may stand for the target."""


@dataclass(frozen=True)
class Brief:
    """What an overview is asked to show."""

    max_nodes: int
    asns: frozenset[int] = frozenset()
    groups: frozenset[str] = frozenset()
    """The ASes and groups to open."""
    by_routers: bool = False
    """Choose among routers and probes, and not among ASes."""
    suspects: frozenset[str] = frozenset()
    """Addresses that must be nodes. Their ASes are opened around them."""
    countries: Mapping[str, str] | None = None
    """By probe. If given, probes are grouped by these, and not shown with their ASes."""


@dataclass(frozen=True)
class Folding:
    graph: PathGraph
    vertex_of: Ints
    """By vertex of the whole graph: its vertex in this one, or HIDDEN."""
    open_asns: list[int]
    heirs: dict[str, str]
    """For each vertex that came out of a group, the id of the outermost one."""


@dataclass(frozen=True)
class _Group:
    id: str
    asn: int
    """The open AS in which it lies, or 0."""
    probes: Ints
    """As vertices."""
    country: str | None = None


def fold(graph: PathGraph, brief: Brief) -> Folding:
    units = _Units(graph, brief.by_routers, brief.countries or {})
    suspects = np.flatnonzero([vertex.address in brief.suspects for vertex in graph.vertices])
    suspects = suspects[
        np.argsort(-units.score[suspects], kind="stable")[: 2 * len(brief.suspects)]
    ]
    suspect_asns = set(units.asn[suspects].tolist()) - {0}
    units.kept[units.of[suspects][units.of[suspects] >= 0]] = True
    reserved = 0 if brief.by_routers else (_FOCUS_NODES - 1) * len(suspect_asns)
    room = max(brief.max_nodes - reserved - int(units.kept.sum()), 2)
    groups = units.choose(_Group(GROUP_PREFIX, 0, units.probes), units.of, room, is_whole=True)
    groups += units.take_countries()

    room = max(round(_OPENED_SHARE * brief.max_nodes), _OPENED_LEAST)
    asked = brief.asns & set(units.asn.tolist()) - {0}
    units.of[suspects], units.kept[suspects] = suspects, True
    for asn in () if brief.by_routers else sorted(asked | suspect_asns):
        inside = units.open_cluster(asn)
        own = _Group(f"{GROUP_PREFIX}{cluster_id(asn)}:", asn, np.intersect1d(units.probes, inside))
        groups = [replace(group, probes=np.setdiff1d(group.probes, own.probes)) for group in groups]
        groups += units.choose(own, inside, room if asn in asked else _FOCUS_NODES - 2)

    heirs: dict[str, str] = {}
    while opened := next((group for group in groups if group.id in brief.groups), None):
        before = units.kept.copy()
        units.leave_countries(opened.probes)
        inside = units.on_routes_of(opened.probes)
        parts = units.choose(replace(opened, id=f"{opened.id}/"), inside, room)
        groups = [group for group in groups if group is not opened] + parts
        if not opened.asn:
            names = [units.name(unit) for unit in np.flatnonzero(units.kept & ~before).tolist()]
            heirs |= dict.fromkeys(
                [*names, *(part.id for part in parts)], heirs.get(opened.id, opened.id)
            )
    return units.contract(groups, heirs)


class _Units:
    """Vertices keep their numbers as units, and then come the collapsed ASes and the countries."""

    def __init__(self, graph: PathGraph, by_routers: bool, countries: Mapping[str, str]) -> None:
        self._graph = graph
        vertices, count = graph.vertices, len(graph.vertices)
        self._starts = starts_of(np.fromiter(map(len, graph.routes), np.int64))
        self._steps = np.fromiter(chain.from_iterable(graph.routes), np.int64)
        self._route = owners(self._starts)
        self._probe = self._steps[self._starts[:-1]]
        self.probes = np.unique(self._probe)
        usual = np.flatnonzero(rank_within(self._probe, -np.array(graph.route_counts)) == 0)
        self._usual = np.zeros(count, np.int64)
        self._usual[self._probe[usual]] = usual

        self.asn = np.array([vertex.asn for vertex in vertices])
        self.asn[TARGET] = 0
        self._asns, cluster = np.unique(self.asn, return_inverse=True)
        # A private address has its probe in its id, and tells of that probe alone.
        is_public = np.array([v.kind is NodeKind.ROUTER and v.id == v.address for v in vertices])
        self._is_named = is_public.copy()
        self._is_named[self.probes] = self._is_named[TARGET] = True
        last = self._steps[self._starts[1:] - 1]
        stopping = np.bincount(np.unique(last * count + self._probe) // count, minlength=count)
        is_mapped = 2 * (self.asn[is_public] > 0).sum() > is_public.sum()
        may_show = self._is_named & (~is_public | (not is_mapped) | (self.asn > 0))
        may_show |= is_public & (stopping >= max(_LAST_HOP_SHARE * len(self.probes), 2))
        scores = (
            self._scores(self._steps, count),
            self._scores(cluster[self._steps], len(self._asns)),
        )
        may_show |= np.array([vertex.ixp is not None for vertex in vertices]) & (
            scores[0] >= max(_GATEWAY_SHARE * len(self.probes), _GATEWAY_LEAST)
        )
        own = np.where(may_show, np.arange(count), HIDDEN)
        collapsed = np.where(self.asn > 0, count + cluster, own)
        self.of = own if by_routers else collapsed
        """By vertex: its unit, or HIDDEN."""
        self._home = self.of.copy()
        placed = [probe for probe in self.probes.tolist() if vertices[probe].label in countries]
        self._countries, country = number_sorted(
            [countries[vertices[probe].label] for probe in placed]
        )
        self._first_country = count + len(self._asns)
        self.of[placed] = self._first_country + country
        self.score = np.concatenate((*scores, _COUNTRY_WEIGHT * np.bincount(country)))
        self.kept = np.arange(len(self.score)) == TARGET

    def _scores(self, steps: Ints, count: int) -> Floats:
        """For each number in `steps`, the probes that pass it, with more for those that changed."""
        route, unit = np.divmod(np.unique(self._route * count + steps), count)
        pairs, routes = np.unique(self._probe[route] * count + unit, return_counts=True)
        probe, unit = np.divmod(pairs, count)
        is_changed = routes < np.bincount(self._probe)[probe]
        return np.asarray(np.bincount(unit, 1 + _CHANGE_WEIGHT * is_changed, count), np.float64)

    def name(self, unit: int) -> str:
        vertices = self._graph.vertices
        if unit >= self._first_country:
            return GROUP_PREFIX + self._countries[unit - self._first_country]
        return (
            vertices[unit].id
            if unit < len(vertices)
            else cluster_id(self._asns[unit - len(vertices)])
        )

    def take_countries(self) -> list[_Group]:
        """The kept countries, which from here on are groups like any other."""
        chosen = np.flatnonzero(self.kept[self._first_country :]).tolist()
        self.kept[self._first_country :] = False
        units = self.of[self.probes] - self._first_country
        return [
            _Group(
                self.name(self._first_country + n), 0, self.probes[units == n], self._countries[n]
            )
            for n in chosen
        ]

    def leave_countries(self, probes: Ints) -> None:
        placed = probes[self.of[probes] >= self._first_country]
        self.of[placed] = self._home[placed]

    def open_cluster(self, asn: int) -> Ints:
        """Make units of its routers and probes, and return them."""
        inside = np.flatnonzero(self.asn == asn)
        self._home[inside] = np.where(self._is_named[inside] | self.kept[inside], inside, HIDDEN)
        inside = inside[self.of[inside] < self._first_country]
        self.of[inside] = self._home[inside]
        if (self.of[inside] == HIDDEN).all():
            self.of[inside[:1]] = inside[:1]
        return self.of[inside]

    def on_routes_of(self, probes: Ints) -> Ints:
        """The units that these probes pass before they come to a kept one."""
        starts, steps = gather(
            self._starts, self._steps, np.flatnonzero(np.isin(self._probe, probes))
        )
        units = self.of[steps]
        passed = np.cumsum((units >= 0) & self.kept[units])
        return np.asarray(units[passed == np.append(0, passed)[starts[owners(starts)]]])

    def choose(
        self, parent: _Group, candidates: Ints, room: int, *, is_whole: bool = False
    ) -> list[_Group]:
        """Keep as many of the best candidates as fit in `room` with the groups that remain."""
        candidates = np.unique(candidates[candidates >= 0])
        candidates = candidates[~self.kept[candidates]]
        candidates = candidates[np.argsort(-self.score[candidates], kind="stable")][:room]
        probes = parent.probes[~self.kept[self.of[parent.probes]]]
        starts, steps = gather(self._starts, self._steps, self._usual[probes])
        walker, steps = owners(starts), self.of[steps]

        def trial(count: int) -> tuple[Bools, Ints]:
            kept = self.kept.copy()
            kept[candidates[:count]] = True
            anchors = self._anchors(probes, walker, steps, kept)
            _, group, sizes = np.unique(anchors, return_inverse=True, return_counts=True)
            is_small = (sizes[group] < _LEAST_GROUP * len(parent.probes) / room) & (anchors != _OWN)
            return kept, np.where(is_small & is_whole, _VARIOUS, anchors)

        def is_too_many(count: int) -> bool:
            kept, anchors = trial(count)
            if count + len(np.unique(anchors[anchors != _OWN])) > room:
                return True
            return is_whole and self._count_links(kept, probes, anchors) > _LINKS_PER_NODE * max(
                room, 10
            )

        count = bisect_right(range(1, len(candidates) + 1), False, key=is_too_many)
        count = max(count, min(len(candidates), not is_whole))
        if is_whole and count < len(candidates):
            # Of several equal units, keep all or none, unless that would leave too little.
            better = int((self.score[candidates] > self.score[candidates[count]]).sum())
            count = better if 3 * better >= count and not is_too_many(better) else count
        self.kept, anchors = trial(count)
        groups = []
        for anchor in np.unique(anchors[anchors != _OWN]).tolist():
            members = probes[anchors == anchor]
            if len(alone := np.unique(self.of[members])) == 1:
                self.kept[alone] = True
            else:
                way = {HIDDEN: "nowhere", _VARIOUS: "others"}.get(anchor) or self.name(anchor)
                groups.append(_Group(parent.id + way, parent.asn, members))
        return groups

    def _anchors(self, probes: Ints, walker: Ints, steps: Ints, kept: Bools) -> Ints:
        """By probe: the first kept unit on the usual route of most probes of its own unit."""
        hits = np.flatnonzero((steps >= 0) & kept[steps])[::-1]
        anchors = np.full(len(probes), HIDDEN)
        anchors[walker[hits]] = steps[hits]
        own, size = self.of[probes], len(kept) + 1
        pairs, votes = np.unique(own * size + anchors + 1, return_counts=True)
        # A probe that gets nowhere has no say where another of its AS does.
        winners = pairs[rank_within(pairs // size, -votes * (pairs % size > 0)) == 0]
        return np.where(kept[own], _OWN, winners[np.searchsorted(winners // size, own)] % size - 1)

    def _count_links(self, kept: Bools, probes: Ints, anchors: Ints) -> int:
        node = np.where((self.of >= 0) & kept[self.of], self.of, HIDDEN)
        node[probes[anchors != _OWN]] = len(kept) - _VARIOUS + anchors[anchors != _OWN]
        shown = np.flatnonzero(node[self._steps] >= 0)
        steps, route = node[self._steps[shown]], self._route[shown]
        is_link = (np.diff(route) == 0) & (np.diff(steps) != 0)
        return len(np.unique((steps[:-1] << 32 | steps[1:])[is_link]))

    def contract(self, groups: list[_Group], heirs: dict[str, str]) -> Folding:
        whole = self._graph.vertices
        is_shown = (self.of >= 0) & self.kept[self.of]
        shown, numbers = np.unique(self.of[is_shown], return_inverse=True)
        vertex_of = np.full(len(whole), HIDDEN)
        vertex_of[is_shown] = numbers
        vertices = [
            whole[unit]
            if unit < len(whole)
            else Vertex(
                self.name(unit),
                NodeKind.CLUSTER,
                self.name(unit),
                asn=int(self._asns[unit - len(whole)]),
            )
            for unit in shown.tolist()
        ]
        for group in groups:
            if len(members := group.probes[~is_shown[group.probes]]):
                vertex_of[members] = len(vertices)
                vertices.append(
                    Vertex(
                        group.id, NodeKind.GROUP, self._label(members, group.country), asn=group.asn
                    )
                )

        steps = vertex_of[self._steps]
        route, steps = self._route[steps >= 0], steps[steps >= 0]
        is_new = (np.diff(steps, prepend=-1) != 0) | (np.diff(route, prepend=-1) != 0)
        flat, starts = steps[is_new].tolist(), starts_of(np.bincount(route[is_new])).tolist()
        counts: dict[tuple[int, ...], int] = {}
        for start, end, count in zip(starts, starts[1:], self._graph.route_counts, strict=False):
            folded = tuple(flat[start:end])
            counts[folded] = counts.get(folded, 0) + count
        open_asns = {v.asn for v in vertices[1:] if v.kind is not NodeKind.CLUSTER} - {0}
        graph = join_routes(vertices, list(counts), list(counts.values()))
        return Folding(graph, vertex_of, sorted(open_asns), heirs)

    def _label(self, probes: Ints, country: str | None) -> str:
        asns = len(np.unique(self.asn[probes][self.asn[probes] > 0]))
        label = f"{len(probes):,} probe{'s' * (len(probes) > 1)}"
        if country:
            return f"{label} in {country}"
        return f"{label} in {asns:,} ASes" if asns > 1 else label
