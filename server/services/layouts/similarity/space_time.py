"""The space-time view of stored events."""

import time
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from server.engine.arrays import Points
from server.engine.geometry.boxes import Box
from server.engine.geometry.projections import Mercator
from server.engine.similarity.clusters import clusters
from server.engine.similarity.leaders import leaders
from server.engine.similarity.space_time import (
    RingTick,
    SpaceTimeOptions,
    lay_out_disc,
    lay_out_ring,
)
from server.engine.times import moment
from server.records.events import Kind
from server.services.core.ranges import check_between
from server.services.core.runtime import Runtime
from server.services.events.filters import EventFilter
from server.services.events.model import Event
from server.services.layouts.similarity.graph import stored_events
from server.services.probes import find_probes

_CROWD_REACH = 0.15
"""As a share of the disc's radius."""
_CLUSTER_SHARE = 1 / 50
"""Of the view's size: about the width of a mark that holds a count."""
_DAY = 86_400


class PlacedProbe(NamedTuple):
    id: str
    x: float
    y: float

    @property
    def key(self) -> str:
        return self.id


@dataclass(frozen=True)
class ProbeCluster:
    x: float
    y: float
    count: int
    probes: list[str]


@dataclass(frozen=True)
class MarkerCluster:
    angle: float
    x: float
    y: float
    count: int
    events: list[str]


@dataclass(frozen=True)
class Marker:
    event: Event
    kind: Kind
    angle: float
    x: float
    y: float
    bar: Points
    shown: dict[str, PlacedProbe]
    reach: float | None

    @property
    def leader_probes(self) -> list[str]:
        return [probe for probe in self.event.probe_ids if probe in self.shown]

    @property
    def leaders(self) -> list[Points]:
        """Made when asked for: a client mostly wants those of a few selected events."""
        ends = np.array([self.shown[probe][1:] for probe in self.leader_probes]).reshape(-1, 2)
        return leaders(np.array((self.x, self.y)), ends, self.reach)


@dataclass(frozen=True)
class SpaceTimeView:
    since: datetime
    until: datetime
    inner_radius: float
    outer_radius: float
    ticks: list[RingTick]
    markers: list[Marker]
    probes: list[PlacedProbe]
    offscreen_probes: int
    unlocated_probes: int
    projection: Mercator
    zoom: float
    scale: float
    bounds: Box
    cluster_distance: float

    @property
    def probe_clusters(self) -> list[ProbeCluster]:
        points = np.array([(it.x, it.y) for it in self.probes])
        return [
            ProbeCluster(first.x, first.y, len(rows), [self.probes[row].id for row in rows])
            for rows in clusters(points, self.cluster_distance)
            for first in [self.probes[rows[0]]]
        ]

    @property
    def marker_clusters(self) -> list[MarkerCluster]:
        """By the way along the ring, so that its two ends, which meet at the top, stay apart."""
        along = np.array([(it.angle * self.inner_radius, 0.0) for it in self.markers])
        return [
            MarkerCluster(
                first.angle,
                first.x,
                first.y,
                len(rows),
                [self.markers[row].event.id for row in sorted(rows)],
            )
            for rows in clusters(along, self.cluster_distance)
            for first in [self.markers[rows[0]]]
        ]


async def space_time(
    runtime: Runtime, wanted: EventFilter, options: SpaceTimeOptions, *, bundle: bool
) -> SpaceTimeView:
    _check(options)
    events = await stored_events(runtime, wanted, "filter")
    ids = sorted({probe for event in events for probe in event.probe_ids})
    probes = await find_probes(runtime, ids)
    places = np.array([(it.latitude, it.longitude) for it in probes.values()], np.float64)
    times = np.array([event.time.timestamp() for event in events])
    ring = lay_out_ring(
        times, np.array([it.impact for it in events]), _window(options, wanted, events)
    )
    disc = lay_out_disc(places.reshape(-1, 2), options)

    placed = map(PlacedProbe, probes, *disc.points.T.tolist())
    shown = {probe.id: probe for probe, seen in zip(placed, disc.visible, strict=True) if seen}
    reach = _CROWD_REACH * ring.inner_radius if bundle else None
    rows = zip(events, ring.angles.tolist(), ring.markers.tolist(), ring.bars, strict=True)
    return SpaceTimeView(
        since=moment(ring.since),
        until=moment(ring.until),
        inner_radius=ring.inner_radius,
        outer_radius=ring.outer_radius,
        ticks=ring.ticks,
        markers=[
            Marker(it, it.kind, angle, x, y, bar, shown, reach) for it, angle, (x, y), bar in rows
        ],
        probes=list(shown.values()),
        offscreen_probes=disc.offscreen,
        unlocated_probes=disc.unlocated,
        projection=disc.projection,
        zoom=disc.zoom,
        scale=disc.scale,
        bounds=Box(-options.size / 2, -options.size / 2, options.size, options.size),
        cluster_distance=_CLUSTER_SHARE * options.size
        if options.cluster_distance is None
        else options.cluster_distance,
    )


def _window(
    options: SpaceTimeOptions, wanted: EventFilter, events: list[Event]
) -> SpaceTimeOptions:
    since, until = (end.timestamp() if end else None for end in (wanted.since, wanted.until))
    if since is None and until is None and not events:
        since = time.time() // _DAY * _DAY
        until = since + _DAY
    return replace(options, since=since, until=until)


def _check(options: SpaceTimeOptions) -> None:
    check_between("size", options.size, 1, 1e6)
    check_between("clusterDistance", options.cluster_distance or 0, 0, 1e6)
    if options.zoom is not None:
        check_between("zoom", options.zoom, -12, 24)
    if options.centre is not None:
        check_between("centre.latitude", options.centre[0], -90, 90)
        check_between("centre.longitude", options.centre[1], -180, 180)
