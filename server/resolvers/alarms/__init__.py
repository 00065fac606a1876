"""Alarms and their receivers."""
