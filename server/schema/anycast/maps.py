"""Octopus and country maps. All geometry is in the viewport's units."""

from datetime import datetime

import strawberry

from server.schema.anycast.services import Flow
from server.schema.core.geometry import Bounds
from server.schema.core.scalars import Points


@strawberry.type
class Bridge:
    """An arrow for a flow that has no tentacle or border to follow."""

    flow: Flow
    """It is unusual, or on a country map it may be that of a dropped pair."""
    width: float
    """As for a tentacle: a thin line, plus the radius of a circle that would hold the net flow."""
    focus_width: float | None
    """Of a stripe along it, for the focus AS's share of the migrants. Null without a focus AS."""
    points: Points
    """From the source to the target."""


@strawberry.type
class InstanceCircle:
    """An instance on an octopus map."""

    instance: str
    """Its name."""
    load: float
    """In the selection's measure."""
    x: float
    """Of the centre."""
    y: float
    """Of the centre."""
    radius: float
    """The area is the load times the frame's `scale`, so no load gives 0."""
    focus_radius: float | None
    """Of a circle for the focus AS's part, with the same centre and scale."""


@strawberry.type
class Tentacle:
    """A usual pair on an octopus map. Draw it beneath the circles."""

    source: str
    """The first instance by name."""
    target: str
    """The other instance."""
    width: float
    """A thin line, plus the radius of a circle that would hold the net flow."""
    focus_width: float | None
    """Of a stripe along it, for the focus AS's share of the migrants. Null without a focus AS."""
    points: Points
    """Its middle line, from the centre of the source to that of the target."""
    flows: list[Flow]
    """Each direction that had migrants."""


@strawberry.type
class OctopusFrame:
    """An octopus map at one step."""

    time: datetime
    """Of the step."""
    circles: list[InstanceCircle]
    """One for each instance, by name."""
    tentacles: list[Tentacle]
    """One for each usual pair, in the same order in every frame."""
    bridges: list[Bridge]
    """One for each unusual flow."""
    scale: float
    """The area of one unit of load."""


@strawberry.type
class OctopusMap:
    """Instances as circles, joined by tentacles where clients usually migrate."""

    frames: list[OctopusFrame]
    """One for each step."""
    crossings: int
    """Between tentacles that share no instance."""
    bounds: Bounds
    """All shapes of all frames at their full width, and a margin."""


@strawberry.type
class Country:
    """An instance on a country map."""

    instance: str
    """Its name."""
    load: float
    """In the selection's measure."""
    outline: Points
    """A simple polygon. It has the same number of points in every frame, so that it can morph."""
    label_x: float
    """Of the centre of about the largest circle inside the outline."""
    label_y: float
    """Of that centre."""
    label_radius: float
    """The radius of that circle."""
    focus_radius: float | None
    """Of a circle for the focus AS's part, at the label point and to the frame's scale."""


@strawberry.type
class BorderCrossing:
    """Where a usual flow passes from one country into its neighbour."""

    flow: Flow
    """The flow."""
    x: float
    """Of a point on both outlines."""
    y: float
    """Of that point."""


@strawberry.type
class CountryFrame:
    """A country map at one step."""

    time: datetime
    """Of the step."""
    countries: list[Country]
    """One for each instance, by name."""
    crossings: list[BorderCrossing]
    """One for each flow between neighbours."""
    bridges: list[Bridge]
    """One for each other flow."""
    scale: float
    """The area of one unit of load."""
    minimum_area: float
    """What a country keeps however little load it has."""
    area_error: float
    """The largest share by which a country's area is off."""


@strawberry.type
class CountryMap:
    """Instances as countries, which touch where clients usually migrate and nowhere else."""

    usual_pairs: list[list[str]]
    """The migration graph."""
    dropped_pairs: list[list[str]]
    """The usual pairs that no map could keep adjacent."""
    bounds: Bounds
    """All shapes of all frames at their full width, and a margin."""
    frames: list[CountryFrame]
    """One for each step."""


@strawberry.type
class MapUpdate:
    corrected: bool
    """Later data has changed a step that is not new: replace the frame of that time."""
    rearranged: bool
    """The map was drawn afresh, so this frame does not morph from those before it. That happens at
    the start, and when the instances or the usual pairs change."""


@strawberry.type
class OctopusUpdate(MapUpdate):
    """A frame of a live octopus map."""

    frame: OctopusFrame
    """The frame."""


@strawberry.type
class CountryUpdate(MapUpdate):
    """A frame of a live country map."""

    frame: CountryFrame
    """The frame."""
