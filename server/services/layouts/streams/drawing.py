"""Checks the options of a streamgraph, and lays it out."""

from dataclasses import replace

from server.engine.stream.layout import Streamgraph, lay_out_stream
from server.engine.stream.options import MAX_OPTIMUM_LAYERS, GapFill, Ordering, StreamOptions
from server.engine.stream.series import SeriesSet
from server.errors import BadInputError, TooLargeError
from server.formats.text.values import quoted
from server.services.core.cache import digest
from server.services.core.compute.executor import in_thread
from server.services.core.ranges import check_between
from server.services.core.runtime import Runtime


async def streamgraph(
    runtime: Runtime,
    series: SeriesSet,
    options: StreamOptions,
    *,
    top: int | None = None,
    gap_fill: GapFill | None = None,
) -> Streamgraph:
    _check_options(options)
    series = replace(series, gap_fill=gap_fill or series.gap_fill)
    if top is not None:
        if top < 1:
            raise BadInputError(f"top: {top} is not positive; give 1 or more, or none for all")
        series = await in_thread(series.top, top)
    check_size(runtime, len(series.ids), series.values.size)
    _check_ordering(len(series.ids), options)
    key = "streamgraph", await in_thread(digest, series, options)
    return await runtime.cache.get(
        key, lambda: runtime.executor.run(lay_out_stream, series, options)
    )


def _check_options(options: StreamOptions) -> None:
    labels = options.labels
    check_between("width", options.width, 1e-3, 1e9)
    check_between("height", options.height, 1e-3, 1e9)
    check_between("labels.minFontSize", labels.min_font_size, 1e-6, 1e9)
    check_between("labels.maxFontSize", labels.max_font_size, labels.min_font_size, 1e9)
    check_between("labels.characterWidth", labels.character_width, 0.01, 100)
    if labels.aspect_ratio is not None:
        check_between("labels.aspectRatio", labels.aspect_ratio, 0.01, 1e6)
    for layer, width in labels.text_widths.items():
        check_between(f"labels.textWidths, the width of {quoted(layer)}", width, 0.01, 1e6)


def check_size(runtime: Runtime, layers: int, cells: int) -> None:
    advice = "give `top` to keep the largest and sum the rest"
    runtime.settings.check("max_stream_layers", layers, "source, in layers", advice)
    runtime.settings.check("max_stream_cells", cells, "layers times points", advice)


def _check_ordering(layers: int, options: StreamOptions) -> None:
    if options.ordering is Ordering.OPTIMUM and layers > MAX_OPTIMUM_LAYERS:
        raise TooLargeError(
            f"ordering: OPTIMUM takes at most {MAX_OPTIMUM_LAYERS} layers and there are {layers}; "
            f"use BEST, or top: {MAX_OPTIMUM_LAYERS - 1}"
        )
