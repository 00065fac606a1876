"""Writes events. Its callers hold `LOCK`, so that servers that share a database take turns."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from server.records.events import Finding, Kind, Outline, Status
from server.store.database import Transaction, to_json
from server.store.events import Details, pack_transitions

LOCK = "events"

_CONTENT = """start_at, end_at, kind, severity, impact, probes, targets, pairs, causes, signature,
              details, transitions"""
_VALUES = """$1::timestamptz, $2::timestamptz, $3::text, $4::text, $5::int, $6::text[], $7::text[],
             $8::text[], $9::text[], $10::text[], $11::jsonb, $12::bytea"""


@dataclass(frozen=True)
class Known:
    id: int
    status: Status
    ends: int | None
    outline: Outline
    severity: str
    suspect: str | None


async def known_between(
    tx: Transaction, since: float, until: float, marks: Sequence[str] | None = None
) -> list[Known]:
    """Events that start in the range, oldest id first. With `marks`: current ones that bear one."""
    rows = await tx.sql.fetch(
        f"""SELECT id, status, ends, start_at, end_at, kind, signature, pairs, severity, causes[1]
            FROM event WHERE start_at >= to_timestamp($1) AND start_at < to_timestamp($2)
            {"" if marks is None else "AND status = 'CURRENT' AND signature && $3"} ORDER BY id""",
        since,
        until,
        *(() if marks is None else (marks,)),
    )
    known = []
    for event, status, ends, start, end, kind, signature, pairs, severity, suspect in rows:
        outline = Outline(start.timestamp(), end.timestamp(), Kind(kind), signature, set(pairs))
        outline.is_ending = ends is not None
        known.append(Known(event, Status(status), ends, outline, severity, suspect))
    return known


def _content(finding: Finding) -> tuple[object, ...]:
    return (
        datetime.fromtimestamp(finding.start, UTC),
        datetime.fromtimestamp(finding.end, UTC),
        finding.kind.value,
        finding.effects.severity.value,
        len(finding.transitions),
        sorted({it.probe for it in finding.transitions}),
        sorted({it.target for it in finding.transitions}),
        finding.pairs,
        [cause.address for cause in finding.causes],
        finding.signature,
        to_json(Details.of(finding)),
        pack_transitions(finding.transitions),
    )


async def insert(tx: Transaction, finding: Finding) -> int:
    query = f"""INSERT INTO event (status, revision, {_CONTENT}) VALUES ('CURRENT', 0, {_VALUES})
                RETURNING id"""
    return int(await tx.sql.fetchval(query, *_content(finding)))


async def update(tx: Transaction, event: int, finding: Finding) -> bool:
    """Whether anything was different."""
    changed = await tx.sql.fetchval(
        f"""UPDATE event SET (status, merged_into, {_CONTENT}) = ('CURRENT', NULL, {_VALUES})
            WHERE id = $13 AND (status, {_CONTENT}) IS DISTINCT FROM ('CURRENT', {_VALUES})
            RETURNING true""",
        *_content(finding),
        event,
    )
    return bool(changed)


async def retire(tx: Transaction, event: int, merged_into: int | None) -> None:
    status = Status.WITHDRAWN if merged_into is None else Status.MERGED
    query = "UPDATE event SET status = $2, merged_into = $3, ends = NULL WHERE id = $1"
    await tx.sql.execute(query, event, status.value, merged_into)


async def set_ends(tx: Transaction, event: int, ends: int | None) -> None:
    await tx.sql.execute("UPDATE event SET ends = $2 WHERE id = $1", event, ends)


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
