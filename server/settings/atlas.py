"""Settings of the RIPE Atlas client."""

from pydantic import PositiveInt

from server.settings.group import Group


class AtlasSettings(Group):
    """RIPE Atlas"""

    max_lookup_addresses: PositiveInt = 100_000
    """Addresses in one lookup."""
