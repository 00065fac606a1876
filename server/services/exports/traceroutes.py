"""Exports traceroutes with every reply."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from datetime import datetime

from server.formats.text.writing import Form
from server.formats.traceroutes.export import write_traceroutes
from server.formats.traceroutes.rows import HEADER
from server.records import Selection, Traceroute
from server.services.core.runtime import Runtime
from server.services.core.selection import resolve
from server.services.exports import Exporter
from server.store.probes import StoredProbe, probes_after
from server.store.traceroutes import StoredTraceroute, traceroutes_after

PAGE = 1000


async def stored_pages(
    runtime: Runtime, selection: Selection
) -> AsyncIterator[list[StoredTraceroute]]:
    rows = await resolve(runtime, selection, targets_argument="targets")
    after: tuple[datetime, int] | None = None
    while True:
        async with runtime.database.read() as tx:
            page = await traceroutes_after(tx, rows, after, PAGE)
        yield page
        if len(page) < PAGE:
            return
        after = page[-1].time, page[-1].serial


async def _pages(runtime: Runtime, selection: Selection, form: Form) -> AsyncIterator[bytes]:
    written = 0
    async for page in stored_pages(runtime, selection):
        async with runtime.database.read() as tx:
            probes = await probes_after(tx, list({row.probe_id for row in page}), None, None)
        by_id = {probe.id: probe for probe in probes}
        records = [_record(row, by_id) for row in page]
        if len(page) < PAGE:  # starting a worker would take longer
            yield await asyncio.to_thread(write_traceroutes, records, form, written)
        else:
            yield await runtime.executor.run(write_traceroutes, records, form, written)
        written += len(page)


def _record(row: StoredTraceroute, probes: Mapping[str, StoredProbe]) -> Traceroute:
    # Only a probe's latest public address is kept, and it holds from when it was seen.
    probe = probes[row.probe_id]
    is_current = probe.seen_at is not None and probe.seen_at <= row.time
    return Traceroute(
        probe=row.probe_id,
        target=row.target,
        time=row.time.timestamp(),
        path=row.path,
        rtts=row.rtts,
        replies=row.replies,
        rivals=row.rivals,
        reached=row.reached,
        target_name=row.target_name,
        measurement=row.measurement or 0,
        flow=row.flow,
        probe_address=probe.seen_address if is_current else None,
    )


EXPORTER = Exporter(
    "Traceroutes in time order, with every reply: a line for each run, or a row for each reply.",
    HEADER,
    _pages,
)
