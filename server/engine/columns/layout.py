"""The eight steps of PlotPaths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

from server.engine.arrays import Floats, Ints
from server.engine.columns.dispersal import disperse
from server.engine.columns.drawing import (
    Column,
    ColumnLayout,
    ColumnLink,
    ColumnNode,
    ColumnNodeRole,
    Point,
)
from server.engine.columns.grid import SlotGrid, build_grid
from server.engine.columns.order import order_columns
from server.engine.columns.paths import SOURCE, PathSet, depths, link_weights
from server.engine.columns.rows import arrange_rows
from server.engine.geometry.boxes import Box

_MARGIN = 0.25
"""Slots left empty on each side of a column."""
_STUB = 0.2
"""The share of the row spacing for which a link runs straight up or down from a row."""


@dataclass(frozen=True)
class ColumnOptions:
    disperse_unknown: bool = True
    node_spacing: float = 40
    row_spacing: float = 48
    width: float | None = None
    height: float | None = None
    seed: int = 0


def lay_out_columns(
    paths: PathSet, options: ColumnOptions, column_names: Mapping[str, str] | None = None
) -> ColumnLayout:
    """Draw paths as PlotPaths does (Gallagher and Huffaker): depth downwards, groups across.

    Each node gets a row from its depth (step 1) and a column from its group, such as its AS (2, 3).
    Columns are ordered so that links pass over few others (4), and then each row's nodes are
    ordered and placed (7, 8). Widths (5, 6) do not depend on the order of the columns, so they come
    first and inform it.
    """
    chance = Random(options.seed)
    depth = depths(paths)
    weights = link_weights(paths)
    lines = dict.fromkeys((u, v) if depth[u] < depth[v] else (v, u) for u, v, _ in weights)
    groups = disperse(paths, lines, depth, chance) if options.disperse_unknown else paths.columns
    numbers = {group: number for number, group in enumerate(dict.fromkeys(groups))}
    grid = build_grid(lines, depth, [numbers[group] for group in groups])
    widths = grid.widths()
    ends = np.array([(grid.column[u], grid.column[v]) for u, v, _ in weights], np.int64)
    order = order_columns(ends.reshape(-1, 2), widths, np.random.default_rng(options.seed))
    lefts, rights = _space_columns(order.columns, widths)
    slots = arrange_rows(grid, lefts + _MARGIN + 0.5, widths, chance)

    slots_across, rows = float(rights.max()), max(depth) + 1
    unit, pitch = _spacings(options, slots_across, rows)
    frame = _Frame(grid, [slot * unit for slot in slots], pitch)
    columns = _columns(list(numbers), column_names or {}, lefts * unit, rights * unit)
    return ColumnLayout(
        bounds=Box(0.0, 0.0, slots_across * unit, rows * pitch),
        columns=[columns[number] for number in order.columns],
        nodes=_nodes(paths, columns, frame),
        links=[
            ColumnLink(paths.ids[u], paths.ids[v], direction, weight, frame.line(u, v))
            for (u, v, direction), weight in weights.items()
        ],
        clearance=min(unit, _STUB * pitch),
        crossed_columns=order.crossed,
        greedy_crossed_columns=order.greedy_crossed,
        optimal=order.optimal,
    )


@dataclass(frozen=True)
class _Frame:
    grid: SlotGrid
    x: list[float]
    pitch: float

    def y(self, row: float) -> float:
        return (row + 0.5) * self.pitch

    def line(self, source: int, target: int) -> list[Point]:
        """A link goes sideways only between rows, and passes a row only in its placeholder."""
        top, bottom = self.grid.top[source], self.grid.top[target]
        if top > bottom:
            return self.line(target, source)[::-1]
        start, end = self.x[source], self.x[target]
        lane = self.x[self.grid.placeholder[target]] if bottom > top + 1 else end
        points = [(start, self.y(top))]
        for left, entered, row in ((start, lane, top), (lane, end, bottom - 1)):
            if left != entered:
                points += (left, self.y(row + _STUB)), (entered, self.y(row + 1 - _STUB))
        return [*points, (end, self.y(bottom))]


def _space_columns(order: Ints, widths: Ints) -> tuple[Floats, Floats]:
    spans = widths + 2 * _MARGIN
    rights = np.cumsum(spans[order])[np.argsort(order)]
    return rights - spans, rights


def _spacings(options: ColumnOptions, slots: float, rows: int) -> tuple[float, float]:
    """Fill the viewport. What does not fit in it keeps its shape, for the client to scale down."""
    unit, pitch = options.node_spacing, options.row_spacing
    overflow = 1.0
    if options.width and options.height:
        overflow = max(1.0, slots * unit / options.width, rows * pitch / options.height)
    return (
        max(unit, overflow * (options.width or 0) / slots),
        max(pitch, overflow * (options.height or 0) / rows),
    )


def _columns(
    groups: Sequence[str | None], names: Mapping[str, str], lefts: Floats, rights: Floats
) -> list[Column]:
    unknown = "unknown"
    while unknown in groups:
        unknown += "?"
    return [
        Column(unknown, None, True, left, right)
        if group is None
        else Column(group, names.get(group), False, left, right)
        for group, left, right in zip(groups, lefts.tolist(), rights.tolist(), strict=True)
    ]


def _nodes(paths: PathSet, columns: Sequence[Column], frame: _Frame) -> list[ColumnNode]:
    roles = dict.fromkeys(paths.destinations, ColumnNodeRole.DESTINATION)
    roles[SOURCE] = ColumnNodeRole.SOURCE
    nodes = []
    for node, name in enumerate(paths.ids):
        column, depth = columns[frame.grid.column[node]], frame.grid.top[node]
        nodes.append(
            ColumnNode(
                id=name,
                name=paths.names[node],
                column=column.id,
                dispersed=paths.columns[node] is None and not column.unknown,
                role=roles.get(node, ColumnNodeRole.HOP),
                depth=depth,
                x=frame.x[node],
                y=frame.y(depth),
            )
        )
    return nodes
