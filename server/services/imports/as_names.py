"""Imports the names of ASes. A later name replaces an earlier one."""

from itertools import count

from server.formats.addressing.as_names import read_as_names
from server.services.imports import Import, Importer
from server.store.address_facts import AS_NAMES


async def _run(run: Import) -> None:
    numbers = count()
    await AS_NAMES.begin(run.tx)
    records = read_as_names(run.stream, max_record=run.runtime.settings.max_record_bytes)
    async for batch in run.batches(records):
        await AS_NAMES.stage(run.tx, [(next(numbers), named.asn, named.name) for named in batch])
    run.summary.stored = await AS_NAMES.merge(run.tx)


IMPORTER = Importer(
    description="AS names: a table, RIPE's asn.txt, or a JSON object of names by number.", run=_run
)
