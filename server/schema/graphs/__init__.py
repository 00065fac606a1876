"""Graphs as the input of a drawing."""
