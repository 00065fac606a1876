"""Listing prefixes, editing the operator's own entries, and removing address data."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, Literal

from server.addresses import packed
from server.errors import BadInputError, NotFoundError
from server.formats.addressing.networks import parse_prefix, prefix_text
from server.services.addresses.mapping import tables_at
from server.services.core.paging import Page, check_first, counter, page_of, read_cursor
from server.services.core.runtime import Runtime
from server.store import address_facts
from server.store import prefixes as store
from server.store.prefixes import PrefixTableInfo, StoredPrefix

_MAX_ORIGINS = 100
_MAX_DESCRIPTION = 1_000


async def list_prefixes(
    runtime: Runtime,
    *,
    at: datetime | None,
    own: bool | None,
    origin: int | None,
    within: str | None,
    first: int,
    after: str | None,
) -> Page[StoredPrefix]:
    check_first(runtime.settings, first)
    cursor = read_cursor(after, tuple[str, bool])
    cursor = cursor and (_spell(cursor[0], "after"), cursor[1])
    wanted = store.Filter(
        tables=[] if own else [table.id for table in await tables_at(runtime, at)],
        own=own is not False,
        origin=origin,
        within=None if within is None else _spell(within, "within"),
    )
    async with runtime.database.read() as tx:
        rows = await store.entries_after(tx, wanted, cursor, first + 1)
    count = counter(runtime, store.count_entries, wanted)
    return page_of(rows, first, lambda entry: (entry.prefix, entry.own), count)


async def list_tables(runtime: Runtime) -> list[PrefixTableInfo]:
    async with runtime.database.read() as tx:
        return await store.tables(tx)


async def delete_table(runtime: Runtime, table_id: str) -> None:
    number = int(table_id) if table_id.isdecimal() and len(table_id) < 10 else 0
    async with runtime.database.write() as tx:
        if not await store.delete_table(tx, number):
            raise NotFoundError(
                f"id: there is no prefix table {table_id[:40]!r}; `prefixTables` lists them"
            )


async def create_entry(
    runtime: Runtime, prefix: str, origins: Sequence[int], description: str | None
) -> StoredPrefix:
    entry = _checked(StoredPrefix(_spell(prefix, "input.prefix"), list(origins), True, description))
    async with runtime.database.write() as tx:
        if not await store.save_own_entry(tx, entry, replace=False):
            raise BadInputError(
                f"input.prefix: there is an entry for {entry.prefix}; change it with updatePrefix"
            )
    return entry


async def update_entry(runtime: Runtime, prefix: str, changes: Mapping[str, Any]) -> StoredPrefix:
    prefix = _spell(prefix, "prefix")
    async with runtime.database.write() as tx:
        if (entry := await store.own_entry_for_update(tx, prefix)) is None:
            raise _no_such_entry(prefix)
        entry = _checked(entry._replace(**changes))
        await store.save_own_entry(tx, entry, replace=True)
    return entry


async def delete_entry(runtime: Runtime, prefix: str) -> None:
    prefix = _spell(prefix, "prefix")
    async with runtime.database.write() as tx:
        if not await store.delete_own_entry(tx, prefix):
            raise _no_such_entry(prefix)


async def delete_within(
    runtime: Runtime, what: Literal["location", "exchange_prefix"], within: str
) -> int:
    within = _spell(within, "within")
    async with runtime.database.write() as tx:
        return await address_facts.delete_within(tx, what, within)


def _spell(text: str, argument: str) -> str:
    """Unlike a file, a request may not have bits beyond the length: it is likely a slip."""
    try:
        network = parse_prefix(text.strip())
    except ValueError as error:
        raise BadInputError(f"{argument}: {error}; write a prefix as 192.0.2.0/24") from None
    prefix = prefix_text(network)
    if packed(text.strip().partition("/")[0]) != network[0]:
        raise BadInputError(f"{argument}: {text} does not start its block; did you mean {prefix}?")
    return prefix


def _checked(entry: StoredPrefix) -> StoredPrefix:
    origins = [asn for asn in dict.fromkeys(entry.origins or ()) if asn]
    if len(origins) > _MAX_ORIGINS:
        raise BadInputError(f"input.origins: give at most {_MAX_ORIGINS}")
    if len(entry.description or "") > _MAX_DESCRIPTION:
        raise BadInputError(f"input.description: use at most {_MAX_DESCRIPTION:,} characters")
    return entry._replace(origins=origins)


def _no_such_entry(prefix: str) -> NotFoundError:
    return NotFoundError(
        f"prefix: there is no own entry for {prefix}; `prefixes(own: true)` lists them"
    )
