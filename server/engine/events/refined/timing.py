"""How time is cut into blocks, each of which is surveyed on its own."""

import math
from dataclasses import dataclass

SLOTS = 24
"""Bystanders are counted this many times a block."""


@dataclass(frozen=True)
class Timing:
    block: float = 6 * 3600.0
    """Seconds. Blocks are numbered from the Unix epoch."""
    convergence: float = 180.0
    """How far apart in time two pairs may follow one incident."""

    def for_period(self, period: float) -> "Timing":
        """Longer blocks for rounds so slow that a block's context would miss the round before."""
        return self if period < 2 * self.block else Timing(4 * period, self.convergence)

    def block_of(self, time: float) -> int:
        return math.floor(time / self.block)

    def context(self, block: int) -> tuple[float, float]:
        """The times of the traceroutes on which a block's survey depends."""
        return (block - 2) * self.block, (block + 1.5) * self.block

    def blocks_touched(self, first: float, last: float) -> range:
        """The blocks whose context holds a time from `first` to `last`."""
        return range(self.block_of(first - self.block / 2), self.block_of(last) + 3)
