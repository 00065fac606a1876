"""How alike two events are (section 6.4)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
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
"""Pairs that are scored at once, so that their scores stay in the processor's cache."""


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
    """In the order of the partial scores. The thesis has the first three."""

    probes: float = 1.0
    causes: float = 1.0
    time: float = 1.0
    targets: float = 0.0
    asns: float = 0.0


PARTS = 5
_TIME = 2
"""The place of the one partial score that compares no sets."""


class Sets(NamedTuple):
    """One set an event, laid out for counting what one set shares with all the others.

    A member belongs to a set in part, by its share, or wholly. A common member that always belongs
    wholly is a bit in each set. Any other has the list of the sets that hold it.
    """

    sizes: Floats
    bits: NDArray[np.uint64]
    """One row a word, one column a set."""
    member_starts: Ints
    members: Ints
    member_shares: Floats
    holder_starts: Ints
    holders: Ints
    holder_shares: Floats

    @classmethod
    def of(cls, sets: Sequence[Iterable[str]]) -> "Sets":
        """A mapping gives each member's share."""
        distinct = [it if isinstance(it, Mapping) else dict.fromkeys(it, 1.0) for it in sets]
        shares = np.fromiter(chain.from_iterable(it.values() for it in distinct), np.float64)
        sizes = np.fromiter(map(len, distinct), np.int64, len(distinct))
        names = list(chain.from_iterable(distinct))
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        member = np.fromiter(map(numbers.__getitem__, names), np.int64, len(names))
        holder = np.repeat(np.arange(len(sets)), sizes)
        # A member of one set in 8 costs as much by its list as a 64th of a word does.
        is_common = (np.bincount(member) * 8 > len(sets)) & (np.bincount(member, shares != 1) == 0)
        totals = np.bincount(holder, shares, len(sets)).astype(np.float64)
        common, bit = is_common[member], (np.cumsum(is_common) - 1)[member]
        bits = np.zeros((-(-int(is_common.sum()) // 64), len(sets)), np.uint64)
        flags = np.uint64(1) << (bit[common] % 64).astype(np.uint64)
        np.bitwise_or.at(bits, (bit[common] // 64, holder[common]), flags)
        member, holder, shares = member[~common], holder[~common], shares[~common]
        holder_starts, by_member = grouped(member, len(numbers))
        member_starts = np.searchsorted(holder, np.arange(len(sets) + 1))
        by_holder = holder_starts, holder[by_member], shares[by_member]
        return cls(totals, bits, member_starts, member, shares, *by_holder)


@dataclass(frozen=True)
class Scorer:
    probes: Sets
    causes: Sets
    targets: Sets
    asns: Sets
    times: Floats
    window: float
    """T, in seconds."""
    period: TimePeriod
    weights: Weights

    def blocks(self) -> Iterator[tuple[int, Floats, Floats]]:
        """A few events at a time against all: the first one's number, S, and the partial scores.

        The arrays are reused, so that memory stays linear in the number of events.
        """
        count = len(self.times)
        shares = np.array(astuple(self.weights), np.float64)
        shares = shares / shares.max()
        shares /= shares.sum()
        period = float(self.period.value)
        times = self.times % period if period else self.times
        rows = max(_BLOCK_CELLS // max(count, 1), 1)
        compared = {0: self.probes, 1: self.causes, 3: self.targets, 4: self.asns}
        # Sets that are all empty leave their zeros as they are.
        compared = {part: sets for part, sets in compared.items() if sets.sizes.any()}
        block = np.zeros((1 + PARTS, min(rows, count), count))
        for first in range(0, count, rows):
            if first + rows > count:
                block = np.zeros((1 + PARTS, count - first, count))
            total, parts = block[0], block[1:]
            for part, sets in compared.items():
                _jaccard(sets, first, parts[part])
            _nearness(times, first, period, self.window, parts[_TIME])
            _combine(shares, parts.reshape(PARTS, -1), total.ravel())
            yield first, total, parts


@vector_kernel
def _jaccard(sets: Sets, first: int, out: Floats) -> None:
    """The lesser share of each member, summed, over the greater (Ruzicka's form of Jaccard's).

    Two empty sets have nothing in common, so they score 0.
    """
    for row in range(len(out)):
        event, shared = first + row, out[row]
        shared[:] = 0.0
        for word in range(len(sets.bits)):
            own, others = sets.bits[word, event], sets.bits[word]
            for other in range(len(shared) if own else 0):
                shared[other] += bit_count(own & others[other])
        for entry in range(sets.member_starts[event], sets.member_starts[event + 1]):
            member, share = sets.members[entry], sets.member_shares[entry]
            for slot in range(sets.holder_starts[member], sets.holder_starts[member + 1]):
                shared[sets.holders[slot]] += min(share, sets.holder_shares[slot])
        size, sizes = sets.sizes[event], sets.sizes
        for other in range(len(shared)):
            shared[other] = min(
                shared[other] / max(size + sizes[other] - shared[other], 1e-300), 1.0
            )


@vector_kernel
def _nearness(times: Floats, first: int, period: float, window: float, out: Floats) -> None:
    """With a period, `times` are already taken modulo it."""
    reach = period / 2 if period else window
    rate, lap = 1 / reach if reach > 0 else 0.0, period or np.inf
    for row in range(len(out)):
        own = times[first + row]
        for other in range(len(times)):
            apart = abs(times[other] - own)
            out[row, other] = max(1 - min(apart, lap - apart) * rate, 0.0)


@vector_kernel
def _combine(shares: Floats, parts: Floats, total: Floats) -> None:
    total[:] = 0.0
    for part in range(len(shares)):
        share, scores = shares[part], parts[part]
        for cell in range(len(total) if share else 0):
            total[cell] = min(total[cell] + share * scores[cell], 1.0)
