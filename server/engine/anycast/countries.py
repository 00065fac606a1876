"""Country maps (section 3.1): instances as countries, with usual pairs as neighbours."""

import zlib
from collections import Counter
from copy import copy
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, cached_property

import numpy as np
import shapely

from server.engine.anycast.area_solver import AreaSolver
from server.engine.anycast.backbone import embed_backbone, find_backbone
from server.engine.anycast.borders import ISLAND, trace_borders
from server.engine.anycast.bounds import bounds_of
from server.engine.anycast.bridges import Bridge, build_bridges
from server.engine.anycast.outlines import Outlines, plan_outlines
from server.engine.anycast.placement import Placement, hull, place
from server.engine.anycast.steps import AnycastStep, Flow, MapInput, Pair
from server.engine.arrays import Floats, Points
from server.engine.geometry.boxes import Box

_THINNEST_BRIDGE = 1 / 450
"""Of the viewport's shorter side: two pixels at the default size."""
_SMALLEST_COUNTRY, _LARGEST_IDLE_COUNTRY = 2000, 200
"""As divisors of the largest load. Less would be a speck, and more would look like real load."""
_BRIDGE_FOOT = 0.7
"""A bridge ends at this share of the room round a label, so it is on land and clear of the text."""


@dataclass(frozen=True, slots=True)
class Country:
    instance: str
    load: float
    outline: Points
    label_x: float
    label_y: float
    label_radius: float
    focus_radius: float | None


@dataclass(frozen=True, slots=True)
class BorderCrossing:
    flow: Flow
    x: float
    y: float


@dataclass(frozen=True, slots=True)
class CountryFrame:
    time: datetime
    countries: list[Country]
    crossings: list[BorderCrossing]
    bridges: list[Bridge]
    scale: float
    minimum_area: float
    area_error: float


@dataclass(frozen=True)
class CountryMap:
    usual_pairs: list[tuple[str, str]]
    dropped_pairs: list[tuple[str, str]]
    frames: list[CountryFrame]

    @cached_property
    def bounds(self) -> Box:
        outlines = [(it.outline, 0.0) for frame in self.frames for it in frame.countries]
        arrows = [(it.points, it.width) for frame in self.frames for it in frame.bridges]
        return bounds_of(outlines + arrows)


@dataclass(frozen=True)
class _Island:
    """One connected component."""

    members: list[int]
    solver: AreaSolver
    outlines: Outlines


@dataclass(frozen=True)
class CountryPlan:
    """What all frames share. Handing it back lets later steps continue the same map."""

    islands: list[_Island]
    dropped: list[Pair]
    least_load: float
    placement: Placement | None = None


def country_map(
    scene: MapInput, plan: CountryPlan | None = None
) -> tuple[CountryMap, CountryPlan | None]:
    """A frame for each step (Di Battista, Squarcella and Nagele, section 3.1).

    The map is a cartogram: an instance is a country whose area is in proportion to its load, and
    usual pairs share a border. A planar part of the usual pairs is chosen (`backbone`), its dual
    gives the borders (`borders`), and a triangulation keeps them from crossing (`skeleton`) while
    the areas are met (`area_solver`). Last, the borders are made to look natural (`outlines`).

    A `plan` must come from a scene with the same graph and viewport.
    """
    if not scene.steps or not scene.instances:
        empty = [CountryFrame(step.time, [], [], [], 0, 0, 0) for step in scene.steps]
        return CountryMap(scene.usual_pairs, [], empty), plan
    plan = plan or _plan(scene)
    areas = np.maximum(scene.loads, plan.least_load)
    drawn = [_animate(island, areas[:, island.members]) for island in plan.islands]
    hulls = [hull(np.vstack([hull(points) for points in frames])) for frames in drawn]
    placement = place(hulls, scene, plan.placement)
    frames = [
        _frame(scene, step, plan, placement, [frames[number] for frames in drawn], loads)
        for number, (step, loads) in enumerate(zip(scene.steps, scene.loads, strict=True))
    ]
    dropped = [(scene.instances[a], scene.instances[b]) for a, b in plan.dropped]
    return CountryMap(scene.usual_pairs, dropped, frames), replace(plan, placement=placement)


def _plan(scene: MapInput) -> CountryPlan:
    """Steps 1 to 3, for each component. Every country starts with room for its peak load."""
    least_load = _least_load(scene.loads)
    peaks = np.maximum(scene.loads.max(axis=0), least_load)
    migrants: Counter[Pair] = Counter()
    for step in scene.steps:
        for flow in step.flows:
            migrants[scene.pair(flow.source, flow.target)] += flow.migrants
    islands, dropped = [], []
    for members, pairs in scene.components():
        aspect = scene.aspect ** (len(members) / len(scene.instances))
        if pairs:
            usage = {local: float(migrants[pair]) for local, pair in pairs.items()}
            backbone = find_backbone(len(members), usage)
            dropped += [pairs[local] for local in backbone.dropped]
            embedding = embed_backbone(backbone, len(members))
            borders = trace_borders(embedding, set(pairs) - set(backbone.dropped))
            solver = AreaSolver(borders, peaks[members] / peaks[members].sum(), aspect)
        else:
            solver = copy(_lone_solver())
        seed = zlib.crc32(scene.instances[members[0]].encode())
        islands.append(_Island(members, solver, plan_outlines(solver.skeleton, aspect, seed)))
    return CountryPlan(islands, sorted(dropped), least_load)


@cache
def _lone_solver() -> AreaSolver:
    return AreaSolver(ISLAND, np.ones(1), 1.0)


def _least_load(loads: Floats) -> float:
    """The load whose area a country keeps: below every real one, unless that would be a speck."""
    if not loads.any():
        return 1.0
    low, high = loads.max() / _SMALLEST_COUNTRY, loads.max() / _LARGEST_IDLE_COUNTRY
    return float(np.clip(loads[loads > 0].min() / 2, low, high))


def _animate(island: _Island, areas: Floats) -> list[Points]:
    """Steps 4 and 5: the island's points in each frame, with a unit of area for one of load."""
    frames, shares, points = [], None, np.empty((0, 2))
    for row in areas:
        if shares is None or not np.array_equal(shares, row / row.sum()):
            shares = row / row.sum()
            points = island.outlines.draw(island.solver.shaped(shares))
            # Scaling takes up the little that the waves add to the island as a whole.
            points = points / np.sqrt(island.outlines.areas(points).sum())
        frames.append(points * np.sqrt(row.sum()))
    return frames


def _frame(
    scene: MapInput,
    step: AnycastStep,
    plan: CountryPlan,
    placement: Placement,
    drawn: list[Points],
    loads: Floats,
) -> CountryFrame:
    outlines = [np.empty((0, 2))] * len(loads)
    touching: dict[Pair, Points] = {}
    for island, exact, offset in zip(plan.islands, drawn, placement.offsets, strict=True):
        points = _rounded(exact * placement.zoom + offset, island.outlines)
        for member, ring in zip(island.members, island.outlines.rings, strict=True):
            outlines[member] = points[ring]
        for (a, b), point in island.outlines.crossings.items():
            touching[island.members[a], island.members[b]] = points[point]

    scale = placement.zoom**2
    owners = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    polygons = shapely.polygons(shapely.linearrings(np.vstack(outlines), indices=owners))
    errors = shapely.area(polygons) / (scale * np.maximum(loads, plan.least_load)) - 1
    labels, rooms = _label_circles(polygons)
    countries = [
        Country(load.instance, size, outline, x, y, room, scene.focus_radius(load, scale))
        for load, size, outline, (x, y), room in zip(
            step.loads, loads.tolist(), outlines, labels.tolist(), rooms.tolist(), strict=True
        )
    ]
    crossings, apart = [], []
    for flow in step.flows:
        if (at := touching.get(scene.pair(flow.source, flow.target))) is None:
            apart.append(flow)
        else:
            crossings.append(BorderCrossing(flow, *at.tolist()))
    line = _THINNEST_BRIDGE * min(scene.width, scene.height)
    bridges = build_bridges(apart, scene, labels, rooms * _BRIDGE_FOOT, scale, line)
    error = float(np.abs(errors).max())
    return CountryFrame(
        step.time, countries, crossings, bridges, scale, scale * plan.least_load, error
    )


def _rounded(points: Points, outlines: Outlines) -> Points:
    """Shorter numbers halve the size of an answer, but must not close a strait."""
    short = points.round(3 - int(np.log10(np.ptp(points, axis=0).max() / 100)))
    return short if outlines.is_simple(short) else points


def _label_circles(polygons: np.ndarray) -> tuple[Points, Floats]:
    """The centre and radius of about the largest circle inside each polygon."""
    tolerances = shapely.area(polygons) / shapely.length(polygons) / 8
    rough = shapely.simplify(polygons, tolerances, preserve_topology=False)
    rough = np.where(shapely.is_empty(rough), polygons, rough)
    spokes = shapely.maximum_inscribed_circle(rough, tolerances)
    centres, rims = shapely.get_coordinates(spokes).reshape(-1, 2, 2).transpose(1, 0, 2)
    return centres, np.maximum(np.hypot(*(rims - centres).T) - tolerances, 0)
