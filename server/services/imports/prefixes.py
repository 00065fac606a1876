"""Imports a prefix-to-AS table as a dated snapshot of each address family in it."""

import asyncio
from datetime import UTC, datetime

from server.errors import BadInputError
from server.formats.addressing.prefixes import FORMATS, read_prefixes
from server.formats.values import parse_time
from server.services.imports import Import, Importer
from server.store import prefix_writer


async def _run(run: Import) -> None:
    try:
        date = parse_time(run.options["validFrom"]) if "validFrom" in run.options else None
    except ValueError as error:
        raise BadInputError(f"validFrom: {error}") from None
    if not (min_peers := run.options.get("minPeers", "0")).isdecimal():
        raise BadInputError(f"minPeers: {min_peers!r} is not a whole number; 10 is usual")
    file = await asyncio.to_thread(
        read_prefixes, run.stream, min_peers=int(min_peers), on_broken=run.on_broken
    )
    date = file.date if date is None else date
    valid_from = None if date is None else datetime.fromtimestamp(date, UTC)
    run.summary.stored = await prefix_writer.write_table(
        run.tx, run.batches(file.routes), valid_from
    )


IMPORTER = Importer(
    description=f"A prefix-to-AS table: {FORMATS}.",
    run=_run,
    options={
        "validFrom": "When the table was taken. By default the date in the file, else now.",
        "minPeers": "Leave out routes that fewer BGP peers saw, in RIS and MRT dumps.",
    },
)
