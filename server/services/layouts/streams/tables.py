"""Imported tables of series."""

from server.engine.stream.series import SeriesSet
from server.errors import NotFoundError
from server.formats.text.values import quoted
from server.services.core.paging import Page, check_first, counter, page_of, read_cursor
from server.services.core.runtime import Runtime
from server.store import series as store
from server.store.series import TableSummary


async def table_series(runtime: Runtime, name: str) -> SeriesSet:
    async with runtime.database.read() as tx:
        table = await store.load(tx, name)
    if table is None:
        raise _unknown("source.table", name)
    return SeriesSet(**vars(table))


async def list_tables(runtime: Runtime, first: int, after: str | None) -> Page[TableSummary]:
    check_first(runtime.settings, first)
    async with runtime.database.read() as tx:
        rows = await store.summaries_after(tx, read_cursor(after, str), first + 1)
    count = counter(runtime, store.count)
    return page_of(rows, first, lambda table: table.id, count)


async def delete_table(runtime: Runtime, name: str) -> None:
    async with runtime.database.write() as tx:
        if not await store.delete(tx, name):
            raise _unknown("id", name)


def _unknown(argument: str, name: str) -> NotFoundError:
    return NotFoundError(
        f"{argument}: no table is named {quoted(name)}; `seriesTables` lists the known ones"
    )
