"""Imports a table of time series under a name."""

import asyncio

from server.formats.series import Pivot, SeriesReader
from server.services.imports import Import, Importer
from server.store import series


async def _run(run: Import) -> None:
    limit = run.runtime.settings.max_record_bytes
    reader = await asyncio.to_thread(SeriesReader, run.stream, run.options, limit)
    pivot, rows = Pivot(), 0
    async for batch in run.batches(reader, 500):
        await asyncio.to_thread(pivot.add, (sample for row in batch for sample in row))
        rows += sum(map(bool, batch))
        run.runtime.settings.check(
            "max_stream_cells", pivot.cells, "series times points", "import fewer series or times"
        )
    if rows:
        unit = run.options.get("unit") or reader.unit or None
        table = await asyncio.to_thread(pivot.table, reader.labels, timed=reader.timed, unit=unit)
        table, totals, assumed = await asyncio.to_thread(reader.without_totals, table)
        run.summary.sift(assumed)
        run.summary.skipped += totals
        if await series.save(run.tx, run.options["name"], table):
            run.summary.stored = rows - totals


IMPORTER = Importer(
    description="A long or wide table of time series for streamgraphs, in CSV or JSON.",
    run=_run,
    options={
        "name": "The id by which queries refer to it. A table of that name is replaced.",
        "timeColumn": "The column of times, where the header does not tell.",
        "seriesColumn": "The column that names each row's series; several may be joined by commas.",
        "valueColumn": "The column of values; in a wide table, those to keep, joined by commas.",
        "unit": "What the values count, for clients to show.",
    },
    required=("name",),
)
