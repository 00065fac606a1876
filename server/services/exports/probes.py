"""Exports probes."""

from collections.abc import AsyncIterator
from dataclasses import astuple

from server.formats.text.writing import Form, write_rows
from server.records import Selection
from server.services.core.runtime import Runtime
from server.services.exports import Exporter
from server.services.probes import list_probes

HEADER = (
    *("id", "asn", "asnV6", "address", "addressV6"),
    *("country", "latitude", "longitude", "description"),
)


async def _pages(runtime: Runtime, selection: Selection, form: Form) -> AsyncIterator[bytes]:
    size, after = runtime.settings.max_page_size, None
    while True:
        page = await list_probes(runtime, selection.probes, selection.probe_asns, size, after)
        yield write_rows(HEADER, map(astuple, page.nodes), form)
        if not page.page_info.has_next_page:
            return
        after = page.page_info.end_cursor


EXPORTER = Exporter("Probes, in the order of their ids.", HEADER, _pages, ("probes", "probeAsns"))
