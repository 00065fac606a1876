"""One event, shown on a radial drawing."""

from datetime import datetime

import strawberry
from strawberry import ID


@strawberry.type
class RadialFocusEdge:
    """What one edge carried in each probe's traceroutes just before the event and just after."""

    edge: ID
    """The edge's id."""
    suspect: bool
    """It is the event's suspect link."""
    probes_before: int
    """More than `probesAfter` on the old way."""
    probes_after: int
    """More than `probesBefore` on the new way."""
    delay_before: float | None
    """Milliseconds that arise on it or in its target node, and carry on to the end of the route."""
    delay_after: float | None
    """The same after the event. Null if no route takes the edge then."""
    loss_before: float | None
    """The share of packets, from 0 to 1, that is lost from there on to the end of the route."""
    loss_after: float | None
    """The same after the event."""


@strawberry.type
class RadialFocusStop:
    """A node at which routes end without reaching the target."""

    node: ID
    """The node's id."""
    probes_before: int
    """The probes whose routes ended there before the event."""
    probes_after: int
    """And after it."""


@strawberry.type
class RadialFocus:
    """The old and the new way of the event that `focusEvent` named."""

    event: ID
    """Its id."""
    before: datetime
    """For `routes(at:)`: an instant at which the probes are on their old paths."""
    after: datetime
    """For `routes(at:)`: the end of the first round that shows the new paths."""
    suspects: list[ID]
    """The nodes of the suspect link's routers, or else that of the likeliest cause."""
    edges: list[RadialFocusEdge]
    """One for each of the layout's `edges`, in their order."""
    stops: list[RadialFocusStop]
    """Where routes stopped short, before or after."""
