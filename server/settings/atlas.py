"""Settings of the RIPE Atlas client."""

from server.settings.group import Group


class AtlasSettings(Group):
    """RIPE Atlas"""
