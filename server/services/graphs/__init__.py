"""The graphs that layouts draw: imported, measured, generated or given inline."""
