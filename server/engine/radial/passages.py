"""Where each traceroute passes each drawn edge, and the delay and loss that arise there."""

from dataclasses import dataclass

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.indices import gather, owners
from server.engine.radial.drawing import Drawing
from server.engine.radial.runs import Runs, medians_by


@dataclass(frozen=True)
class Passages:
    """One row for each time that a run takes an edge. Hops count from 0, and the probe is -1."""

    runs: Runs
    edge_count: int
    run: Ints
    edge: Ints
    left: Ints
    """Its last hop in the edge's source."""
    entered: Ints
    passed: Ints
    """Its first and its last hop in the edge's target."""

    def probe_counts(self) -> Ints:
        pairs = np.unique(self.runs.probe[self.run] * self.edge_count + self.edge)
        return np.bincount(pairs % max(self.edge_count, 1), minlength=self.edge_count)

    def hidden_hops(self) -> Ints:
        most = np.zeros(self.edge_count, np.int64)
        np.maximum.at(most, self.edge, self.entered - self.left - 1)
        return most

    def added_rtts(self) -> Floats:
        """By edge: the median rise in RTT from one end to the other; NaN where no run has both."""
        return self._medians(self._rtts(self.entered) - self._rtts(self.left))

    def carried_delays(self) -> Floats:
        """By edge: the median delay that begins on it or in its target, and lasts to the end.

        So a router that is slow to answer and quick to forward adds nothing.
        """
        final = self._rtts(self.runs.hop_counts(self.run) - 1)
        return self._medians(self._rises(np.fmin(self._rtts(self.passed), final)))

    def carried_losses(self) -> Floats:
        """The same for the share of packets that goes unanswered."""
        final = self._losses(self.runs.hop_counts(self.run) - 1)
        return self._medians(self._rises(np.fmin(self._losses(self.passed), final)))

    def _rises(self, values: Floats) -> Floats:
        """Along each run, the steps of the highest rising curve that stays under its values."""
        follows, floor = np.diff(self.run) == 0, values
        while True:
            lower = np.append(
                np.where(follows, np.fmin(floor[:-1], floor[1:]), floor[:-1]), floor[-1:]
            )
            if np.array_equal(lower, floor, equal_nan=True):
                return np.asarray(floor - np.append(0, np.where(follows, floor[:-1], 0)))
            floor = lower

    def _rtts(self, hops: Ints) -> Floats:
        rtts = self.runs.history.hop_rtts
        assert rtts is not None
        return np.where(hops < 0, 0.0, rtts[self.runs.hop_places(self.run, hops)])

    def _losses(self, hops: Ints) -> Floats:
        """Pooled by edge, as the three packets of one hop say little."""
        sent, answered = self.runs.packets(self.run, hops)
        totals = np.bincount(self.edge, sent, self.edge_count)
        shares = np.bincount(self.edge, answered, self.edge_count) / np.where(
            totals, totals, np.nan
        )
        return np.asarray(1 - shares[self.edge])

    def _medians(self, values: Floats) -> Floats:
        known = np.isfinite(values)
        return medians_by(self.edge[known], values[known], self.edge_count).round(3)


def find_passages(runs: Runs, drawing: Drawing, chosen: Ints) -> Passages:
    walks = runs.walks
    starts, steps = gather(
        walks.starts, np.arange(len(walks.hops)), walks.spelling[runs.row[chosen]]
    )
    node = drawing.node_of[walks.vertices[steps]]
    run, hop, node = owners(starts)[node >= 0], walks.hops[steps][node >= 0], node[node >= 0]
    is_same_run = np.diff(run, prepend=-1) == 0
    visits = np.flatnonzero(~is_same_run | (np.diff(node, prepend=-1) != 0))
    arrives = is_same_run[visits]
    first, last = visits[arrives], np.append(visits[1:], len(node))[arrives] - 1
    keys = drawing.edges @ [1 << 32, 1]
    by_key = np.argsort(keys)
    edge = by_key[np.searchsorted(keys[by_key], node[first - 1] << 32 | node[first])]
    return Passages(
        runs, len(keys), chosen[run[first]], edge, hop[first - 1], hop[first], hop[last]
    )
