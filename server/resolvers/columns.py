"""The column layout."""

from typing import cast

from server.engine.columns.layout import Options
from server.schema.columns import ColumnLayout, ColumnSource, to_source
from server.schema.context import Info
from server.schema.roots import layout
from server.services import columns as service


@layout("columns")
async def column_layout(
    info: Info,
    source: ColumnSource,
    disperse_unknown: bool = True,
    node_spacing: float = 40,
    row_spacing: float | None = None,
    seed: int = 0,
) -> ColumnLayout:
    """One source's paths to many destinations, in columns by AS, country or your own groups.

    Args:
        source: The paths.
        disperse_unknown: Move each hop of no known group to the column of most of its neighbours.
        node_spacing: The least distance between two nodes of a row.
        row_spacing: The distance between rows. Absent: 48, or more for a wide drawing.
        seed: Decides ties.
    """
    options = Options(disperse_unknown, node_spacing, row_spacing, seed)
    drawn = await service.column_layout(info.context.runtime, to_source(source), options)
    return cast(ColumnLayout, drawn)
