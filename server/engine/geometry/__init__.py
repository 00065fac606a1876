"""Crossings, forces, projections and curves, shared by the engine families."""
