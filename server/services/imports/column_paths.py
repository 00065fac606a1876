"""Imports one source's paths under a name, for the column layout."""

import asyncio

from server.formats.columns import read_paths
from server.records.columns import ColumnFileKind
from server.services.imports import Import, Importer
from server.store import column_files


async def _run(run: Import) -> None:
    limit = run.runtime.settings.max_graph_bytes
    paths = run.summary.sift(await asyncio.to_thread(read_paths, run.stream, max_bytes=limit))
    if paths and await column_files.save(run.tx, ColumnFileKind.PATHS, run.options["name"], paths):
        run.summary.stored = len(paths)


IMPORTER = Importer(
    description="Paths from one source and back to it, for the column layout: one a line, as the "
    "ids of its nodes.",
    run=_run,
    options={"name": "The id by which queries refer to the paths. Older ones are replaced."},
    required=("name",),
)
