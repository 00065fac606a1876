"""How places became plane coordinates, so that a client can draw its own map beneath them."""

from enum import Enum

import strawberry


@strawberry.enum
class ProjectionKind(Enum):
    """A projection of a sphere of radius 6371.0088 km."""

    AZIMUTHAL_EQUIDISTANT = "azimuthal equidistant"
    """Distance and direction from the centre are true."""
    MERCATOR = "Mercator"
    """As on web maps; true to scale on the equator."""


@strawberry.type
class MapProjection:
    """Takes a place to kilometres from the centre: x to the east and y to the south."""

    kind: ProjectionKind
    """The formula."""
    latitude: float
    """Of the centre, in degrees."""
    longitude: float
    """Of the centre, in degrees."""
