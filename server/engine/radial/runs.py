"""Each probe's traceroutes in time order, whichever of the target's addresses they went to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.paths import loss
from server.engine.paths.as_paths import AsPath, measure_as_path
from server.engine.paths.history import History
from server.engine.radial.graph import Walks
from server.engine.times import moment
from server.errors import NotFoundError

_PATIENCE = 3
"""A route has disappeared once its probe has let this many of its usual intervals pass."""
_FEWEST_WAITS = 5
"""With fewer, one outage would pass for every second wait being long."""


@dataclass(frozen=True)
class Runs:
    history: History
    walks: Walks
    row: Ints
    """By run: its row of the history."""
    probe: Ints
    time: Floats
    route: Ints
    expiry: Floats
    """When the route disappears; infinite if the next run, or the end of the data, comes first."""
    starts: Ints
    """Probe `p` has the runs `starts[p]:starts[p + 1]`."""
    interval: float
    """The usual time between two runs of a probe."""

    @cached_property
    def last_time(self) -> float:
        return float(self.time.max())

    def latest(self, at: float) -> list[int]:
        """Each probe's last run at or before `at`, for the probes that have one."""
        counts = self.count_until(at)
        return list((self.starts[:-1] + counts - 1)[counts > 0].tolist())

    def current(self, at: float) -> list[int]:
        """The same, without the routes that have disappeared."""
        return [run for run in self.latest(at) if self.expiry[run] > at]

    def count_until(self, at: float) -> Ints:
        return np.bincount(self.probe[self.time <= at], minlength=len(self.starts) - 1)

    def find_probe(self, name: str, argument: str) -> int:
        if name not in self.history.probes:
            raise NotFoundError(
                f"{argument}: probe {name[:100]!r} is not in this layout; see its `probes`"
            )
        return self.history.probes.index(name)

    def run_of(self, probe: int, at: float, argument: str) -> int:
        first = int(self.starts[probe])
        if not (count := int(self.count_until(at)[probe])):
            raise NotFoundError(
                f"{argument}: probe {self.name(first)!r} has no route before "
                f"{moment(self.time[first]).isoformat()}; ask for that time or a later one"
            )
        return first + count - 1

    def name(self, run: int) -> str:
        return self.history.probes[int(self.probe[run])]

    def as_path(self, run: int) -> AsPath:
        return measure_as_path(self.history, self.row[run])

    def rtt(self, run: int) -> float | None:
        rtt = float(self.history.rtt[self.row[run]])
        return round(rtt, 3) if np.isfinite(rtt) else None

    def hop_counts(self, runs: Ints | slice) -> Ints:
        path, starts = self.history.path[self.row[runs]], self.history.paths.starts
        return starts[path + 1] - starts[path]

    def hop_indices(self, run: int) -> list[int]:
        """For each vertex of the route after the probe, its place in the traceroute."""
        spelling, starts = self.walks.spelling[self.row[run]], self.walks.starts
        return list(self.walks.hops[starts[spelling] + 1 : starts[spelling + 1]].tolist())

    def hop_places(self, runs: Ints, hops: Ints) -> Ints:
        """Where one hop of each run lies in the history's columns of hops."""
        return np.asarray((self.history.rtt_starts[self.row[runs]] + hops).clip(0))

    def packets(self, runs: Ints, hops: Ints) -> tuple[Ints, Ints]:
        """Those sent to one hop of each run, and those answered; both 0 where unknown."""
        return loss.packets(self.history, self.row[runs], hops)

    def losses(self, runs: Ints) -> Floats:
        """The share of each run's packets that were lost. A probe that never reaches the target
        has not lost it."""
        reachable = self._ever_reaches[self.probe[runs]]
        return loss.run_losses(self.history, self.row[runs], reachable).round(3)

    @cached_property
    def _ever_reaches(self) -> Bools:
        return np.bincount(self.history.probe, self.history.reached) > 0


def medians_by(group: Ints, values: Floats, count: int) -> Floats:
    """The median of each group's values; NaN for a group with none."""
    sizes = np.bincount(group, minlength=count)
    starts, ordered = np.cumsum(sizes) - sizes, np.append(values[np.lexsort((values, group))], 0)
    middles = ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]
    return np.where(sizes, middles / 2, np.nan)


def order_runs(history: History, walks: Walks) -> Runs:
    row = np.lexsort((history.time, history.probe))
    # Times go out and come back in microseconds, and must still name the same run.
    probe, time = history.probe[row], history.time[row].round(6)
    starts = np.searchsorted(probe, np.arange(len(history.probes) + 1))
    waits = np.flatnonzero((np.diff(probe) == 0) & (np.diff(time) > 0))
    own = medians_by(probe[waits], np.diff(time)[waits], len(history.probes))
    # Two measurements that run close together have a short wait, and then a long one.
    pairs = waits[:-1][np.diff(waits) == 1]
    pairs = pairs[np.bincount(probe[pairs])[probe[pairs]] >= _FEWEST_WAITS]
    own = np.fmax(own, medians_by(probe[pairs], (time[pairs + 2] - time[pairs]) / 2, len(own)))
    usual = np.inf if np.isnan(own).all() else float(np.nanmedian(own))
    expiry = (time + _PATIENCE * np.fmax(own, usual)[probe]).round(6)
    following = np.append(time[1:], 0)
    following[starts[1:] - 1] = time.max()
    expiry[expiry >= following] = np.inf
    interval = usual if np.isfinite(usual) else 0.0
    return Runs(history, walks, row, probe, time, walks.route[row], expiry, starts, interval)
