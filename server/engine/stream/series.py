"""Time series side by side, and what is done to them before they are stacked."""

from dataclasses import dataclass, replace

import numpy as np

from server.engine.arrays import Bools, Floats
from server.engine.stream.options import GapFill
from server.records.series import SeriesTable

OTHER = "other"


@dataclass(frozen=True)
class SeriesSet(SeriesTable):
    gap_fill: GapFill = GapFill.ZERO
    step_seconds: int | None = None
    longest_silence: int | None = None
    """More points in a row than this, at which no series has a value, stay empty."""

    def filled(self) -> Floats:
        """The values with every gap closed as `gap_fill` says."""
        known = ~np.isnan(self.values)
        filled: Floats = np.where(known, self.values, 0.0)
        if self.gap_fill is GapFill.ZERO:
            return filled
        for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
            at, values = self.positions[known[row]], filled[row, known[row]]
            if self.gap_fill is GapFill.INTERPOLATE:
                filled[row] = np.interp(self.positions, at, values)
            else:
                filled[row] = values[
                    np.maximum(np.searchsorted(at, self.positions, "right") - 1, 0)
                ]
        filled[:, self._unmeasured()] = 0
        return filled

    def _unmeasured(self) -> Bools:
        """The points that lie in a silence longer than `longest_silence`."""
        if self.longest_silence is None:
            return np.zeros(len(self.positions), np.bool_)
        silent = np.asarray(np.isnan(self.values).all(axis=0))
        run = np.cumsum(~silent)
        return np.asarray(silent & (np.bincount(run, silent)[run] > self.longest_silence))

    def top(self, count: int) -> "SeriesSet":
        """The `count` series of greatest area, in their order, and last the sum of the rest."""
        if len(self.ids) <= count:
            return self
        filled = self.filled()
        ranked = np.argsort(-filled.sum(axis=1), kind="stable")
        kept, rest = np.sort(ranked[:count]), ranked[count:]
        ids = [self.ids[row] for row in kept]
        other = OTHER
        while other in ids:
            other += "+"
        others = np.where(self._unmeasured(), np.nan, filled[rest].sum(axis=0))
        return replace(
            self,
            ids=[*ids, other],
            labels=[*(self.labels[row] for row in kept), f"{len(rest):,} more"],
            values=np.vstack((self.values[kept], others)),
        )
