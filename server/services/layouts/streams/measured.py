"""Series of stored measurements."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.paths.history import Paths, number_sorted
from server.engine.stream import tallies
from server.engine.stream.options import GapFill
from server.engine.stream.series import SeriesSet
from server.engine.times import moment
from server.errors import BadInputError
from server.records import Selection
from server.services.addresses.mapping import address_map, as_names
from server.services.core.compute.executor import in_thread
from server.services.core.runtime import Runtime
from server.services.core.selection import resolve
from server.services.probes import probe_asns
from server.services.traceroutes.history import check_size, history_version, load_history
from server.store import aggregates
from server.store.history import read_paths
from server.store.selection import Rows


class Metric(Enum):
    """What is measured, and what makes a layer. A path is that of one probe to one target."""

    RTT_BY_PROBE = "RTT_BY_PROBE"
    """Each probe's median round-trip time, in milliseconds."""
    RTT_BY_PROBE_AS = "RTT_BY_PROBE_AS"
    """The median round-trip time of the probes in each AS, in milliseconds."""
    PATHS_BY_TRANSIT_AS = "PATHS_BY_TRANSIT_AS"
    """The paths that cross each AS, other than at their own probe or target."""
    PATHS_BY_UPSTREAM_AS = "PATHS_BY_UPSTREAM_AS"
    """The paths by their last AS before the target's."""
    PATHS_BY_IXP = "PATHS_BY_IXP"
    """The paths that cross each Internet exchange."""
    CHANGES_BY_PROBE_AS = "CHANGES_BY_PROBE_AS"
    """How often the paths of the probes in each AS changed."""
    LOSS_BY_PROBE = "LOSS_BY_PROBE"
    """The share of each probe's packets that its targets left unanswered, in per cent."""
    LOSS_BY_PROBE_AS = "LOSS_BY_PROBE_AS"
    """The same, for the probes in each AS together."""


_LONGEST_NAME = 24
"""Characters of an AS's name in a label. A longer label would be too small to read."""
_BY_PROBE = (Metric.RTT_BY_PROBE, Metric.LOSS_BY_PROBE)
_LOSSES = (Metric.LOSS_BY_PROBE, Metric.LOSS_BY_PROBE_AS)
_PATH_LAYERS = {
    Metric.PATHS_BY_TRANSIT_AS: tallies.transit_ases,
    Metric.PATHS_BY_UPSTREAM_AS: tallies.upstream_as,
    Metric.PATHS_BY_IXP: tallies.exchanges,
}
_LONGEST_SILENCE = 86_400
"""Seconds without any run that gap filling still bridges. After that, measuring had stopped."""


@dataclass(frozen=True)
class _TimeSteps:
    origin: datetime
    seconds: int
    steps: int


async def stored_series(
    runtime: Runtime, metric: Metric, selection: Selection, step_seconds: int | None = None
) -> SeriesSet:
    """One row a layer and one column a step, which is named by its start. NaN marks a gap."""
    if step_seconds is not None and step_seconds < 1:
        raise BadInputError(f"stepSeconds: {step_seconds} is not positive; give 1 or more, or none")
    rows = (await resolve(runtime, selection)).with_targets
    grid = _grid(rows, selection.since, step_seconds)
    _check_cells(runtime, grid.steps)

    async def compute() -> SeriesSet:
        await check_size(runtime, rows)
        if metric in _PATH_LAYERS:
            unit, (ids, values) = "paths", await _paths(runtime, rows, grid, _PATH_LAYERS[metric])
        elif metric is Metric.CHANGES_BY_PROBE_AS:
            unit, (ids, values) = "changes", await _changes(runtime, rows, grid)
        elif metric in _LOSSES:
            unit, (ids, values) = "%", await _losses(runtime, rows, grid, metric)
        else:
            unit, (ids, values) = "ms", await _rtts(runtime, rows, grid, metric)
        labels = ids if metric in _BY_PROBE else await _with_names(runtime, ids)
        times = grid.origin.timestamp() + np.arange(grid.steps, dtype=np.float64) * grid.seconds
        silence = max(_LONGEST_SILENCE // grid.seconds, 2)
        # Filling in loss would make a probe whose last run failed lose everything ever after.
        fill = GapFill.ZERO if metric in _LOSSES else GapFill.INTERPOLATE
        return SeriesSet(ids, labels, values, times, True, unit, fill, grid.seconds, silence)

    key = "stored series", metric, grid, await history_version(runtime, rows)
    return await runtime.cache.get(key, compute)


def _grid(rows: Rows, since: datetime | None, seconds: int | None) -> _TimeSteps:
    """Steps fall on `since`, or else on round times, and cover no more than the measurements."""
    if not rows.pairs:
        return _TimeSteps(rows.since, seconds or 60, 0)
    first = max(min(pair.first_seen for pair in rows.pairs), rows.since)
    last = min(max(pair.last_seen for pair in rows.pairs), rows.until - timedelta(microseconds=1))
    if seconds is None:
        span = (last - first).total_seconds()
        periods = [
            (pair.last_seen - pair.first_seen).total_seconds() / (pair.traceroutes - 1)
            for pair in rows.pairs
            if pair.traceroutes > 1
        ]
        # Missed rounds stretch a pair's mean interval, so a low quantile is nearer the truth.
        period = sorted(periods)[len(periods) // 4] if periods else span
        seconds = tallies.sensible_step(span, min(period, span or period))
    step, anchor = timedelta(seconds=seconds), since or moment(0)
    origin = anchor + (first - anchor) // step * step
    return _TimeSteps(origin, seconds, (last - origin) // step + 1)


async def _rtts(
    runtime: Runtime, rows: Rows, grid: _TimeSteps, metric: Metric
) -> tuple[list[str], Floats]:
    ids, groups = await _layers(runtime, metric, [pair.probe for pair in rows.pairs])
    _check_cells(runtime, len(ids) * grid.steps)
    async with runtime.database.read() as tx:
        step, layer, rtt = await aggregates.median_rtts(
            tx, _within(rows, grid), grid.origin, grid.seconds, groups.tolist()
        )
    present, layer = np.unique(layer, return_inverse=True)
    values = np.full((len(present), grid.steps), math.nan)
    values[layer, step] = rtt.round(3)
    return [ids[number] for number in present], values


async def _losses(
    runtime: Runtime, rows: Rows, grid: _TimeSteps, metric: Metric
) -> tuple[list[str], Floats]:
    history = await load_history(runtime, _within(rows, grid), replies=True)
    ids, layer = await _layers(runtime, metric, history.probes)
    _check_cells(runtime, cells := len(ids) * grid.steps)
    step = (history.time - grid.origin.timestamp()).round(6) // grid.seconds
    cell = layer[history.probe] * grid.steps + step.astype(np.int64).clip(0, grid.steps - 1)
    losses = await in_thread(tallies.mean_losses, history, cell, cells)
    values = losses.reshape(len(ids), grid.steps).round(3)
    present = np.flatnonzero(~np.isnan(values).all(axis=1))
    return [ids[number] for number in present], values[present]


async def _paths(
    runtime: Runtime,
    rows: Rows,
    grid: _TimeSteps,
    layers_of: Callable[[tallies.AsRoute], list[str]],
) -> tuple[list[str], Floats]:
    async with runtime.database.read() as tx:
        step, pair, path, share = await aggregates.path_shares(
            tx, _within(rows, grid), grid.origin, grid.seconds
        )
        path_ids, path = np.unique(path, return_inverse=True)
        texts = await read_paths(tx, path_ids.tolist())
    last = min(max((each.last_seen for each in rows.pairs), default=rows.until), rows.until)
    addresses, asns = await address_map(runtime, last), await probe_asns(runtime)

    def describe() -> tallies.PathShares:
        paths = Paths.parse([texts[path_id] for path_id in path_ids.tolist()])
        targets = [each.target for each in rows.pairs]
        return tallies.PathShares(
            step=step,
            pair=_pair_numbers(rows, pair),
            path=path,
            share=share,
            paths=paths,
            address_asns=addresses.asns(paths.addresses),
            address_ixps=addresses.ixps(paths.addresses),
            probe_asns=[asns.get(each.probe, 0) for each in rows.pairs],
            targets=targets,
            target_asns=addresses.asns(targets).tolist(),
        )

    shares = await in_thread(describe)
    ids, layer, column, value = await runtime.executor.run(tallies.tally_paths, shares, layers_of)
    _check_cells(runtime, len(ids) * grid.steps)
    values = np.full((len(ids), grid.steps), math.nan)
    values[:, np.unique(step)] = 0
    values[layer, column] = value
    return ids, values


async def _changes(runtime: Runtime, rows: Rows, grid: _TimeSteps) -> tuple[list[str], Floats]:
    probes = [pair.probe for pair in rows.pairs]
    ids, groups = await _layers(runtime, Metric.CHANGES_BY_PROBE_AS, probes)
    _check_cells(runtime, len(ids) * grid.steps)
    async with runtime.database.read() as tx:
        step, pair, earlier, later, times = await aggregates.transitions(
            tx, _within(rows, grid), grid.origin, grid.seconds
        )
        path_ids, numbers = np.unique(np.concatenate((earlier, later)), return_inverse=True)
        texts = await read_paths(tx, path_ids.tolist())
    real = await runtime.executor.run(
        tallies.real_changes, [texts[path] for path in path_ids.tolist()], *np.split(numbers, 2)
    )
    values = np.zeros((len(ids), grid.steps))
    np.add.at(values, (groups[_pair_numbers(rows, pair)], step), times * real)
    return ids, values


def _within(rows: Rows, grid: _TimeSteps) -> Rows:
    """An import may have added runs beyond the grid since it was chosen."""
    end = grid.origin + timedelta(seconds=grid.seconds * grid.steps)
    return Rows(rows.pairs, max(rows.since, grid.origin), min(rows.until, end))


def _pair_numbers(rows: Rows, pair_ids: Ints) -> Ints:
    return np.searchsorted([pair.id for pair in rows.pairs], pair_ids)


async def _layers(runtime: Runtime, metric: Metric, probes: list[str]) -> tuple[list[str], Ints]:
    """The layers, which are probes or their ASes, and the layer of each of `probes`."""
    if metric in _BY_PROBE:
        return number_sorted(probes)
    asns = await probe_asns(runtime)
    return number_sorted([tallies.as_layer(asns.get(probe, 0)) for probe in probes])


async def _with_names(runtime: Runtime, ids: list[str]) -> list[str]:
    asns = [int(layer[2:]) for layer in ids if re.fullmatch("AS[0-9]{1,10}", layer)]
    names = {f"AS{asn}": name for asn, name in (await as_names(runtime, asns)).items()}
    return [f"{layer} {_short_name(layer, names.get(layer, ''))}".rstrip() for layer in ids]


def _short_name(layer: str, name: str) -> str:
    """Registries write `HANDLE - Company, Inc., US`, which would make the label tiny."""
    first = re.split(" - |, ", name.removeprefix(layer).lstrip(" -"))[0]
    return first if len(first) <= _LONGEST_NAME else first[: _LONGEST_NAME - 1].rstrip() + "…"


def _check_cells(runtime: Runtime, cells: int) -> None:
    advice = "give a longer stepSeconds or a narrower selection"
    runtime.settings.check("max_stream_cells", cells, "layers times steps", advice)
