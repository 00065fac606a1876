"""The column layout."""

from typing import cast

from strawberry import ID

from server.engine.columns.layout import ColumnOptions
from server.records.columns import ColumnFileKind
from server.schema.columns import ColumnFile, ColumnLayout, ColumnName, ColumnSource, to_source
from server.schema.core.context import Info
from server.schema.core.roots import layout, mutation, query
from server.services.layouts import columns as service
from server.services.layouts.columns import imported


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
    column_names: list[ColumnName] | None = None,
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
        column_names: Names for your own columns, or in place of the stored ones.
    """
    options = ColumnOptions(disperse_unknown, node_spacing, row_spacing, width, height, seed)
    names = {str(column.id): column.name for column in column_names or ()}
    drawn = await service.column_layout(info.context.runtime, to_source(source), options, names)
    return cast(ColumnLayout, drawn)


@query("GET /column-files")
async def column_files(info: Info) -> list[ColumnFile]:
    """The imported paths, then the imported nodes, each by name."""
    return cast(list[ColumnFile], await imported.list_files(info.context.runtime))


@mutation("DELETE /column-files/{kind}/{name:path}", status=204)
async def delete_column_file(info: Info, kind: ColumnFileKind, name: ID) -> bool:
    """Delete imported paths or nodes. The answer is always true; an unknown file is an error.

    Args:
        kind: Which of the two.
        name: The name under which they were imported.
    """
    await imported.delete_file(info.context.runtime, kind, name)
    return True
