"""Alarms: raised from the feed, worked on by people, and delivered to receivers."""
