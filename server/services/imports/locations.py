"""Imports where addresses are, and the operator's own device and site ids."""

import asyncio
from itertools import count

from msgspec.structs import astuple

from server.formats.addressing.locations import read_locations
from server.formats.addressing.networks import prefix_text
from server.services.imports import Import, Importer
from server.store.address_facts import LOCATIONS, drop_superseded_locations


async def _run(run: Import) -> None:
    numbers = count()
    await LOCATIONS.begin(run.tx)
    records = await asyncio.to_thread(
        read_locations, run.stream, max_record=run.runtime.settings.max_record_bytes
    )
    async for batch in run.batches(records):
        rows = [
            (number, prefix_text(network), record.own, *astuple(record.location))
            for record, number in zip(batch, numbers, strict=False)
            for network in record.networks
        ]
        await LOCATIONS.stage(run.tx, rows)
    await drop_superseded_locations(run.tx)
    run.summary.stored = await LOCATIONS.merge(run.tx)


IMPORTER = Importer(
    description="Router locations, devices and sites: a table, a geofeed or a city .mmdb.", run=_run
)
