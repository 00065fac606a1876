"""One target's traceroutes, renumbered so that every array is as small as that target needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.indices import gather, owners
from server.engine.paths.history import SILENT, History
from server.records.events import AddressGroup, GroupKind


class Runs(NamedTuple):
    """Traceroutes to one target, sorted by probe and time, as the kernels take them."""

    pair: Ints
    """Numbered from 0."""
    first: Bools
    """True where a pair's rows begin."""
    time: Floats
    by_time: Ints
    """The rows in time order."""
    flow: Ints
    reached: Bools
    path: Ints
    rivals: Ints
    starts: Ints
    hops: Ints


@dataclass(frozen=True)
class Track:
    rows: Ints
    """Of the history."""
    runs: Runs
    addresses: list[str]
    local: Bools
    declared: Bools
    """By address: the operator says that it is a balancer's."""
    links: Ints
    """Each undirected link's two addresses, the lesser first."""
    link_into: Ints
    """By entry of `runs.hops`: the link from the last hop that answered, or SILENT."""

    def between(self, since: float, until: float) -> tuple[Ints, Runs]:
        """The rows of the history in that range, and their runs."""
        runs = self.runs
        low, high = np.searchsorted(runs.time, (since, until), sorter=runs.by_time)
        keep = np.sort(runs.by_time[low:high])
        place = np.empty(len(runs.time), np.int64)
        place[keep] = np.arange(len(keep))
        pair, time, flow = runs.pair[keep], runs.time[keep], runs.flow[keep]
        reached, path, rivals = runs.reached[keep], runs.path[keep], runs.rivals[keep]
        first = np.diff(pair, prepend=-1) != 0
        columns = (pair, first, time, place[runs.by_time[low:high]], flow, reached, path, rivals)
        return self.rows[keep], Runs(*columns, runs.starts, runs.hops)


class Tracks:
    """Cuts a history by target. A declared group answers as its least address."""

    def __init__(self, history: History, groups: Sequence[AddressGroup]) -> None:
        self._history = history
        names = history.paths.addresses
        standing = {address: min(it.addresses) for it in groups for address in it.addresses}
        self._names = sorted({standing.get(name, name) for name in names})
        numbers = {name: number for number, name in enumerate(self._names)}
        # The last entry turns SILENT, as an index, into itself.
        self._number = np.array([*(numbers[standing.get(it, it)] for it in names), SILENT])
        self._local = np.zeros(len(self._names), np.bool_)
        # Private space that the operator has mapped or declared is one network for all probes.
        self._local[self._number[:-1]] = history.address_local & (history.address_asns == 0)
        self._declared = np.zeros(len(self._names), np.bool_)
        for group in groups:
            if (number := numbers.get(min(group.addresses))) is not None:
                self._local[number] = False
                self._declared[number] = group.kind is GroupKind.BALANCER
        self._order = np.argsort(history.target, kind="stable")
        self._bounds = np.searchsorted(
            history.target[self._order], np.arange(len(history.targets) + 1)
        )

    def __getitem__(self, target: int) -> Track:
        history = self._history
        rows = self._order[self._bounds[target] : self._bounds[target + 1]]
        paths, numbered = _compact(np.r_[history.path[rows], history.rivals[rows]])
        starts, hops = gather(history.paths.starts, history.paths.hops, paths)
        used, hops = _compact(self._number[hops])
        first = np.diff(history.probe[rows], prepend=-1) != 0
        runs = Runs(
            np.cumsum(first) - 1,
            first,
            history.time[rows],
            np.argsort(history.time[rows], kind="stable"),
            history.flow[rows],
            history.reached[rows],
            numbered[: len(rows)],
            numbered[len(rows) :],
            starts,
            hops,
        )
        names = [self._names[number] for number in used.tolist()]
        links = _links(starts, hops, len(used))
        return Track(rows, runs, names, self._local[used], self._declared[used], *links)


def _compact(values: Ints) -> tuple[Ints, Ints]:
    """The distinct values in order, and `values` as indices into them. SILENT stays as it is."""
    present = np.zeros(values.max(initial=0) + 2, np.bool_)
    present[values] = True
    number = np.cumsum(present) - 1
    number[SILENT] = SILENT
    return np.flatnonzero(present[:-1]), number[values]


def _links(starts: Ints, hops: Ints, count: int) -> tuple[Ints, Ints]:
    answered = np.flatnonzero(hops != SILENT)
    joined = np.diff(owners(starts)[answered]) == 0
    near, far = hops[answered[:-1][joined]], hops[answered[1:][joined]]
    codes, number = np.unique(
        np.minimum(near, far) * count + np.maximum(near, far), return_inverse=True
    )
    link_into = np.full(len(hops), SILENT)
    link_into[answered[1:][joined]] = number
    return np.column_stack(np.divmod(codes, max(count, 1))), link_into
