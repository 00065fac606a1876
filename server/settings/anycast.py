"""Settings of anycast services."""

from server.settings.group import Group


class AnycastSettings(Group):
    """Anycast"""
