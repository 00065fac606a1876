"""Settings of anycast services."""

from pydantic import Field, PositiveInt

from server.settings.group import Group

_YEAR = 366 * 86_400


class AnycastSettings(Group):
    """Anycast"""

    anycast_expiry_seconds: int = Field(86_400, gt=0, le=_YEAR)
    """How long a silent client still belongs to its instance, unless its service says otherwise."""
    anycast_history_seconds: int = Field(7 * 86_400, gt=0, le=_YEAR)
    """The history from which usual pairs are learnt."""
    anycast_step_seconds: int = Field(300, gt=0, le=86_400)
    """The steps at which unusual flows are stored and published."""
    anycast_min_migrants: PositiveInt = 1
    """The smallest unusual flow that is stored and published."""
    max_anycast_pairs: PositiveInt = 2_000
    """Usual pairs in an octopus or country map."""
    max_anycast_observations: PositiveInt = 30_000_000
    """Stored observations that one request may read."""
