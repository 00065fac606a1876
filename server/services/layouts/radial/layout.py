"""Plans a selection once, and draws any expansion of it."""

import asyncio
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, partial

from server.engine.arrays import Ints
from server.engine.geometry.boxes import Box
from server.engine.radial.changes import ChangeLog, log_changes
from server.engine.radial.drawing import Projection, Quality, draw
from server.engine.radial.memory import read_handle
from server.engine.radial.plan import Plan, survey
from server.engine.radial.runs import Runs, order_runs
from server.engine.radial.scene import Cluster, Edge, Node, Scene
from server.engine.times import moment
from server.errors import BadInputError, NotFoundError
from server.records import Selection
from server.services.addresses.mapping import as_names
from server.services.core.cache import digest
from server.services.core.runtime import Runtime
from server.services.core.selection import resolve, spell_target
from server.services.traceroutes.history import history_version, load_history
from server.store.selection import Rows

_VERTICES_PER_PROBE = 30
_CLUSTER_ID = re.compile(r"(?:AS)?([0-9]{1,10})", re.IGNORECASE)
_NARROW = "narrow the selection by probes, probeAsns, since or until"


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
    plan: Plan
    scene: Scene

    @cached_property
    def log(self) -> ChangeLog:
        return log_changes(self.scene)

    def seconds(self, at: datetime | None) -> float:
        """An instant; by default the last traceroute's."""
        return (at or self.last_seen).timestamp()


async def radial_layout(
    runtime: Runtime,
    target: str,
    selection: Selection,
    *,
    expanded: Sequence[str] = (),
    expand_all: bool = False,
    projection: Projection = Projection.RADIAL,
    fill_lost_replies: bool = False,
    previous: str | None = None,
) -> Layout:
    wanted = set(map(_read_cluster_id, expanded))
    memory = None if previous is None else read_handle(previous)
    target = spell_target(target)
    rows = await _find_rows(runtime, target, selection)
    version = await history_version(runtime, rows)
    key: Hashable = "radial", target, version, fill_lost_replies, digest(previous)
    plan, runs = await runtime.cache.get(
        key, partial(_plan, runtime, rows, target, fill_lost_replies, memory)
    )
    clusters = [asn for asn in plan.layers.asn.tolist() if asn]
    asns = tuple(asn for asn in clusters if expand_all or asn in wanted)
    names = await as_names(runtime, clusters)

    async def compute() -> Layout:
        drawing = await runtime.executor.run(draw, plan, asns, projection)
        return await asyncio.to_thread(
            lambda: _describe(
                target, selection, projection, plan, Scene(plan.graph, runs, drawing, names)
            )
        )

    view = asns, projection, selection.since, selection.until, digest(sorted(names.items()))
    return await runtime.cache.get((key, view), compute)


def _read_cluster_id(text: str) -> int:
    """An AS that this selection lacks is no error: a client keeps its set as the window slides."""
    if not (match := _CLUSTER_ID.fullmatch(text.strip())):
        raise BadInputError(f"expanded: {text[:60]!r} is not a cluster id; write it as in AS3333")
    return int(match[1])


async def _find_rows(runtime: Runtime, target: str, selection: Selection) -> Rows:
    rows = await resolve(runtime, replace(selection, targets=(target,)), targets_argument="target")
    if selection.targets is None:
        return rows
    allowed = set((await resolve(runtime, selection)).pairs)
    return replace(rows, pairs=[pair for pair in rows.pairs if pair in allowed])


async def _plan(
    runtime: Runtime, rows: Rows, target: str, fill: bool, memory: Ints | None
) -> tuple[Plan, Runs]:
    settings = runtime.settings
    # Probes first or last seen within the range surely count, so most refusals read no rows.
    sure = {
        pair.probe
        for pair in rows.pairs
        if pair.target and (pair.first_seen >= rows.since or pair.last_seen < rows.until)
    }
    settings.check("max_radial_probes", len(sure), "selection, in probes", _NARROW)
    history = await load_history(runtime, rows, hop_rtts=True)
    settings.check("max_radial_probes", len(history.probes), "selection, in probes", _NARROW)
    if not len(history):
        raise NotFoundError(
            f"selection: no traceroute to {target[:200]!r} matches it; "
            "widen since and until, or choose other probes"
        )
    limit = _VERTICES_PER_PROBE * settings.max_radial_probes
    sent = history if fill else replace(history, hop_rtts=None)
    found = await runtime.executor.run(survey, sent, target, fill, memory, limit)
    runs = await asyncio.to_thread(order_runs, found.filled or history, found.walks)
    return found.plan, runs


def _describe(
    target: str, selection: Selection, projection: Projection, plan: Plan, scene: Scene
) -> Layout:
    (left, top), (right, bottom) = scene.drawing.extent.tolist()
    first, last = float(scene.runs.time.min()), float(scene.runs.time.max())
    return Layout(
        target=target,
        projection=projection,
        since=selection.since or moment(first),
        until=selection.until or moment(last + 1),
        first_seen=moment(first),
        last_seen=moment(last),
        probes=scene.runs.history.probes,
        bounds=Box(left, top, round(right - left, 2), round(bottom - top, 2)),
        nodes=scene.nodes,
        clusters=scene.clusters,
        edges=scene.edges,
        crossings=scene.drawing.quality.crossings,
        quality=scene.drawing.quality,
        plan=plan,
        scene=scene,
    )
