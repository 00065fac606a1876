"""Changes to stored events as server-sent events."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing
from enum import StrEnum
from typing import Annotated, TypeVar

from fastapi import APIRouter, Header, Query, Request
from fastapi.responses import Response

from server.errors import BadInputError
from server.records.events import Effect, Kind, Severity, Signal
from server.services.core.access import Scope
from server.services.core.feed import start_of
from server.services.events.filters import EventFilter
from server.services.events.live import TOPIC, EventChange, event_changes
from server.web.event_streams import event_stream
from server.web.requests import WithRuntime, requires

router = APIRouter(prefix="/api/v1", tags=["events"])

Member = TypeVar("Member", bound=StrEnum)
Items = Annotated[list[str] | None, Query(description="Repeated, or joined by commas.")]


@router.get(
    "/events/stream",
    dependencies=[requires(Scope.READ)],
    response_class=Response,
    responses={200: {"content": {"text/event-stream": {}}}},
)
async def stream_event_changes(
    request: Request,
    runtime: WithRuntime,
    after: Annotated[
        str | None, Query(description="The last id seen, or 0 for all. By default, from now.")
    ] = None,
    last_event_id: Annotated[str | None, Header(description="It overrides `after`.")] = None,
    min_impact: Annotated[int | None, Query(alias="minImpact", ge=0, lt=2**31)] = None,
    min_severity: Annotated[Severity | None, Query(alias="minSeverity")] = None,
    kinds: Items = None,
    signals: Items = None,
    effects: Items = None,
    targets: Items = None,
    probes: Items = None,
) -> Response:
    """Each change to a stored event, named `raised`, `updated`, `merged` or `withdrawn`."""
    wanted = EventFilter(
        min_impact=min_impact,
        min_severity=min_severity,
        kinds=_members("kinds", Kind, kinds),
        signals=_members("signals", Signal, signals),
        effects=_members("effects", Effect, effects),
        targets=_split(targets),
        probes=_split(probes),
    )
    start = str(await start_of(runtime, TOPIC, after, last_event_id))
    changes = await event_changes(runtime, wanted, start)
    return event_stream(request, _messages(changes), start)


def _split(texts: list[str] | None) -> list[str] | None:
    if any("\0" in text for text in texts or ()):
        raise BadInputError("a parameter may hold no NUL character; remove it")
    return texts and [part for text in texts for part in text.split(",") if part]


def _members(parameter: str, kind: type[Member], texts: list[str] | None) -> list[Member] | None:
    names = _split(texts)
    try:
        return None if names is None else [kind(name) for name in names]
    except ValueError:
        raise BadInputError(f"{parameter}: give any of {', '.join(kind)}") from None


async def _messages(
    changes: AsyncGenerator[EventChange, None],
) -> AsyncIterator[tuple[str, str, object]]:
    async with aclosing(changes):
        async for change in changes:
            event = change.event
            related = {
                "ends": event.ends_id,
                "endedBy": event.ended_by_id,
                "mergedInto": event.merged_into_id,
            }
            body = {
                "id": event.id,
                "status": event.status,
                "revision": event.revision,
                "start": event.start,
                "end": event.end,
                "kind": event.kind,
                "severity": event.severity,
                "summary": event.summary,
                "signals": event.signals,
                "effect": event.effect,
                "confidence": event.confidence,
                "targetNames": event.target_names,
                "impact": event.impact,
                "probeIds": event.probe_ids,
                "targets": event.targets,
                "causes": event.causes,
                "rttChange": event.rtt_change,
                "pairsLost": event.pairs_lost,
                "pairsRegained": event.pairs_regained,
            } | {name: other and {"id": other} for name, other in related.items()}
            data = {"cursor": change.cursor, "kind": change.kind, "time": change.time}
            yield change.cursor, change.kind.lower(), data | {"event": body}
