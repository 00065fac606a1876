"""The latest RTTs of chosen paths."""

import strawberry
from strawberry import ID

from server.schema.core.scalars import Floats


@strawberry.input
class PathInput:
    """A probe and what it measures."""

    probe: ID
    """The probe's id."""
    target: str
    """A name or an address."""


@strawberry.type
class PathTrend:
    """The latest traceroutes of one path in one address family, oldest first."""

    probe: ID
    """The probe's id."""
    target: str
    """The name or the address."""
    family: int
    """4 or 6."""
    times: Floats
    """In Unix seconds."""
    rtts: Floats
    """In milliseconds, to the last hop that answered; null where none did."""
    reached: list[bool]
    """Whether that hop was the target."""
