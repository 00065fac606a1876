"""Settings of event inference."""

from pydantic import Field, PositiveInt

from server.settings.group import Group


class EventSettings(Group):
    """Events"""

    event_false_rate: float = Field(0.02, gt=0, le=10)
    """The threshold of evidence, as false events a day to expect at most from one pair. Stored."""
    event_min_impact: PositiveInt = 1
    """The fewest probe-target pairs in a stored event. Stored."""
    event_convergence_seconds: float = Field(600, ge=0, le=1800)
    """How far apart in time two pairs may follow one incident; five rounds at most. Stored."""
    event_block_hours: int = Field(6, ge=1, le=720)
    """Deprecated, and has no effect."""
    max_inferred_events: PositiveInt = 20_000
    """Events that one `inferEvents` may return."""
