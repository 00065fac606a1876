"""Writes events. Its callers hold `LOCK`, so that servers that share a database take turns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from server.records.events import Finding, Status
from server.store.baselines import Range, columns
from server.store.database import Transaction, to_json
from server.store.events import Details, pack_transitions

LOCK = "events"

_CONTENT = """start_at, end_at, kind, severity, impact, probes, targets, pairs, causes, signature,
              details, transitions, signals, effect, settles_at"""
_VALUES = """$1::timestamptz, $2::timestamptz, $3::text, $4::text, $5::int, $6::text[], $7::text[],
             $8::text[], $9::text[], $10::text[], $11::jsonb, $12::bytea, $13::text[], $14::text,
             $15::float8"""
_KNOWN = """id, status, ends, ended_by, extract(epoch FROM start_at)::float8,
            extract(epoch FROM end_at)::float8, signature, pairs, targets,
            ARRAY[kind, severity, effect, causes[1]] || signals, NOT details ? 'evidence'"""


@dataclass(frozen=True, eq=False)
class Known:
    """As much of a stored event as it takes to recognise it."""

    id: int
    status: str
    ends: int | None
    ended_by: int | None
    start: float
    end: float
    signature: list[str]
    pairs: list[str]
    targets: list[str]
    headline: list[str | None]
    """As `headline_of` gives it."""
    is_from_surveys: bool
    """It was stored before there were baselines, so its signature holds no departures."""


def headline_of(finding: Finding) -> list[str | None]:
    """What is news when it changes, beside the pairs and the interval."""
    effects, suspect = finding.effects, finding.causes[0].address if finding.causes else None
    return [finding.kind, effects.severity, effects.effect, suspect, *effects.signals]


async def made_of(tx: Transaction, keys: Collection[str]) -> list[Known]:
    """The events, of any status, that hold one of these departures."""
    rows = await tx.sql.fetch(
        f"""SELECT {_KNOWN} FROM event WHERE id IN (
                SELECT id FROM unnest($1::text[]) key,
                LATERAL (SELECT id FROM event WHERE signature @> ARRAY[key] OFFSET 0) holding)""",
        list(keys),
    )
    return [Known(*row) for row in rows]


async def current_in(tx: Transaction, ranges: Sequence[Range]) -> list[Known]:
    """The current events that overlap one of the ranges, and flaps that are due to be over."""
    if not ranges:
        return []
    rows = await tx.sql.fetch(
        f"""SELECT {_KNOWN} FROM event WHERE status = 'CURRENT'
            AND (end_at >= to_timestamp($3) OR settles_at IS NOT NULL) AND EXISTS (
                SELECT FROM unnest($1::float8[], $2::float8[]) wanted (first, last)
                WHERE start_at <= to_timestamp(last) AND end_at >= to_timestamp(first)
                   OR settles_at BETWEEN first - 86400 AND last)""",
        *columns(ranges, 2),
        min(first for first, _ in ranges),
    )
    return [Known(*row) for row in rows]


def _content(finding: Finding) -> tuple[object, ...]:
    moved = finding.transitions
    return (
        datetime.fromtimestamp(finding.start, UTC),
        datetime.fromtimestamp(finding.end, UTC),
        finding.kind.value,
        finding.effects.severity.value,
        len(moved),
        sorted({it.probe for it in moved}),
        sorted({target for it in moved for target in (it.target, it.target_name) if target}),
        finding.pairs,
        [cause.address for cause in finding.causes],
        finding.signature,
        to_json(Details.of(finding)),
        pack_transitions(moved),
        finding.effects.signals,
        finding.effects.effect,
        finding.settles_at,
    )


async def insert(tx: Transaction, finding: Finding) -> int:
    query = f"""INSERT INTO event (status, revision, {_CONTENT}) VALUES ('CURRENT', 0, {_VALUES})
                RETURNING id"""
    return int(await tx.sql.fetchval(query, *_content(finding)))


async def update(tx: Transaction, event: int, finding: Finding) -> bool:
    """Whether anything was different."""
    changed = await tx.sql.fetchval(
        f"""UPDATE event SET (status, merged_into, {_CONTENT}) = ('CURRENT', NULL, {_VALUES})
            WHERE id = $16 AND (status, {_CONTENT}) IS DISTINCT FROM ('CURRENT', {_VALUES})
            RETURNING true""",
        *_content(finding),
        event,
    )
    return bool(changed)


async def retire(tx: Transaction, event: int, merged_into: int | None) -> None:
    status = Status.WITHDRAWN if merged_into is None else Status.MERGED
    await tx.sql.execute(
        """UPDATE event SET status = $2, merged_into = $3, ends = NULL, ended_by = NULL,
           settles_at = NULL WHERE id = $1""",
        event,
        status.value,
        merged_into,
    )


async def link(tx: Transaction, event: int, ends: int | None, ended_by: int | None) -> None:
    query = "UPDATE event SET ends = $2, ended_by = $3 WHERE id = $1"
    await tx.sql.execute(query, event, ends, ended_by)


async def unlink(tx: Transaction, retired: Sequence[int]) -> list[int]:
    """Take away the links to these events. Gives the events that had one."""
    rows = await tx.sql.fetch(
        """UPDATE event SET ends = CASE WHEN ends = ANY($1) THEN NULL ELSE ends END,
               ended_by = CASE WHEN ended_by = ANY($1) THEN NULL ELSE ended_by END
           WHERE ends = ANY($1) OR ended_by = ANY($1) RETURNING id""",
        retired,
    )
    return [id_ for (id_,) in rows]


async def revise(tx: Transaction, ids: Sequence[int]) -> list[tuple[int, dict[str, object]]]:
    """Count a new revision of each event. Gives a summary of each, in time order."""
    rows = await tx.sql.fetch(
        """WITH revised AS (
               UPDATE event SET revision = revision + 1, updated_at = clock_timestamp()
               WHERE id = ANY($1)
               RETURNING id, revision, start_at AS start, end_at AS "end", kind, severity, impact,
                         targets, ends::text, merged_into::text AS "mergedInto"
           ) SELECT * FROM revised ORDER BY start, id""",
        ids,
    )
    return [(row["id"], dict(row) | {"id": str(row["id"])}) for row in rows]
