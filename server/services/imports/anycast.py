"""Imports the observations of an anycast service, making the service if it is new."""

import asyncio
import tempfile

import numpy as np

from server.errors import TooLargeError
from server.formats.anycast import read_observations
from server.records.anycast import MOST_ADDRESSES, SECOND, Privacy
from server.services.anycast.changes import announce
from server.services.anycast.spool import MinuteSpool
from server.services.imports import Import, Importer
from server.store.anycast import blocks, services
from server.store.anycast.blocks import HOUR, MINUTE, Key
from server.store.anycast.services import ServerTotals
from server.store.tables.anycast import AnycastServiceRow

_MOST_SERVERS = 50_000


async def _run(run: Import) -> None:
    name = run.options["service"]
    service = await services.get(run.tx, name) or AnycastServiceRow(name=name)
    batches = read_observations(
        run.stream,
        instance=run.options.get("instance"),
        privacy=Privacy(service.ipv4_prefix, service.ipv6_prefix),
        max_record=run.runtime.settings.max_record_bytes,
        on_broken=run.on_broken,
    )
    with tempfile.TemporaryFile() as file:
        spool, addresses = MinuteSpool(file), set[str]()
        while batch := await asyncio.to_thread(next, batches, None):
            _check_servers(len(batch.servers))
            await asyncio.to_thread(spool.add, batch, service.resolution_seconds * SECOND)
            addresses |= batch.addresses
            run.summary.sift(batch.rejected)
            run.summary.read += batch.skipped + int(batch.rows["records"].sum())
            run.summary.skipped += batch.skipped
        if any(spool.groups()):
            await _store(run, name, spool, addresses)


async def _store(run: Import, name: str, spool: MinuteSpool, addresses: set[str]) -> None:
    tx = run.tx
    await services.lock(tx, name)
    row = await services.get(tx, name) or AnycastServiceRow(name=name)
    is_new = not addresses.issubset(row.addresses or ())
    row.addresses = [*(row.addresses or ()), *sorted(addresses.difference(row.addresses or ()))]
    del row.addresses[MOST_ADDRESSES:]
    await services.save(tx, row)
    known = {totals.server: totals.number for totals in await services.servers(tx, name)}
    numbers = np.array([known.setdefault(server, len(known)) for server in spool.servers])
    _check_servers(len(known))
    shard = int(numbers[0]) if spool.captured else -1

    observations, queries, spans = np.zeros(len(numbers), np.int64), np.zeros(len(numbers)), []
    for minutes in spool.groups():
        keys = [Key(MINUTE, start, shard) for start in minutes]
        keys.append(Key(HOUR, minutes[0] // HOUR * HOUR, shard))
        merge = await asyncio.to_thread(
            spool.merge, keys, await blocks.get(tx, name, keys), numbers
        )
        if merge.blocks:
            await blocks.put(tx, name, merge.blocks)
            run.summary.stored += merge.records
            observations += merge.observations[numbers]
            queries += merge.queries[numbers]
            spans.append((merge.blocks[0].earliest, merge.blocks[-2].latest))
    if spans:
        columns = numbers.tolist(), spool.servers, observations.tolist(), queries.tolist()
        await services.add_to_servers(tx, name, list(map(ServerTotals, *columns)))
    if spans or is_new:
        await announce(tx, name, spans)


def _check_servers(count: int) -> None:
    if count > _MOST_SERVERS:
        raise TooLargeError(
            f"The service would have over {_MOST_SERVERS:,} server names. "
            "Check that the table's columns are time, client and instance."
        )


IMPORTER = Importer(
    description="Observations of an anycast service: RIPE Atlas DNS results, a table of "
    "`time,client,instance[,queries][,asn]`, or a pcap or pcapng capture of queries.",
    run=_run,
    options={
        "service": "The name by which queries refer to the service.",
        "instance": "The site at which a capture was made, or a table that names none.",
    },
    required=("service",),
)
