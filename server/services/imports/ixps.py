"""Imports the peering LANs of Internet exchanges."""

from itertools import count
from typing import Any

from server.formats.addressing.ixps import read_ixps
from server.formats.addressing.networks import prefix_text
from server.records.addressing import ExchangePrefixes, PeeringDbExchange, PeeringDbLan
from server.services.imports import Import, Importer
from server.store.address_facts import EXCHANGE_PREFIXES, PEERINGDB_EXCHANGES, PEERINGDB_LANS, Facts

_TABLES = (EXCHANGE_PREFIXES, PEERINGDB_EXCHANGES, PEERINGDB_LANS)


async def _run(run: Import) -> None:
    numbers = count()
    for table in _TABLES:
        await table.begin(run.tx)
    records = read_ixps(run.stream, max_record=run.runtime.settings.max_record_bytes)
    async for batch in run.batches(records):
        rows: dict[Facts, list[tuple[Any, ...]]] = {table: [] for table in _TABLES}
        for record, number in zip(batch, numbers, strict=False):
            match record:
                case ExchangePrefixes(networks, name, lan):
                    rows[EXCHANGE_PREFIXES] += [
                        (number, prefix_text(network), name, lan) for network in networks
                    ]
                case PeeringDbExchange():
                    rows[PEERINGDB_EXCHANGES].append((number, record.id, record.name))
                case PeeringDbLan():
                    rows[PEERINGDB_LANS].append((number, record.id, record.exchange))
        for table in _TABLES:
            await table.stage(run.tx, rows[table])
    for table in _TABLES:
        run.summary.stored += await table.merge(run.tx)


IMPORTER = Importer(
    description="Peering LANs: PeeringDB's ix, ixlan and ixpfx, CAIDA's ixs, or a table.", run=_run
)
