"""Settings of event inference."""

from pydantic import Field, PositiveInt

from server.settings.group import Group


class EventSettings(Group):
    """Events"""

    event_min_impact: PositiveInt = 5
    """The fewest probe-target pairs in a stored event. Run `hopscope infer` after a change."""
    event_convergence_seconds: float = Field(180, ge=0, le=1800)
    """How far apart in time two pairs may follow one incident."""
    event_block_hours: int = Field(6, ge=1, le=720)
    """Inference looks two blocks back, so make it over half the time between two rounds."""
    max_inferred_events: PositiveInt = 20_000
    """Events that one `inferEvents` may return."""
