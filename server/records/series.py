"""Time series as the reader gives them and the store keeps them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

LARGEST_VALUE = 1e90
"""Wiggle is a sum of cubes of values, and must stay finite."""


@dataclass(frozen=True)
class SeriesTable:
    ids: list[str]
    labels: list[str]
    values: NDArray[np.float64]
    """One row a series, one column a position. NaN marks a gap."""
    positions: NDArray[np.float64]
    """Increasing."""
    timed: bool = False
    """The positions are Unix seconds."""
    unit: str | None = None
