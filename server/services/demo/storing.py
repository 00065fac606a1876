"""Stores a simulated world and its traceroutes."""

from collections.abc import Iterable, Mapping, Sequence

from server.records import Probe
from server.services.events.upkeep import JOB
from server.store import jobs, prefixes, probes, traceroute_writer
from server.store.address_facts import AS_NAMES
from server.store.database import Transaction
from server.store.traceroute_rows import Encoded


async def store_traceroutes(tx: Transaction, parts: Iterable[Encoded]) -> None:
    await traceroute_writer.begin(tx)
    for rows in parts:
        await traceroute_writer.stage_encoded(tx, rows)
    await jobs.enqueue(tx, JOB, await traceroute_writer.merge(tx))


async def store_world(
    tx: Transaction, known: Sequence[Probe], names: Mapping[int, str], origins: Mapping[str, int]
) -> None:
    await probes.upsert(tx, known)
    await AS_NAMES.begin(tx)
    await AS_NAMES.stage(tx, [(number, *named) for number, named in enumerate(names.items())])
    await AS_NAMES.merge(tx)
    # Own entries, not a table, so that they and a real table do not hide each other.
    for prefix, asn in origins.items():
        entry = prefixes.StoredPrefix(prefix, [asn], True, "Demo")
        await prefixes.save_own_entry(tx, entry, replace=False)
