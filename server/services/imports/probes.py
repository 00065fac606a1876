"""Imports probes. A record fills in what it knows and leaves the rest."""

from server.formats.probes import read_probes
from server.services.imports import Import, Importer
from server.store import probes


async def _run(run: Import) -> None:
    records = read_probes(run.stream, max_record=run.runtime.settings.max_record_bytes)
    async for batch in run.batches(records):
        run.summary.stored += await probes.upsert(run.tx, batch)


IMPORTER = Importer(
    description="Probes: the RIPE Atlas archive, pages of its API, or a table.", run=_run
)
