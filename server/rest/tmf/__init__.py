"""Alarms by the routes of TM Forum's TMF642 v4. Hopscope claims no certification."""

from collections.abc import Sequence
from typing import Annotated, Any
from urllib.parse import parse_qsl

from fastapi import APIRouter, Query, Request, Response

from server.errors import BadInputError, NotFoundError
from server.integrations.tmf import BASE, EVENT_TYPES, tmf_alarm
from server.records.alarms import ClearReason, ReceiverKind
from server.rest.tmf import bodies
from server.rest.tmf.filters import ATTRIBUTES, filter_of, patterns_of
from server.services.alarms import handling, receivers
from server.services.alarms.handling import Change, actor
from server.services.alarms.writer import Actor
from server.services.core.access import Caller, Scope
from server.services.core.runtime import Runtime
from server.store.tables.alarms import AlarmRow
from server.web.requests import JSONResponse, WithQueryRuntime, WithRuntime, requires

_ERROR = {
    "type": "object",
    "required": ["code", "reason"],
    "properties": {name: {"type": "string"} for name in ("code", "reason", "message", "status")},
}
router = APIRouter(
    prefix=BASE,
    tags=["TMF642"],
    responses={
        "default": {"description": "An error.", "content": {"application/json": {"schema": _ERROR}}}
    },
)

Operator = Annotated[Caller, requires(Scope.ALARMS)]
Fields = Annotated[str | None, Query(description="The attributes to return, joined by commas.")]
_READ = [requires(Scope.READ)]
_FILTERS = [{"name": name, "in": "query", "schema": {"type": "string"}} for name in ATTRIBUTES]


def _shown(alarm: AlarmRow, runtime: Runtime, fields: str | None = None) -> dict[str, Any]:
    whole = tmf_alarm(alarm, runtime.settings)
    kept = {"id", "href", *(name.strip() for name in fields.split(","))} if fields else whole
    return {name: value for name, value in whole.items() if name in kept}


@router.get("/alarm", dependencies=_READ, openapi_extra={"parameters": _FILTERS})
async def tmf_list_alarms(
    request: Request,
    runtime: WithQueryRuntime,
    fields: Fields = None,
    offset: Annotated[int, Query(ge=0, le=2**31 - 1)] = 0,
    limit: Annotated[int, Query(ge=0)] = 100,
) -> Response:
    """Alarms, the newest first. A filter's values are joined by commas, and any may match."""
    query, own = request.query_params, ("fields", "offset", "limit")
    values = {name: ",".join(query.getlist(name)).split(",") for name in query if name not in own}
    wanted, limit = filter_of(values, runtime.settings), min(limit, runtime.settings.max_page_size)
    page = await handling.list_alarms(runtime, wanted, limit, offset=offset)
    counts = {"X-Total-Count": str(await page.count()), "X-Result-Count": str(len(page.nodes))}
    return JSONResponse([_shown(alarm, runtime, fields) for alarm in page.nodes], headers=counts)


@router.get("/alarm/{id}", dependencies=_READ)
async def tmf_get_alarm(id: str, runtime: WithQueryRuntime, fields: Fields = None) -> Response:
    """One alarm."""
    if (alarm := (await handling.find_alarms(runtime, [id])).get(id)) is None:
        raise NotFoundError(f"id: there is no alarm {id[:40]!r}")
    return JSONResponse(_shown(alarm, runtime, fields))


def _acknowledging(acknowledged: bool, by: Actor) -> Change:
    return lambda writer, alarm: writer.acknowledge(alarm, acknowledged, by)


def _clearing(by: Actor) -> Change:
    return lambda writer, alarm: writer.clear(alarm, ClearReason.MANUAL, by)


def _comments(comments: Sequence[bodies.Comment], caller: Caller, *, once: bool) -> list[Change]:
    return [
        handling.commenting(it.comment, actor(it.user_id, it.system_id, caller.name), once=once)
        for it in comments
    ]


@router.patch("/alarm/{id}", openapi_extra=bodies.described(bodies.Patch))
async def tmf_patch_alarm(
    id: str, request: Request, runtime: WithRuntime, caller: Operator
) -> Response:
    """Acknowledge, comment on or clear an alarm. Its other attributes come from measurements."""
    patch = await bodies.read(request, bodies.Patch)
    changes = _comments(patch.comment, caller, once=True)  # a merge patch repeats the old ones
    if patch.ack_state:
        by = actor(patch.ack_user_id, patch.ack_system_id, caller.name)
        changes.append(_acknowledging(patch.ack_state == "acknowledged", by))
    if is_clearing := bool(patch.state or patch.perceived_severity or patch.alarm_cleared_time):
        changes.append(_clearing(actor(patch.clear_user_id, patch.clear_system_id, caller.name)))
    alarm = await handling.change_alarm(runtime, id, *changes)
    changed = f"{'ackState' * bool(patch.ack_state)},{'state' * is_clearing}"
    return JSONResponse(_shown(alarm, runtime, None if caller.may(Scope.READ) else changed))


async def _bulk(
    runtime: Runtime, task: bodies.Task, result: str, *changes: Change, only_open: bool = False
) -> Response:
    patterns = patterns_of(task.alarm_pattern, runtime.settings, only_open=only_open)
    changed = await handling.change_alarms(runtime, patterns, *changes)
    references = [_shown(alarm, runtime, "id") for alarm in changed]
    return JSONResponse(bodies.done(task) | {result: references}, 201)


@router.post("/ackAlarms", status_code=201, openapi_extra=bodies.described(bodies.AckTask))
async def tmf_ack_alarms(request: Request, runtime: WithRuntime, caller: Operator) -> Response:
    """Acknowledge the alarms that match any pattern."""
    task = await bodies.read(request, bodies.AckTask)
    by = actor(task.ack_user_id, task.ack_system_id, caller.name)
    return await _bulk(runtime, task, "ackedAlarm", _acknowledging(True, by))


@router.post("/unAckAlarms", status_code=201, openapi_extra=bodies.described(bodies.AckTask))
async def tmf_unack_alarms(request: Request, runtime: WithRuntime, caller: Operator) -> Response:
    """Take back the acknowledgement of the alarms that match any pattern."""
    task = await bodies.read(request, bodies.AckTask)
    by = actor(task.ack_user_id, task.ack_system_id, caller.name)
    return await _bulk(runtime, task, "unAckedAlarm", _acknowledging(False, by))


@router.post("/clearAlarms", status_code=201, openapi_extra=bodies.described(bodies.ClearTask))
async def tmf_clear_alarms(request: Request, runtime: WithRuntime, caller: Operator) -> Response:
    """Clear the open alarms that match any pattern."""
    task = await bodies.read(request, bodies.ClearTask)
    by = actor(task.clear_user_id, task.clear_system_id, caller.name)
    return await _bulk(runtime, task, "clearedAlarm", _clearing(by), only_open=True)


@router.post("/commentAlarms", status_code=201, openapi_extra=bodies.described(bodies.CommentTask))
async def tmf_comment_alarms(request: Request, runtime: WithRuntime, caller: Operator) -> Response:
    """Comment on the alarms that match any pattern."""
    task = await bodies.read(request, bodies.CommentTask)
    changes = _comments([task.comment], caller, once=False)
    return await _bulk(runtime, task, "commentedAlarm", *changes)


@router.post("/hub", status_code=201, openapi_extra=bodies.described(bodies.Listener))
async def tmf_register_listener(
    request: Request, runtime: WithRuntime, caller: Operator
) -> Response:
    """Have notifications posted to `callback`. `query` may choose them by `eventType`."""
    caller.require(Scope.READ)  # a listener is sent whole alarms
    listener = await bodies.read(request, bodies.Listener)
    made = await receivers.create_receiver(
        *(runtime, ReceiverKind.TMF_LISTENER, f"TMF642: {caller.name}"[:255], listener.callback),
        event_types=_event_types(listener.query or ""),
        url_argument="callback",
    )
    number = str(made.receiver.id)
    body = {"id": number, "callback": listener.callback, "query": listener.query or ""}
    return JSONResponse(body, 201, {"Location": f"{BASE}/hub/{number}"})


@router.delete("/hub/{id}", status_code=204, dependencies=[requires(Scope.ALARMS)])
async def tmf_unregister_listener(id: str, runtime: WithRuntime) -> None:
    """Stop the notifications to a listener."""
    await receivers.delete_receiver(runtime, id, ReceiverKind.TMF_LISTENER)


def _event_types(query: str) -> list[str]:
    # Alarms are never deleted, but a listener may well ask to be told if they are.
    known = sorted({*EVENT_TYPES.values(), "AlarmDeleteEvent"})
    pairs = parse_qsl(query, keep_blank_values=True)
    chosen = [kind.strip() for _, kinds in pairs for kind in kinds.split(",")]
    if any(name.strip() != "eventType" for name, _ in pairs) or not set(chosen) <= set(known):
        raise BadInputError(f"query: only eventType can be chosen, from {', '.join(known)}")
    return chosen
