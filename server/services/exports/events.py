"""Exports the stored events."""

from collections.abc import AsyncIterator

from server.formats.text.writing import Form, write_rows
from server.records import Selection
from server.services.core.runtime import Runtime
from server.services.events.filters import EventFilter
from server.services.events.model import Event
from server.services.events.reading import list_events
from server.services.exports import Exporter

HEADER = (
    *("id", "start", "end", "time", "kind", "severity", "impact", "summary", "probes", "targets"),
    *("causes", "causeAsns", "causeScores", "suspectLink", "rttBefore", "rttAfter", "rttChange"),
    *("pairsLost", "pairsRegained", "ends", "endedBy", "revision"),
    *("signals", "effect", "confidence", "targetNames", "lossBefore", "lossAfter", "explanation"),
)


async def _pages(runtime: Runtime, selection: Selection, form: Form) -> AsyncIterator[bytes]:
    wanted = EventFilter(
        since=selection.since,
        until=selection.until,
        probes=selection.probes,
        impacted_asns=selection.probe_asns,
        targets=selection.targets,
    )
    size, after = runtime.settings.max_page_size, None
    while True:
        page = await list_events(runtime, wanted, size, after, newest_first=False)
        yield write_rows(HEADER, map(_row, page.nodes), form)
        if not page.page_info.has_next_page:
            return
        after = page.page_info.end_cursor


def _row(event: Event) -> list[object]:
    causes, link = event.causes, event.suspect_link
    return [
        *(event.id, event.start, event.end, event.time, event.kind, event.severity, event.impact),
        *(event.summary, event.probe_ids, event.targets),
        *([c.address for c in causes], [c.asn for c in causes], [c.score for c in causes]),
        link and [link.source, link.target],
        *(event.rtt_before, event.rtt_after, event.rtt_change),
        *(event.pairs_lost, event.pairs_regained, event.ends_id, event.ended_by_id, event.revision),
        *(list(event.signals), event.effect, event.confidence, list(event.target_names)),
        *(event.loss_before, event.loss_after, event.explanation),
    ]


EXPORTER = Exporter("The current routing events, in time order.", HEADER, _pages)
