"""Reads TMF642's filters, from a query string or from the patterns of a bulk task."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any, TypeVar

from server.addresses import canonical
from server.errors import BadInputError
from server.formats.text.arguments import parsed_moment
from server.integrations.tmf import ALARM_TYPE, OBJECT_TYPES, PROBABLE_CAUSE
from server.records.alarms import AlarmSeverity, AlarmState
from server.services.alarms.handling import number_of
from server.settings import Settings
from server.store.alarms import OPEN, AlarmFilter

T = TypeVar("T")

_TIMES = {"alarmRaisedTime": "", "alarmChangedTime": "changed_"}
_TICK = timedelta(microseconds=1)
_BOUNDS = {
    "gt": ("since", _TICK),
    "gte": ("since", timedelta()),
    "lt": ("until", timedelta()),
    "lte": ("until", _TICK),
}
ATTRIBUTES = [
    *("id", "state", "ackState", "perceivedSeverity", "serviceAffecting", "alarmType"),
    *("probableCause", "sourceSystemId", "alarmedObjectType", "alarmedObject.id"),
    "affectedService.id",
    *(f"{time}.{bound}" for time in _TIMES for bound in _BOUNDS),
]


def filter_of(values: Mapping[str, Sequence[str]], settings: Settings) -> AlarmFilter:
    """An attribute that cannot be matched is an error: ignoring it would choose too much."""
    if unknown := values.keys() - set(ATTRIBUTES):
        raise BadInputError(f"{min(unknown)[:60]}: not a filter; use {', '.join(ATTRIBUTES)}")
    fields: dict[str, Any] = {}
    for name, texts in values.items():
        if any("\0" in text for text in texts):
            raise BadInputError(f"{name}: text may hold no NUL")
        fields |= _fields(name, texts)
    wanted = AlarmFilter(**fields)
    if "perceivedSeverity" in values:
        wanted = _with_severities(wanted, values["perceivedSeverity"])
    constants = {
        "alarmType": ALARM_TYPE,
        "probableCause": PROBABLE_CAUSE,
        "sourceSystemId": settings.system_id,
    }
    possible = all(value in values.get(name, [value]) for name, value in constants.items())
    if wanted.since and wanted.until and wanted.since >= wanted.until:
        return AlarmFilter(ids=[])
    return wanted if possible else AlarmFilter(ids=[])


def patterns_of(
    patterns: Sequence[Mapping[str, Any]], settings: Settings, *, only_open: bool
) -> list[AlarmFilter]:
    filters = []
    for pattern in patterns:
        if not (values := _flattened(pattern)):
            raise BadInputError("alarmPattern: an empty pattern would match every alarm")
        wanted = filter_of(values, settings)
        filters.append(_open_ones(wanted) if only_open else wanted)
    return filters


def _flattened(pattern: Mapping[str, Any]) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for name, value in pattern.items():
        if name.startswith("@") or (name == "href" and "id" in pattern):
            continue
        for item in value if isinstance(value, list) and value else [value]:
            key, plain = (f"{name}.id", item.get("id")) if isinstance(item, dict) else (name, item)
            text = str(plain).lower() if isinstance(plain, bool) else str(plain)
            values.setdefault(key, []).append(text)
    return values


def _fields(name: str, texts: Sequence[str]) -> dict[str, Any]:
    attribute, _, bound = name.partition(".")
    if attribute in _TIMES:
        end, shift = _BOUNDS[bound]
        return {_TIMES[attribute] + end: parsed_moment(name, texts[-1]) + shift}
    match attribute:
        case "id":
            return {"ids": list(map(number_of, texts))}
        case "state":
            return {"states": _chosen(name, texts, {it.lower(): it for it in AlarmState})}
        case "alarmedObjectType":
            return {"sources": _chosen(name, texts, {v: k for k, v in OBJECT_TYPES.items()})}
        case "alarmedObject" | "affectedService":
            field = "main_targets" if attribute == "alarmedObject" else "targets"
            return {field: [canonical(text) or text for text in texts]}
        case "ackState":
            flags = _chosen(name, texts, {"acknowledged": True, "unacknowledged": False})
            return {"acknowledged": flags[0]} if len(flags) == 1 else {}
        case "serviceAffecting":
            flags = _chosen(name, texts, {"true": True, "false": False})
            return {"service_affecting": flags[0]} if len(flags) == 1 else {}
    return {}


def _with_severities(wanted: AlarmFilter, texts: Sequence[str]) -> AlarmFilter:
    """In TMF642 a cleared alarm's severity is `cleared`, whatever it was before."""
    named: dict[str, AlarmSeverity | None] = {it.lower(): it for it in AlarmSeverity}
    chosen = _chosen("perceivedSeverity", texts, named | {"indeterminate": None, "cleared": None})
    severities = [severity for severity in chosen if severity]
    if "cleared" in texts:
        return replace(wanted, cleared_or_severities=severities)
    return _open_ones(replace(wanted, severities=severities))


def _open_ones(wanted: AlarmFilter) -> AlarmFilter:
    states = OPEN if wanted.states is None else wanted.states
    return replace(wanted, states=[state for state in states if state in OPEN])


def _chosen(name: str, texts: Sequence[str], known: Mapping[str, T]) -> list[T]:
    if unknown := set(texts) - known.keys():
        raise BadInputError(f"{name}: {min(unknown)[:40]!r} is not one of {', '.join(known)}")
    return [known[text] for text in dict.fromkeys(texts)]
