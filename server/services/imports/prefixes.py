"""Imports a prefix-to-AS table as a dated snapshot of each address family in it."""

import asyncio
from collections.abc import AsyncIterator
from datetime import UTC, datetime

from server.errors import BadInputError
from server.formats.addressing.prefixes import FORMATS, Item, PrefixFile, read_prefixes
from server.formats.text.arguments import parsed_time
from server.formats.text.delimited import take
from server.records.addressing import AnnouncedPrefix, RouteColumns
from server.services.imports import Import, Importer
from server.store import prefix_writer

_BATCH_ROWS = 5_000


async def _run(run: Import) -> None:
    date = parsed_time("validFrom", run.options.get("validFrom"))
    if not (min_peers := run.options.get("minPeers", "0")).isdecimal():
        raise BadInputError(f"minPeers: {min_peers!r} is not a whole number; 10 is usual")
    file = await asyncio.to_thread(
        read_prefixes,
        run.stream,
        min_peers=int(min_peers),
        max_record=run.runtime.settings.max_record_bytes,
        on_broken=run.on_broken,
    )
    date = file.date if date is None else date
    valid_from = None if date is None else datetime.fromtimestamp(date, UTC)
    run.summary.stored = await prefix_writer.write_table(run.tx, _batches(run, file), valid_from)


async def _batches(
    run: Import, file: PrefixFile
) -> AsyncIterator[list[AnnouncedPrefix | RouteColumns]]:
    """Like `Import.batches`, but it counts and bounds by rows, of which an item may have many."""

    def next_batch() -> list[Item]:
        return take(file.routes, _rows_in, _BATCH_ROWS, _BATCH_ROWS)

    while items := await asyncio.to_thread(next_batch):
        run.summary.read += sum(map(_rows_in, items)) - len(items)
        yield run.summary.sift(items)


def _rows_in(item: Item) -> int:
    return len(item.addresses) if isinstance(item, RouteColumns) else 1


IMPORTER = Importer(
    description=f"A prefix-to-AS table: {FORMATS}.",
    run=_run,
    options={
        "validFrom": "When the table was taken. By default the date in the file, else now.",
        "minPeers": "Leave out routes that fewer BGP peers saw, in RIS and MRT dumps.",
    },
)
