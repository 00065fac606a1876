"""How places became plane coordinates, so that a client can draw its own map beneath them."""

import strawberry

from server.engine.geometry.projections import ProjectionKind

strawberry.enum(ProjectionKind)


@strawberry.type
class MapProjection:
    """Takes a place to kilometres from the centre: x to the east and y to the south."""

    kind: ProjectionKind
    """The formula."""
    latitude: float
    """Of the centre, in degrees."""
    longitude: float
    """Of the centre, in degrees."""
