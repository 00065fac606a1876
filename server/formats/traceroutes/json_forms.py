"""Tells the JSON forms of a traceroute apart, record by record, so that a file may mix them."""

import re
from collections.abc import Iterator
from typing import Any

from msgspec import ValidationError, json

from server.formats.text import json_records
from server.formats.text.code_pages import decode_record
from server.formats.text.json_records import UNREADABLE, JsonRecord
from server.formats.traceroutes import atlas, globalping, mtr, nexttrace, plain, scamper, trippy
from server.formats.traceroutes.runs import BadRecordError, DraftRun, Run
from server.formats.traceroutes.screens import read_screens
from server.records import Rejected, Skipped

WRAPPERS = (*json_records.WRAPPERS, "traceroutes")
WHOLE = re.compile(rb'.{0,1000}?"(?:rawOutput|resolvedAddress)"', re.DOTALL)
"""Globalping gives the target and the time beside its array of results."""

_CYCLE_START = re.compile(rb'"type":\s*"cycle-start".*?"hostname":\s*"([\w.:-]{1,200})"', re.DOTALL)
_LONGEST_CYCLE_START = 1000
"""Bytes. A longer record is a trace, and need not be searched for scamper's monitor."""
_BOOKKEEPING = ("cycle-start", "cycle-stop")
_DEEPEST_WRAPPING = 3
"""How many objects or lists may be wrapped round a run, as by an API's answer or a log."""
_decode_all = json.Decoder().decode_lines
# Firmware 1 holds the output of traceroute in one string, whose line ends may be lost.
_OLD_LINE_END = re.compile(r"\\?\n|NEWLINE|(?<=[s*])\s(?=\s*\d\d?\s+(?:\*|[\w-]+[.:][\w.:-]+\s))")


def cycle_host(raw: bytes) -> str | None:
    """The vantage point of the traces that follow, if this record starts a scamper cycle."""
    match = _CYCLE_START.search(raw) if len(raw) < _LONGEST_CYCLE_START else None
    return match[1].decode() if match else None


def read_json(record: JsonRecord, monitor: str | None) -> list[Run | Skipped]:
    try:
        result = atlas.decode_result(record.raw)
        if result.prb_id is not None:
            return [_atlas_run(result)]
    except UNREADABLE:
        pass
    return [
        run
        for value in _values(record.raw)
        for run in _read_value(value, monitor, _DEEPEST_WRAPPING)
    ]


def _values(raw: bytes) -> list[Any]:
    """Usually one, but joining files that lack a last line end puts two records on a line."""
    try:
        return _decode_all(mtr.repaired(decode_record(raw).encode()))
    except RecursionError:
        raise BadRecordError("the JSON record is nested too deeply") from None


def _atlas_run(result: atlas.AtlasResult) -> Run | Skipped:
    if not atlas.is_traceroute(result):
        return Skipped()
    run = atlas.read_result(result)
    if isinstance(result.result, str):
        lines = _OLD_LINE_END.split(result.result)
        draft = next(read_screens(lines, len(result.result)), None)
        if isinstance(draft, Rejected):
            raise BadRecordError(draft.message)
        if draft:
            told = draft.finish()
            run.hops, run.failure = told.hops, told.failure
            run.target, run.target_name = (
                run.target or told.target,
                run.target_name or told.target_name,
            )
    return run


def _read_value(value: Any, monitor: str | None, depth: int) -> Iterator[Run | Skipped]:
    if not isinstance(value, dict):
        raise BadRecordError("the record is not a JSON object")
    kind = str(value.get("type", "")).lower()
    if kind in _BOOKKEEPING or "TracerouteCallerVersion" in value:
        yield Skipped()
    elif "prb_id" in value and kind in ("", "traceroute"):
        yield _retried_atlas_run(value, kind)
    elif globalping.is_record(value):
        yield from globalping.read_record(value)
    elif draft := _draft(value, kind, monitor):
        yield draft.finish()
    elif kind == "traceroute":
        raise BadRecordError("the traceroute has no prb_id, as from Atlas, and no list of hops")
    elif "prb_id" not in value and depth and (inner := _inner_records(value)):
        for record in inner:
            yield from _read_value(record, monitor, depth - 1)
    elif kind:
        yield Skipped()
    else:
        keys = ", ".join(map(repr, list(value)[:6]))[:100]
        raise BadRecordError(f"this is no known form of traceroute; its keys are {keys or 'none'}")


def _retried_atlas_run(value: dict[str, Any], kind: str) -> Run | Skipped:
    """The quick reading failed: on the record's encoding, its type, or a fault to be named."""
    if not kind and (isinstance(value.get("result"), dict) or "resultset" in value):
        return Skipped()
    try:
        result = atlas.decode_result(json.encode(value))
    except ValidationError as error:
        raise BadRecordError(f"the Atlas result is malformed: {error}") from None
    if result.prb_id is None:
        raise BadRecordError("the Atlas result has no prb_id")
    return _atlas_run(result)


def _draft(value: dict[str, Any], kind: str, monitor: str | None) -> DraftRun | None:
    if kind in ("trace", "tracelb"):
        return scamper.read_record(0, value, monitor)
    if isinstance(trace := value.get("Trace") or value.get("Tracelb"), dict):
        host = cycle_host(json.encode(value.get("CycleStart")))
        return scamper.read_record(0, trace, host)
    if "report" in value or ("hops" in value and "bitpattern" in value):
        return mtr.read_report(0, value)
    if "hops" in value and "info" in value:
        return trippy.read_report(value)
    if "Hops" in value:
        return nexttrace.read_record(value)
    return plain.read_record(0, value) if "hops" in value else None


def _inner_records(value: dict[str, Any]) -> list[Any]:
    """The records in a small wrapper with a key of its own choosing."""
    for member in value.values():
        items = member if isinstance(member, list) else [member]
        if items and isinstance(items[0], dict):
            if items[0].keys() & {"prb_id", "hops", "report"}:
                return items
            if isinstance(member, dict) and any(isinstance(v, list) for v in member.values()):
                return items
    return []
