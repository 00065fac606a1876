"""A streamgraph from series: order, baseline, viewport, labels."""

from dataclasses import dataclass, replace
from datetime import datetime

from server.engine.arrays import Floats, Ints, Points
from server.engine.geometry.boxes import Box
from server.engine.stream import viewport
from server.engine.stream.baselines import stack, wiggles
from server.engine.stream.labels import LabelBox, aspect_ratio, place_label
from server.engine.stream.options import GapFill, StreamOptions
from server.engine.stream.ordering import continue_order, order_layers
from server.engine.stream.series import SeriesSet
from server.engine.times import moment


@dataclass(frozen=True)
class Streamgraph:
    series: SeriesSet
    """From bottom to top."""
    stacked: Floats
    """The boundaries in data units: the baseline, then each layer's top."""
    total: Floats
    x: Floats
    boundaries: viewport.Boundaries
    labels: list[LabelBox | None]
    ticks: list[viewport.AxisTick]
    wiggle_l1: float
    wiggle_l2: float
    bounds: Box

    @property
    def layers(self) -> list["StreamLayer"]:
        return [StreamLayer(self, index) for index in range(len(self.labels))]

    @property
    def positions(self) -> Floats:
        return self.series.positions

    @property
    def times(self) -> list[datetime] | None:
        return list(map(moment, self.positions.tolist())) if self.series.timed else None

    @property
    def low(self) -> float:
        return self.boundaries.low

    @property
    def high(self) -> float:
        return self.boundaries.high

    @property
    def unit(self) -> str | None:
        return self.series.unit

    @property
    def gap_fill(self) -> GapFill:
        return self.series.gap_fill

    @property
    def step_seconds(self) -> int | None:
        return self.series.step_seconds


@dataclass(frozen=True)
class StreamLayer:
    """A view of one layer. Outlines and paths are large, so they are made when asked for."""

    stream: Streamgraph
    index: int

    @property
    def id(self) -> str:
        return self.stream.series.ids[self.index]

    @property
    def key(self) -> str:
        return self.id

    @property
    def name(self) -> str:
        return self.stream.series.labels[self.index]

    @property
    def lower(self) -> Floats:
        return self.stream.stacked[self.index, :]

    @property
    def upper(self) -> Floats:
        return self.stream.stacked[self.index + 1, :]

    @property
    def values(self) -> Floats:
        return self.stream.series.values[self.index, :]

    @property
    def outline(self) -> Points:
        return self.stream.boundaries.outline(self.index)

    @property
    def path(self) -> str:
        return self.stream.boundaries.path(self.index)

    @property
    def label(self) -> LabelBox | None:
        return self.stream.labels[self.index]


def lay_out_stream(series: SeriesSet, options: StreamOptions) -> Streamgraph:
    """Draw `series` as a streamgraph (Di Bartolomeo's thesis, chapter 4).

    Layers are stacked on a baseline, so each one's changes push those above it about. That motion
    is the wiggle. For a layer of thickness f between boundaries of slopes a and b, it is
    f (|a| + |b|) / 2 in the 1-norm (equation 4.2) and f ((a + b) / 2)² in the 2-norm (4.1).
    The order (section 4.4) and the baseline (4.3) are chosen to keep its sum over layers and time
    low, and each layer then gets the largest label that fits in it (4.5).
    """
    filled = series.filled()
    order = _order(series, filled, options)
    series, values = _reordered(series, order), filled[order]
    stacked = stack(values, options.baseline)
    x = viewport.across(series.positions, options.width)
    boundaries = viewport.fit(x, stacked, options.width, options.height, smooth=options.smooth)
    labels = [_label(series, boundaries, layer, options) for layer in range(len(order))]
    ticks = viewport.axis_ticks(series.positions, options.width, timed=series.timed)
    total = values.sum(axis=0)
    bounds, wiggle = Box(0.0, 0.0, options.width, options.height), wiggles(stacked, values)
    return Streamgraph(series, stacked, total, x, boundaries, labels, ticks, *wiggle, bounds)


def _order(series: SeriesSet, values: Floats, options: StreamOptions) -> Ints:
    rows = {layer: row for row, layer in enumerate(series.ids)}
    if kept := [rows[layer] for layer in dict.fromkeys(options.previous_order) if layer in rows]:
        return continue_order(values, kept, options.baseline)
    return order_layers(values, options.ordering, options.baseline, options.seed)


def _reordered(series: SeriesSet, order: Ints) -> SeriesSet:
    return replace(
        series,
        ids=[series.ids[row] for row in order],
        labels=[series.labels[row] for row in order],
        values=series.values[order],
    )


def _label(
    series: SeriesSet, boundaries: viewport.Boundaries, layer: int, options: StreamOptions
) -> LabelBox | None:
    if not len(boundaries.x):
        return None
    text, y = series.labels[layer], boundaries.drawn_y
    aspect = aspect_ratio(series.ids[layer], text, options.labels)
    return place_label(text, aspect, boundaries.drawn_x, y[layer + 1], y[layer], options.labels)
