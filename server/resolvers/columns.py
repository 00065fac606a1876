"""The column layout."""

from typing import cast

from server.engine.columns.layout import Options
from server.schema.columns import ColumnLayout, ColumnSource, to_source
from server.schema.core.context import Info
from server.schema.core.roots import layout
from server.services.layouts import columns as service


@layout("columns", {"source.inline.nodes": "max_column_nodes"})
async def column_layout(
    info: Info,
    source: ColumnSource,
    disperse_unknown: bool = True,
    node_spacing: float = 40,
    row_spacing: float = 48,
    width: float | None = None,
    height: float | None = None,
    seed: int = 0,
) -> ColumnLayout:
    """One source's paths to many destinations, in columns by AS, country or your own groups.

    Args:
        source: The paths.
        disperse_unknown: Move each hop of no known group to the column of most of its neighbours.
        node_spacing: The least distance between two nodes of a row.
        row_spacing: The least distance between two rows.
        width: Spread the columns over at least this.
        height: Spread the rows over at least this. With `width`, the drawing keeps their ratio.
        seed: Decides ties.
    """
    options = Options(disperse_unknown, node_spacing, row_spacing, width, height, seed)
    drawn = await service.column_layout(info.context.runtime, to_source(source), options)
    return cast(ColumnLayout, drawn)
