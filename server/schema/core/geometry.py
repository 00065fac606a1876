"""Shapes that several layouts return. x grows to the right and y downwards, as in SVG."""

import strawberry

from server.schema.core.context import ON_REQUEST


@strawberry.type
class Bounds:
    """An upright rectangle."""

    x: float
    """The left edge."""
    y: float
    """The top edge."""
    width: float
    """The extent to the right."""
    height: float
    """The extent downwards."""


@strawberry.type
class PlacedNode:
    """A node and its place in a drawing."""

    id: strawberry.ID
    """The node."""
    key: strawberry.ID = strawberry.field(metadata=ON_REQUEST)
    """The same value as `id`, under a name that client caches do not merge."""
    x: float
    """Grows to the right."""
    y: float
    """Grows downwards."""
