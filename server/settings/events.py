"""Settings of event inference."""

from server.settings.group import Group


class EventSettings(Group):
    """Events"""
