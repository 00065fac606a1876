"""Reads stored events."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime, time
from statistics import median
from typing import Any

import msgspec
from msgspec import Struct

from server.records.events import Cause, Effects, Evidence, Finding, Kind, Status, Transition
from server.store.database import Transaction

VERSION = "events"


class Details(Struct):
    """What is read with every event, but never searched."""

    causes: list[Cause]
    effects: Effects
    link: tuple[str, str] | None
    first_before: float
    last_after: float
    """The times of its earliest and latest traceroute."""
    round_after: float
    """The end of the first round that shows it. Stragglers may come after others have left."""
    evidence: Evidence | None = None
    names: list[str | None] = []
    """The name that each pair measured, if any of them measured one."""

    @classmethod
    def of(cls, finding: Finding) -> "Details":
        first = min(it.before.time for it in finding.transitions)
        afters = [it.after.time for it in finding.transitions]
        period = median(it.after.time - it.before.time for it in finding.transitions)
        limit = max(min(afters) + period, median(afters))
        shown = max(after for after in afters if after <= limit)
        names = [it.target_name for it in finding.transitions]
        times = first, max(afters), shown
        evidence = finding.evidence, names if any(names) else []
        return cls(finding.causes, finding.effects, finding.link, *times, *evidence)


@dataclass(frozen=True)
class StoredEvent:
    id: int
    status: Status
    revision: int
    merged_into: int | None
    ends: int | None
    ended_by: int | None
    start_at: datetime
    end_at: datetime
    kind: Kind
    pairs: list[str]
    details: Details
    raised_at: datetime
    updated_at: datetime


@dataclass(frozen=True)
class DailySpan:
    start: time
    end: time
    time_zone: str


@dataclass(frozen=True)
class Conditions:
    """Each that is not None must hold."""

    statuses: Sequence[str] | None = None
    ids: Sequence[int] | None = None
    excluded_ids: Sequence[int] | None = None
    since: datetime | None = None
    until: datetime | None = None
    min_impact: int | None = None
    max_impact: int | None = None
    kinds: Sequence[str] | None = None
    severities: Sequence[str] | None = None
    probes: Sequence[str] | None = None
    targets: tuple[Sequence[str], Sequence[str]] | None = None
    """Names and addresses, and the addresses that they stand for in events that keep no names."""
    signals: Sequence[str] | None = None
    effects: Sequence[str] | None = None
    daily: DailySpan | None = None


_CLAUSES = {
    "statuses": "status = ANY({})",
    "ids": "id = ANY({})",
    "excluded_ids": "id <> ALL({})",
    "since": "(end_at > {0} OR start_at >= {0})",
    "until": "start_at < {}",
    "min_impact": "impact >= {}",
    "max_impact": "impact <= {}",
    "kinds": "kind = ANY({})",
    "severities": "severity = ANY({})",
    "probes": "EXISTS (SELECT FROM unnest(probes) probe WHERE probe = ANY({}))",
    "signals": "signals && {}",
    "effects": "effect = ANY({})",
}


def _where(conditions: Conditions) -> tuple[str, list[object]]:
    clauses, arguments = ["true"], list[object]()

    def passed(value: object) -> str:
        arguments.append(value)
        return f"${len(arguments)}"

    for field in fields(conditions):
        value = getattr(conditions, field.name)
        if isinstance(value, DailySpan):
            middle = f"(start_at + (end_at - start_at) / 2) AT TIME ZONE {passed(value.time_zone)}"
            joint = "AND" if value.start < value.end else "OR"
            start, end = passed(value.start), passed(value.end)
            clauses.append(f"(({middle})::time >= {start} {joint} ({middle})::time < {end})")
        elif field.name == "targets" and value is not None:
            asked, addresses = map(passed, value)
            clauses.append(
                f"(targets && {asked} OR NOT details ? 'names' AND targets && {addresses})"
            )
        elif value is not None:
            clauses.append(_CLAUSES[field.name].format(passed(value)))
    return " AND ".join(clauses), arguments


async def select(
    tx: Transaction,
    conditions: Conditions,
    *,
    after: tuple[datetime, int] | None = None,
    limit: int | None = None,
    newest_first: bool = False,
) -> list[StoredEvent]:
    where, arguments = _where(conditions)
    beyond, order = ("<", "DESC") if newest_first else (">", "ASC")
    if after is not None:
        arguments += after
        where += f" AND (start_at, id) {beyond} (${len(arguments) - 1}, ${len(arguments)})"
    rows = await tx.sql.fetch(
        f"""SELECT id, status, revision, merged_into, ends, ended_by, start_at,
                   end_at, kind, pairs, details::text, raised_at, updated_at
            FROM event WHERE {where}
            ORDER BY start_at {order}, id {order} LIMIT ${len(arguments) + 1}""",
        *arguments,
        limit,
    )
    return [_stored(dict(row)) for row in rows]


def _stored(row: dict[str, Any]) -> StoredEvent:
    row["status"], row["kind"] = Status(row["status"]), Kind(row["kind"])
    row["details"] = msgspec.json.decode(row["details"], type=Details)
    return StoredEvent(**row)


async def count(tx: Transaction, conditions: Conditions) -> int:
    where, arguments = _where(conditions)
    return int(await tx.sql.fetchval(f"SELECT count(*) FROM event WHERE {where}", *arguments))


async def causes_of(
    tx: Transaction, conditions: Conditions, least_score: float
) -> list[tuple[int, str, datetime]]:
    """Each cause of each matching event that has the score, with the event's id and start."""
    where, arguments = _where(conditions)
    rows = await tx.sql.fetch(
        f"""SELECT id, cause->>0, start_at FROM event, jsonb_array_elements(details->'causes') cause
            WHERE {where} AND (cause->>1)::float8 >= ${len(arguments) + 1}""",
        *arguments,
        least_score,
    )
    return [(row[0], row[1], row[2]) for row in rows]


def pack_transitions(transitions: list[Transition]) -> bytes:
    return zlib.compress(msgspec.msgpack.encode(transitions), 1)


async def transitions_of(tx: Transaction, ids: Sequence[int]) -> dict[int, list[Transition]]:
    rows = await tx.sql.fetch("SELECT id, transitions FROM event WHERE id = ANY($1)", ids)
    return {
        event: msgspec.msgpack.decode(zlib.decompress(packed), type=list[Transition])
        for event, packed in rows
    }


async def probes_within(
    tx: Transaction, south: float, north: float, west: float, east: float
) -> list[str]:
    """A box whose west is east of its east lies across the date line."""
    rows = await tx.sql.fetch(
        f"""SELECT id FROM probe WHERE latitude BETWEEN $1 AND $2
            AND (longitude >= $3 {"AND" if west <= east else "OR"} longitude <= $4)""",
        south,
        north,
        west,
        east,
    )
    return [probe for (probe,) in rows]


async def is_time_zone(tx: Transaction, name: str) -> bool:
    query = "SELECT EXISTS (SELECT FROM pg_timezone_names WHERE name = $1)"
    return name == "UTC" or bool(await tx.sql.fetchval(query, name))
