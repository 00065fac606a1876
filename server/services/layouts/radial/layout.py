"""Plans a selection once, and draws any expansion or overview of it."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import Enum
from functools import cached_property, partial

from server.engine.geometry.boxes import Box
from server.engine.paths.history import History
from server.engine.radial.changes import ChangeLog, log_changes
from server.engine.radial.drawing import Drawing, Projection, Quality, draw
from server.engine.radial.focus import Focus
from server.engine.radial.folding import GROUP_PREFIX, Brief
from server.engine.radial.graph import PathGraph
from server.engine.radial.memory import Memory, read_handle
from server.engine.radial.merging import MergedRoutes, merge_and_plan, merge_routes
from server.engine.radial.overview import Overview, draw_overview
from server.engine.radial.plan import Plan
from server.engine.radial.runs import Runs, order_runs
from server.engine.radial.scene import Cluster, Edge, Node, Scene
from server.engine.times import moment
from server.errors import BadInputError, NotFoundError
from server.records import Selection
from server.services.addresses.mapping import as_names
from server.services.core.cache import digest
from server.services.core.compute.executor import in_thread
from server.services.core.runtime import Runtime
from server.services.core.selection import resolve, spell_target
from server.services.layouts.radial.events import FOCUS_NODES, FocusedEvent, find_focus
from server.services.probes import find_probes
from server.services.traceroutes.history import history_version, load_history
from server.store.selection import Rows

FEWEST_NODES, MOST_NODES = 5, 1_000
"""The range of `maxNodes`."""

_VERTICES_PER_PROBE = 30
_CLUSTER_ID = re.compile(r"(?:AS)?([0-9]{1,10})", re.IGNORECASE)
_NARROW = "narrow the selection by probes, probeAsns, since or until"


class ProbeGrouping(Enum):
    """How an overview groups its probes."""

    WAY = "WAY"
    """With their AS if that is drawn, and else by the first node that they come to."""
    COUNTRY = "COUNTRY"
    """By country. Small countries, and probes that have none, are grouped by their way."""


@dataclass(frozen=True)
class Layout:
    target: str
    projection: Projection
    since: datetime
    until: datetime
    first_seen: datetime
    last_seen: datetime
    probes: list[str]
    bounds: Box
    nodes: list[Node]
    clusters: list[Cluster]
    edges: list[Edge]
    crossings: int
    quality: Quality
    focus: Focus | None
    plan: Plan
    scene: Scene

    @cached_property
    def log(self) -> ChangeLog:
        return log_changes(self.scene)

    def seconds(self, at: datetime | None) -> float:
        """An instant; by default the last traceroute's."""
        return (at or self.last_seen).timestamp()


@dataclass(frozen=True)
class _Request:
    """What a drawing is made from. `key` changes with the traceroutes."""

    target: str
    selection: Selection
    rows: Rows
    fill: bool
    projection: Projection
    previous: Memory | None
    key: Hashable
    previous_key: bytes


async def radial_layout(
    runtime: Runtime,
    target: str | None,
    selection: Selection,
    *,
    expanded: Sequence[str] = (),
    expand_all: bool = False,
    projection: Projection = Projection.RADIAL,
    fill_lost_replies: bool = False,
    previous: str | None = None,
    max_nodes: int | None = None,
    focus_event: str | None = None,
    group_probes_by: ProbeGrouping = ProbeGrouping.WAY,
    ip_version: int | None = None,
) -> Layout:
    groups = frozenset(text for text in expanded if text.startswith(GROUP_PREFIX))
    asns = frozenset(_read_cluster_id(text) for text in expanded if text not in groups)
    memory = None if previous is None else read_handle(previous)
    target = None if target is None else spell_target(target)
    event = None
    if focus_event is not None:
        event = await find_focus(runtime, focus_event, target, selection)
        target, selection = event.target, event.selection
        ip_version = event.ip_version if ip_version is None else ip_version
        max_nodes = FOCUS_NODES if max_nodes is None else max_nodes
    if target is None:
        raise BadInputError("target: give an address or a name, or else focusEvent")
    _check_overview(max_nodes, group_probes_by)
    rows = _of_version(await _find_rows(runtime, target, selection), ip_version)
    key = "radial", target, await history_version(runtime, rows), fill_lost_replies
    request = _Request(
        target, selection, rows, fill_lost_replies, projection, memory, key, digest(previous)
    )
    if max_nodes is None:
        return await _detailed(runtime, request, None if expand_all else asns)
    brief = Brief(max_nodes, asns, groups, expand_all, event.suspects if event else frozenset())
    return await _overview(runtime, request, brief, group_probes_by, event)


def _read_cluster_id(text: str) -> int:
    """An AS that this selection lacks is no error: a client keeps its set as the window slides."""
    if not (match := _CLUSTER_ID.fullmatch(text.strip())):
        raise BadInputError(
            f"expanded: {text[:60]!r} is not the id of a cluster or a group; write it as in AS3333"
        )
    return int(match[1])


def _check_overview(max_nodes: int | None, grouping: ProbeGrouping) -> None:
    if max_nodes is None and grouping is not ProbeGrouping.WAY:
        raise BadInputError("groupProbesBy: only an overview has groups; give maxNodes too")
    if max_nodes is not None and not FEWEST_NODES <= max_nodes <= MOST_NODES:
        raise BadInputError(
            f"maxNodes: {max_nodes} is out of range; ask for {FEWEST_NODES} to {MOST_NODES:,}"
        )


async def _find_rows(runtime: Runtime, target: str, selection: Selection) -> Rows:
    rows = await resolve(runtime, replace(selection, targets=(target,)), targets_argument="target")
    if selection.targets is None:
        return rows
    allowed = set((await resolve(runtime, selection)).pairs)
    return replace(rows, pairs=[pair for pair in rows.pairs if pair in allowed])


def _of_version(rows: Rows, version: int | None) -> Rows:
    if version is None:
        return rows
    if version not in (4, 6):
        raise BadInputError(f"ipVersion: {version} is no version of IP; give 4 or 6")
    return replace(rows, pairs=[it for it in rows.pairs if (":" in it.target) == (version == 6)])


async def _detailed(runtime: Runtime, request: _Request, wanted: frozenset[int] | None) -> Layout:
    """With the clusters of `wanted` expanded, or with all."""

    async def make_plan() -> tuple[Plan, Runs]:
        history = await _load(
            runtime, request, "max_radial_probes", f"ask for an overview by maxNodes, or {_NARROW}"
        )
        limit = _VERTICES_PER_PROBE * runtime.settings.max_radial_probes
        arguments = (
            _to_send(history, request),
            request.target,
            request.fill,
            request.previous,
            limit,
        )
        merged, plan = await runtime.executor.run(merge_and_plan, *arguments)
        return plan, await _order_runs(history, merged)

    key = request.key, request.previous_key
    plan, runs = await runtime.cache.get(key, make_plan)
    clusters = [asn for asn in plan.layers.asn.tolist() if asn]
    asns = tuple(asn for asn in clusters if wanted is None or asn in wanted)
    names = await as_names(runtime, [*clusters, plan.graph.vertices[0].asn])

    async def compute() -> Layout:
        drawing = await runtime.executor.run(draw, plan, asns, request.projection)
        return await in_thread(
            lambda: _describe(request, plan, Scene(plan.graph, runs, drawing, names))
        )

    return await runtime.cache.get((key, asns, _view(request, names)), compute)


async def _overview(
    runtime: Runtime,
    request: _Request,
    brief: Brief,
    grouping: ProbeGrouping,
    event: FocusedEvent | None,
) -> Layout:
    async def merge() -> tuple[PathGraph, Runs]:
        history = await _load(runtime, request, "max_overview_probes", _NARROW)
        merged = await runtime.executor.run(
            merge_routes, _to_send(history, request), request.target, request.fill
        )
        return merged.graph, await _order_runs(history, merged)

    graph, runs = await runtime.cache.get((request.key, "merged"), merge)
    key: Hashable = request.key, request.previous_key, request.projection
    if grouping is ProbeGrouping.COUNTRY:
        key = key, await runtime.versions("probes")

    async def make(asked: Brief, previous: Memory | None) -> Overview:
        if grouping is ProbeGrouping.COUNTRY:
            probes = await find_probes(runtime, runs.history.probes)
            asked = replace(
                asked, countries={name: it.country for name, it in probes.items() if it.country}
            )
        return await runtime.executor.run(draw_overview, graph, asked, previous, request.projection)

    # Opening starts from the closed overview, so that the order of opening makes no difference.
    closed = replace(brief, asns=frozenset(), groups=frozenset())
    overview = await runtime.cache.get((key, closed), partial(make, closed, request.previous))
    if brief != closed:
        opening = partial(make, brief, read_handle(overview.plan.handle()))
        overview = await runtime.cache.get((key, brief), opening)
    drawing: Drawing = overview.drawing
    names = await as_names(runtime, sorted({vertex.asn for vertex in drawing.nodes.vertices}))

    def describe() -> Layout:
        scene = Scene(graph, runs, drawing, names, is_overview=True)
        return _describe(request, overview.plan, scene, event.show(scene) if event else None)

    view = _view(request, names), event and event.version
    return await runtime.cache.get((key, brief, view), partial(in_thread, describe))


async def _load(runtime: Runtime, request: _Request, limit: str, advice: str) -> History:
    rows = request.rows
    # Probes first or last seen within the range surely count, so most refusals read no rows.
    sure = {
        pair.probe
        for pair in rows.pairs
        if pair.target and (pair.first_seen >= rows.since or pair.last_seen < rows.until)
    }
    runtime.settings.check(limit, len(sure), "selection, in probes", advice)
    history = await load_history(runtime, rows, replies=True)
    runtime.settings.check(limit, len(history.probes), "selection, in probes", advice)
    if not len(history):
        raise NotFoundError(
            f"selection: no traceroute to {request.target[:200]!r} matches it; "
            "widen since and until, or choose other probes"
        )
    return history


def _to_send(history: History, request: _Request) -> History:
    """A worker needs the columns of hops only to fill them."""
    return (
        history
        if request.fill
        else replace(history, hop_rtts=None, hop_sent=None, hop_answered=None)
    )


async def _order_runs(history: History, merged: MergedRoutes) -> Runs:
    return await in_thread(order_runs, merged.filled or history, merged.walks)


def _view(request: _Request, names: Mapping[int, str]) -> Hashable:
    selection = request.selection
    return request.projection, selection.since, selection.until, digest(sorted(names.items()))


def _describe(request: _Request, plan: Plan, scene: Scene, focus: Focus | None = None) -> Layout:
    first, last = float(scene.runs.time.min()), scene.runs.last_time
    return Layout(
        target=request.target,
        projection=request.projection,
        since=request.selection.since or moment(first),
        until=request.selection.until or moment(last + 1),
        first_seen=moment(first),
        last_seen=moment(last),
        probes=scene.runs.history.probes,
        bounds=scene.drawing.bounds,
        nodes=scene.nodes,
        clusters=scene.clusters,
        edges=scene.edges,
        crossings=scene.drawing.quality.crossings,
        quality=scene.drawing.quality,
        focus=focus,
        plan=plan,
        scene=scene,
    )
