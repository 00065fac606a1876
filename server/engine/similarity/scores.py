"""How alike two events are (section 6.4)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from server.engine.arrays import Floats, Ints
from server.engine.bits import bit_count
from server.engine.indices import grouped
from server.kernels import vector_kernel

_BLOCK_CELLS = 60_000


class TimePeriod(Enum):
    """How the time between two events is judged."""

    ABSOLUTE = 0
    """Relative to the filter's window, or else to the span of the events."""
    DAY = 86_400
    """Events at the same time of day are alike."""
    WEEK = 604_800
    """Events at the same time of the week are alike."""


@dataclass(frozen=True)
class Weights:
    probes: float = 1.0
    causes: float = 1.0
    time: float = 1.0


class Sets(NamedTuple):
    """One set an event, laid out for counting what one set shares with all the others.

    A common member is a bit in each set. A rare one has the list of the sets that hold it.
    """

    sizes: Floats
    bits: NDArray[np.uint64]
    """One row a word, one column a set."""
    member_starts: Ints
    members: Ints
    holder_starts: Ints
    holders: Ints

    @classmethod
    def of(cls, sets: Sequence[Iterable[str]]) -> "Sets":
        distinct = [dict.fromkeys(members) for members in sets]
        sizes = np.fromiter(map(len, distinct), np.int64, len(distinct))
        names = list(chain.from_iterable(distinct))
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        member = np.fromiter(map(numbers.__getitem__, names), np.int64, len(names))
        holder = np.repeat(np.arange(len(sets)), sizes)
        # A member of one set in 8 costs as much by its list as a 64th of a word does.
        is_common = np.bincount(member) * 8 > len(sets)
        common, bit = is_common[member], (np.cumsum(is_common) - 1)[member]
        bits = np.zeros((-(-int(is_common.sum()) // 64), len(sets)), np.uint64)
        flags = np.uint64(1) << (bit[common] % 64).astype(np.uint64)
        np.bitwise_or.at(bits, (bit[common] // 64, holder[common]), flags)
        member, holder = member[~common], holder[~common]
        holder_starts, by_member = grouped(member, len(numbers))
        member_starts = np.searchsorted(holder, np.arange(len(sets) + 1))
        counts = sizes.astype(np.float64)
        return cls(counts, bits, member_starts, member, holder_starts, holder[by_member])


@dataclass(frozen=True)
class Scorer:
    probes: Sets
    causes: Sets
    times: Floats
    window: float
    """T, in seconds."""
    period: TimePeriod
    weights: Weights

    def blocks(self) -> Iterator[tuple[int, Floats, Floats]]:
        """A few events at a time against all: the first one's number, S, and (S_p, S_c, S_t).

        The arrays are reused, so that memory stays linear in the number of events.
        """
        count = len(self.times)
        shares = np.array((self.weights.probes, self.weights.causes, self.weights.time))
        shares = shares / shares.max()
        shares /= shares.sum()
        period = float(self.period.value)
        times = self.times % period if period else self.times
        rows = max(_BLOCK_CELLS // max(count, 1), 1)
        scores = np.empty((4, min(rows, count), count))
        for first in range(0, count, rows):
            block = scores if first + rows <= count else np.empty((4, count - first, count))
            _jaccard(self.probes, first, block[1])
            _jaccard(self.causes, first, block[2])
            _combine(
                times, first, period, self.window, shares, block[1], block[2], block[3], block[0]
            )
            yield first, block[0], block[1:]


@vector_kernel
def _jaccard(sets: Sets, first: int, out: Floats) -> None:
    """Two empty sets have nothing in common, so they score 0."""
    for row in range(len(out)):
        event, shared = first + row, out[row]
        shared[:] = 0.0
        for word in range(len(sets.bits)):
            own, others = sets.bits[word, event], sets.bits[word]
            for other in range(len(shared) if own else 0):
                shared[other] += bit_count(own & others[other])
        for member in sets.members[sets.member_starts[event] : sets.member_starts[event + 1]]:
            for holder in sets.holders[sets.holder_starts[member] : sets.holder_starts[member + 1]]:
                shared[holder] += 1.0
        size, sizes = sets.sizes[event], sets.sizes
        for other in range(len(shared)):
            shared[other] /= max(size + sizes[other] - shared[other], 1.0)


@vector_kernel
def _combine(
    times: Floats,
    first: int,
    period: float,
    window: float,
    shares: Floats,
    probes: Floats,
    causes: Floats,
    time: Floats,
    total: Floats,
) -> None:
    """Fill in `time` and `total`. With a period, `times` are already taken modulo it."""
    reach = period / 2 if period else window
    rate, lap = 1 / reach if reach > 0 else 0.0, period or np.inf
    for_probes, for_causes, for_time = shares[0], shares[1], shares[2]
    for row in range(len(total)):
        own = times[first + row]
        for other in range(len(times)):
            apart = abs(times[other] - own)
            near = time[row, other] = max(1 - min(apart, lap - apart) * rate, 0.0)
            mixed = for_probes * probes[row, other] + for_causes * causes[row, other]
            total[row, other] = min(mixed + for_time * near, 1.0)
