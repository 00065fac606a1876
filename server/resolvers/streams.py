"""Streamgraphs, and the imported tables that they can show."""

from datetime import datetime
from typing import cast

from strawberry import ID

from server.engine.stream.options import Baseline, GapFill, Ordering, StreamOptions
from server.engine.stream.series import SeriesSet
from server.errors import BadInputError
from server.schema.anycast.services import to_anycast_selection
from server.schema.core.context import Info
from server.schema.core.roots import layout, mutation, query
from server.schema.core.scalars import Numbers
from server.schema.core.selection import to_selection
from server.schema.streams import (
    LabelOptions,
    SeriesTableConnection,
    Streamgraph,
    StreamSource,
    to_label_style,
)
from server.services.core.compute.executor import in_thread
from server.services.core.runtime import Runtime
from server.services.layouts.streams import anycast, drawing, inline, measured, tables


@layout("streamgraph")
async def streamgraph(
    info: Info,
    source: StreamSource,
    ordering: Ordering = Ordering.BEST,
    baseline: Baseline = Baseline.WIGGLE_L1,
    width: float = 1200,
    height: float = 600,
    seed: int = 0,
    top: int | None = None,
    gap_fill: GapFill | None = None,
    smooth: bool = False,
    labels: LabelOptions | None = None,
    previous_order: list[ID] | None = None,
    times: list[datetime] | None = None,
) -> Streamgraph:
    """Series stacked so that their layers wiggle as little as possible.

    Args:
        source: The series.
        ordering: How the layers are ordered.
        baseline: The curve on which they are stacked.
        width: Of the viewport.
        height: Of the viewport.
        seed: The same seed gives the same order.
        top: Keep this many of the largest series, and sum the rest as the layer `other`.
        gap_fill: Absent: INTERPOLATE for stored traceroutes, but ZERO for loss and other series.
        smooth: Join the points by curves, which never cross.
        labels: Font sizes and text widths.
        previous_order: Layer ids from bottom to top. These keep their order, whatever `ordering`
            says, and each new layer goes to its best place among them.
        times: The time of each value of `inline` series. Absent: they are evenly spaced.
    """
    runtime, style = info.context.runtime, to_label_style(labels)
    previous = tuple(previous_order or ())
    options = StreamOptions(ordering, baseline, width, height, smooth, style, previous, seed)
    if source.inline and top is None:
        given = source.inline.value
        drawing.check_size(runtime, len(given), sum(len(cast(Numbers, it.values)) for it in given))
    series = await _series(runtime, source, times)
    stream = await drawing.streamgraph(runtime, series, options, top=top, gap_fill=gap_fill)
    return cast(Streamgraph, stream)


async def _series(
    runtime: Runtime, source: StreamSource, times: list[datetime] | None
) -> SeriesSet:
    if source.inline:
        return await in_thread(inline.inline_series, source.inline.value, times)
    if times is not None:
        raise BadInputError("times: only inline series take them; the others have their own")
    if source.table:
        return await tables.table_series(runtime, source.table.value)
    if source.anycast:
        return await anycast.load_series(runtime, to_anycast_selection(source.anycast.value))
    assert source.stored
    stored = source.stored.value
    selection = to_selection(stored.selection)
    return await measured.stored_series(runtime, stored.metric, selection, stored.step_seconds)


@query("GET /series")
async def series_tables(
    info: Info, first: int = 100, after: str | None = None
) -> SeriesTableConnection:
    """The imported tables of series."""
    return cast(SeriesTableConnection, await tables.list_tables(info.context.runtime, first, after))


@mutation("DELETE /series/{id:path}", status=204)
async def delete_series_table(info: Info, id: ID) -> bool:
    """Delete an imported table of series. The answer is always true; an unknown one is an error.

    Args:
        id: Its name.
    """
    await tables.delete_table(info.context.runtime, id)
    return True
