"""How the routes of a radial drawing change."""

from datetime import datetime

import strawberry
from strawberry import ID

from server.engine.radial import changes
from server.schema.core.paging import Connection
from server.schema.core.scalars import Floats, Points

RouteChangeKind = strawberry.enum(changes.RouteChangeKind)


@strawberry.type
class RouteChange:
    """A change of the nodes that a probe's route takes in this expansion."""

    probe: ID
    """The probe."""
    kind: changes.RouteChangeKind
    """What became of its route."""
    time: datetime
    """From when the new state holds."""
    duration: float
    """Seconds to animate it for, growing with the logarithm of the time that has elapsed."""
    color: int
    """The route's colour."""
    nodes_before: list[ID]
    """Empty if the route appeared."""
    nodes_after: list[ID]
    """Empty if the route disappeared."""
    reached_before: bool
    """The old route reached the target."""
    reached_after: bool
    """The new route reaches the target."""
    before: Points
    """The old line, with as many points as `after`. If there is none, all lie at the probe."""
    after: Points
    """The new line. Move each point of `before` to the same point of this one."""


@strawberry.type
class RouteChangeConnection(Connection):
    """A page of route changes."""

    nodes: list[RouteChange]
    """In time order."""


@strawberry.type
class RoutePeak:
    """The instant at which the most probes were off their usual ways."""

    time: datetime
    """The last such instant, if there are several."""
    probes: list[ID]
    """Those probes."""


@strawberry.type
class RadialTick:
    """A round time at which to mark the time axis."""

    value: float
    """Unix seconds."""
    label: str
    """In UTC."""
    major: bool
    """It begins a larger unit than its neighbours, as midnight does among hours."""


@strawberry.type
class RouteHistogram:
    """Route changes in equal bins from the layout's `since` to its `until`."""

    times: Floats
    """The edges of the bins in Unix seconds: one more than there are bins."""
    changed: Floats
    """Routes that took other nodes."""
    appeared: Floats
    """Routes that appeared."""
    disappeared: Floats
    """Routes that disappeared."""
    hidden: Floats
    """Routes that changed only in hops that are not drawn."""
    ticks: list[RadialTick]
    """Marks for the axis."""


@strawberry.type
class RouteSeries:
    """One probe's traceroutes as columns, on the histogram's axis."""

    probe: ID
    """The probe."""
    color: int
    """Its route's colour."""
    times: Floats
    """Unix seconds, rising."""
    rtts: Floats
    """Milliseconds to the last hop that answered; null where none did."""
    losses: Floats
    """The share of packets that it left unanswered; 1 if the probe lost its target."""
    hop_counts: Floats
    """The distance to that hop."""
    reached: list[bool]
    """Whether that hop was the target."""
