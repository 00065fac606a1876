"""From traceroutes to series by probe, AS or exchange, and the choice of a step."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.paths.history import SILENT, History, Paths
from server.engine.paths.loss import run_losses

UNKNOWN = "unknown"
UNREACHED = "unreached"
MOST_STEPS = 300
"""Four pixels a step in the default viewport."""

_DAY = 86_400
_STEPS = (
    *(1, 2, 5, 10, 15, 20, 30),
    *(60 * minutes for minutes in (1, 2, 3, 4, 5, 10, 15, 20, 30)),
    *(3600 * hours for hours in (1, 2, 3, 4, 6, 12)),
    *(_DAY * days for days in (1, 2, 7, 14, 28, 91, 364)),
)


def sensible_step(span: float, period: float) -> int:
    """A round number of seconds that holds whole rounds of measurement and gives few steps."""
    rounds = min(_STEPS, key=lambda step: abs(math.log(step / max(period, 1))))
    fitting = (s for s in _STEPS if s % rounds == 0 and s * MOST_STEPS >= span)
    return next(fitting, _STEPS[-1])


def as_layer(asn: int) -> str:
    return f"AS{asn}" if asn else UNKNOWN


@dataclass(frozen=True)
class AsRoute:
    """A path as one probe took it to one target. AS 0 is an unknown one."""

    probe_asn: int
    asns: list[int]
    """The known ASes of the hops, in order."""
    exchanges: list[str]
    target_asn: int
    fell_short: bool
    """It ended before the target's AS, which other paths to that target do enter."""


def transit_ases(route: AsRoute) -> list[str]:
    return [as_layer(asn) for asn in {*route.asns} - {route.probe_asn, route.target_asn}]


def upstream_as(route: AsRoute) -> list[str]:
    if route.fell_short:
        return [UNREACHED]
    asns = [route.probe_asn, *route.asns]
    if route.target_asn in route.asns and route.target_asn != route.probe_asn:
        asns = asns[: asns.index(route.target_asn)]
    return [as_layer(asns[-1])]


def exchanges(route: AsRoute) -> list[str]:
    return list({*route.exchanges})


@dataclass(frozen=True)
class PathShares:
    """Columns of step, pair, path and share, with what is known of the pairs and the paths."""

    step: Ints
    pair: Ints
    path: Ints
    share: Floats
    paths: Paths
    address_asns: Ints
    address_ixps: dict[int, str]
    probe_asns: list[int]
    targets: list[str]
    target_asns: list[int]


def tally_paths(
    shares: PathShares, layers_of: Callable[[AsRoute], list[str]]
) -> tuple[list[str], Ints, Ints, Floats]:
    """The layers, and the cells that are not zero: their layers, steps and values."""
    from scipy.sparse import csr_array

    paths = max(len(shares.paths), 1)
    keys, route = np.unique(shares.pair * paths + shares.path, return_inverse=True)
    found = [layers_of(each) for each in _routes(shares, *np.divmod(keys, paths))]
    names = sorted({name for layers in found for name in layers})
    numbers = {name: number for number, name in enumerate(names)}
    layer = np.array([numbers[name] for layers in found for name in layers], np.int64)
    owner = np.repeat(np.arange(len(keys)), [len(layers) for layers in found])
    crosses = csr_array((np.ones(len(layer)), (layer, owner)), (len(names), len(keys)))
    rows, step = _carried_on(shares.pair, shares.step)
    taken = csr_array(
        (shares.share[rows], (route[rows], step)), (len(keys), step.max(initial=0) + 1)
    )
    cells = (crosses @ taken).tocoo()
    return names, cells.row, cells.col, cells.data.round(9)


def _carried_on(pair: Ints, step: Ints) -> tuple[Ints, Ints]:
    """Rows and their steps, with a pair's rows repeated in a next step that it missed.

    Otherwise a late run, or the round that is still under way, would look like a lost path.
    """
    slot = pair * (step.max(initial=0) + 2) + step
    missed = np.flatnonzero(~np.isin(slot + 1, slot) & np.isin(step + 1, step))
    return np.append(np.arange(len(step)), missed), np.append(step, step[missed] + 1)


def _routes(shares: PathShares, pairs: Ints, paths: Ints) -> list[AsRoute]:
    asns, ixps, addresses = (
        shares.address_asns.tolist(),
        shares.address_ixps,
        shares.paths.addresses,
    )
    every_hop = shares.paths.hops.tolist()
    hops = [
        [hop for hop in every_hop[start:end] if hop != SILENT]
        for start, end in pairwise(shares.paths.starts.tolist())
    ]
    path_asns = [[asns[hop] for hop in path if asns[hop] and hop not in ixps] for path in hops]
    path_ixps = [[ixps[hop] for hop in path if hop in ixps] for path in hops]
    ends = [addresses[path[-1]] if path else None for path in hops]
    taken = list(zip(pairs.tolist(), paths.tolist(), strict=True))
    targets, target_asns = shares.targets, shares.target_asns
    arrived = [target_asns[p] in path_asns[path] or ends[path] == targets[p] for p, path in taken]
    entered = {targets[p] for (p, _), there in zip(taken, arrived, strict=True) if there}
    return [
        AsRoute(
            shares.probe_asns[p],
            path_asns[path],
            path_ixps[path],
            target_asns[p],
            not there and targets[p] in entered,
        )
        for (p, path), there in zip(taken, arrived, strict=True)
    ]


def real_changes(texts: Sequence[str], earlier: Ints, later: Ints) -> Bools:
    """Whether two paths have different responders at some TTL. A silent hop is no change."""
    paths = Paths.parse(texts)
    lengths = np.diff(paths.starts)
    shared = np.minimum(lengths[earlier], lengths[later])
    changed = np.zeros(len(earlier), np.bool_)
    for ttl in range(shared.max(initial=0)):
        open_ = np.flatnonzero(~changed & (shared > ttl))
        old, new = (paths.hops[paths.starts[side[open_]] + ttl] for side in (earlier, later))
        changed[open_] = (old != new) & (old != SILENT) & (new != SILENT)
    return changed


def mean_losses(history: History, cell: Ints, cells: int) -> Floats:
    """The mean loss of the runs in each cell, in per cent; NaN for a cell that has none.

    `cell` numbers each row's layer and step. A pair's target counts as reachable if any of its runs
    reached it, so one that never answers is not an outage.
    """
    pair = np.repeat(np.arange(len(history.pair_starts) - 1), np.diff(history.pair_starts))
    reachable = np.bincount(pair, history.reached)[pair] > 0
    losses = run_losses(history, np.arange(len(history)), reachable)
    known = ~np.isnan(losses)
    runs = np.bincount(cell[known], minlength=cells)
    return 100 * np.bincount(cell[known], losses[known], cells) / np.where(runs, runs, np.nan)
