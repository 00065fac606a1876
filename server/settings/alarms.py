"""Settings of alarms and their delivery."""

from server.settings.group import Group


class AlarmSettings(Group):
    """Alarms"""
