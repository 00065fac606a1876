"""A summary of whole numbers."""

from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Ints


@dataclass(frozen=True)
class Distribution:
    min: int
    max: int
    mean: float
    median: float

    @classmethod
    def of(cls, histogram: Ints) -> "Distribution | None":
        values, total = np.flatnonzero(histogram), int(histogram.sum())
        if not total:
            return None
        middle = np.searchsorted(np.cumsum(histogram), [(total - 1) // 2, total // 2], "right")
        mean = float(values @ (histogram[values] / total))
        return cls(int(values[0]), int(values[-1]), mean, float(middle.mean()))
