"""Events on a ring of time, around a map of their probes."""

from datetime import datetime

import strawberry

from server.records.events import Kind
from server.schema.core.geometry import Bounds, PlacedNode
from server.schema.core.scalars import Points
from server.schema.events.events import Event
from server.schema.graphs.projections import MapProjection


@strawberry.input
class MapCentre:
    """The place in the middle of a map."""

    latitude: float
    """In degrees, from -90 to 90."""
    longitude: float
    """In degrees, from -180 to 180."""


@strawberry.type
class RingTick:
    """A round time on the ring."""

    time: datetime
    """The time."""
    label: str
    """In UTC."""
    major: bool
    """It begins a larger unit than its neighbours do, as midnight does among hours."""
    angle: float
    """Radians, clockwise from twelve o'clock."""


@strawberry.type
class EventMarker:
    """An event at its time on the ring."""

    event: Event
    """The event."""
    kind: Kind
    """The event's."""
    angle: float
    """Radians, clockwise from twelve o'clock."""
    x: float
    """On the ring's inner edge."""
    y: float
    """On the ring's inner edge."""
    bar: Points
    """The foot and the tip of a bar outside the ring, whose length shows the impact."""
    leaders: list[Points]
    """A polyline from the marker to each of `leaderProbes`."""
    leader_probes: list[strawberry.ID]
    """The event's probes that are in view."""


@strawberry.type
class ProbeCluster:
    """Probes that would cover each other on the map, or one that stands alone."""

    x: float
    """Of the probe in the thick of them. All are within `clusterDistance` of it."""
    y: float
    """Of that probe."""
    count: int
    """How many they are."""
    probes: list[strawberry.ID]
    """Their ids."""


@strawberry.type
class MarkerCluster:
    """Markers that would cover each other on the ring, or one that stands alone."""

    angle: float
    """Of the marker in the thick of them. All are within `clusterDistance` of it along the ring."""
    x: float
    """Of that marker."""
    y: float
    """Of that marker."""
    count: int
    """How many they are."""
    events: list[strawberry.ID]
    """Their events, in the order of `markers`."""


@strawberry.type
class SpaceTimeView:
    """A square centred on (0, 0). Time goes once round the ring, clockwise from the top."""

    since: datetime
    """The time at angle 0: the filter's, or else a little before the first event."""
    until: datetime
    """The time a full turn later."""
    inner_radius: float
    """Of the ring, and so of the map's disc."""
    outer_radius: float
    """Of the ring."""
    ticks: list[RingTick]
    """Clockwise."""
    markers: list[EventMarker]
    """In the order of the events' starts."""
    probes: list[PlacedNode]
    """The probes of those events that lie within the disc."""
    probe_clusters: list[ProbeCluster]
    """Each of `probes` is in one. The largest comes first."""
    marker_clusters: list[MarkerCluster]
    """Each of `markers` is in one. The largest comes first."""
    bounds: Bounds
    """The square, which holds the ring and its bars."""
    offscreen_probes: int
    """How many lie outside it."""
    unlocated_probes: int
    """How many have no known place."""
    projection: MapProjection
    """That of the map."""
    zoom: float
    """As given, or as fitted to the probes."""
    scale: float
    """Units of the view to a kilometre of `projection`."""
