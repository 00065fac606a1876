"""The space-time view: a map of probes inside a ring of time, centred on (0, 0)."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from server.engine.arrays import Bools, Floats, Ints, Points
from server.engine.geometry.curves import polar
from server.engine.geometry.projections import EARTH_RADIUS, Mercator
from server.engine.geometry.ticks import time_ticks
from server.engine.times import moment

# As shares of the view's half-width, from the inside out.
_INNER, _OUTER, _BAR_START, _BAR_SHORTEST, _BAR_LONGEST = 0.74, 0.84, 0.85, 0.015, 0.14
_TICK_ROOM = 0.16
"""The angle that keeps the last tick's label clear of the first's."""
_TILE = 256
"""The width of the world at zoom 0, as on web maps."""
_CLOSEST_FIT = 6.0
"""The zoom for probes at one place: about a country, so that the map can be recognised."""
_EQUATOR = math.tau * EARTH_RADIUS
_LAST_ANGLE = math.tau - 1e-9
_MOST_TICKS = 16
"""As many labels as fit round the ring."""
_FITTED_SHARE = 0.92
"""Of the disc's radius, at which the farthest probe lies, so that its mark is whole."""
_SPAN_IN_MARGINS, _LEAST_MARGIN = 40, 60.0
"""An open end of the window gets this fraction of the events' span, and at least so many
seconds."""


@dataclass(frozen=True)
class SpaceTimeOptions:
    size: float = 800.0
    since: float | None = None
    until: float | None = None
    centre: tuple[float, float] | None = None
    """Latitude and longitude."""
    zoom: float | None = None
    """As on web maps: the world is 256 × 2^zoom wide."""
    cluster_distance: float | None = None


@dataclass(frozen=True)
class RingTick:
    time: datetime
    label: str
    major: bool
    angle: float


@dataclass(frozen=True)
class Ring:
    since: float
    until: float
    inner_radius: float
    outer_radius: float
    ticks: list[RingTick]
    angles: Floats
    markers: Points
    """On the ring's inner edge, where leaders start."""
    bars: Points
    """(events, 2, 2): the foot and the tip of each impact bar."""


@dataclass(frozen=True)
class Disc:
    projection: Mercator
    zoom: float
    scale: float
    """View units to a kilometre of the projection."""
    points: Points
    """NaN for a probe with no known place."""
    visible: Bools
    offscreen: int
    unlocated: int


def lay_out_ring(times: Floats, impacts: Ints, options: SpaceTimeOptions) -> Ring:
    """Time runs clockwise from twelve o'clock, once round for the whole window."""
    since, until = _window(times, options)
    half, rate = options.size / 2, math.tau / (until - since)
    # An event that overlaps the window can have its middle outside.
    angles = np.clip((times - since) * rate, 0.0, _LAST_ANGLE)
    lengths = np.maximum(_BAR_LONGEST * impacts / impacts.max(initial=1), _BAR_SHORTEST)
    feet, tips = polar(angles, half * _BAR_START), polar(angles, half * (_BAR_START + lengths))
    ticks = [
        RingTick(moment(tick.value), tick.label, tick.major, (tick.value - since) * rate)
        for tick in time_ticks(since, until, _MOST_TICKS)
        if tick.value < until
    ]
    if ticks and ticks[-1].angle - ticks[0].angle > math.tau - _TICK_ROOM:
        ticks.pop()
    inner, outer = half * _INNER, half * _OUTER
    return Ring(
        since, until, inner, outer, ticks, angles, polar(angles, inner), np.stack((feet, tips), 1)
    )


def lay_out_disc(places: Points, options: SpaceTimeOptions) -> Disc:
    """Without a centre or a zoom, the map is fitted to the probes."""
    radius = options.size / 2 * _INNER
    projection = Mercator(*options.centre) if options.centre else Mercator.around(places)
    projected = projection.project(places)
    distances = np.hypot(*projected.T)
    located = ~np.isnan(distances)
    zoom = options.zoom
    if zoom is None:
        farthest = max(distances[located].max(), 1.0) if located.any() else _EQUATOR / 2
        zoom = min(math.log2(_FITTED_SHARE * radius / farthest * _EQUATOR / _TILE), _CLOSEST_FIT)
    scale = _TILE * 2**zoom / _EQUATOR
    visible = distances * scale <= radius
    offscreen, unlocated = int((located & ~visible).sum()), int((~located).sum())
    return Disc(projection, zoom, scale, projected * scale, visible, offscreen, unlocated)


def _window(times: Floats, options: SpaceTimeOptions) -> tuple[float, float]:
    """An open end gets a margin, so that the first and the last event do not meet at the top."""
    known = [end for end in (options.since, options.until) if end is not None] + times.tolist()
    first, last = min(known, default=0.0), max(known, default=0.0)
    margin = max((last - first) / _SPAN_IN_MARGINS, _LEAST_MARGIN)
    since = math.floor(first - margin) if options.since is None else options.since
    until = math.ceil(last + margin) if options.until is None else options.until
    return since, max(until, since + 1e-3)
