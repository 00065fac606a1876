"""How each pair is doing now, as its baseline says."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from server.records.events import PathState
from server.store.database import Transaction

SILENT_ROUNDS = 3
_LEAST_SILENCE, _FIRST_SILENCE = 30, 86_400
"""Seconds: the least that count as silence, and those for a pair that has had one run only."""

# Failed lookups go to both families of a name. A family that has had nothing else is not shown,
# unless that holds for both.
_PAIRS = f"""
    SELECT probe_id, target, family, period, to_timestamp(last_time) AS last_seen, rtt, usual_rtt,
           loss, CASE WHEN is_silent THEN 'SILENT' ELSE state END AS state,
           to_timestamp(CASE WHEN is_silent THEN last_time ELSE state_since END) AS since
    FROM baseline, LATERAL (SELECT extract(epoch FROM now()) - last_time > CASE WHEN period > 0
        THEN greatest({SILENT_ROUNDS} * period, {_LEAST_SILENCE}) ELSE {_FIRST_SILENCE} END
        AS is_silent) silence
    WHERE last_time IS NOT NULL AND (has_answered OR family = 4 AND NOT EXISTS (
        SELECT FROM baseline other WHERE other.has_answered
        AND (other.probe_id, other.target) = (baseline.probe_id, baseline.target)))"""
_CHOSEN = """($1::text[] IS NULL OR state = ANY($1)) AND ($2::text[] IS NULL OR
    (probe_id, target) IN (SELECT * FROM unnest($2::text[], $3::text[])))"""


@dataclass(frozen=True)
class PathHealth:
    probe_id: str
    target: str
    family: int
    period: float
    """The usual seconds between two of its traceroutes; 0 after only one."""
    last_seen: datetime
    rtt: float | None
    usual_rtt: float | None
    loss: float | None
    state: PathState
    since: datetime


@dataclass(frozen=True)
class Choice:
    states: Sequence[str] | None = None
    pairs: Sequence[tuple[str, str]] | None = None
    """Each as a probe, and a name or else an address."""

    @property
    def arguments(self) -> list[object]:
        ends = [None if self.pairs is None else [it[n] for it in self.pairs] for n in range(2)]
        return [self.states, *ends]


async def select(
    tx: Transaction,
    limit: int,
    choice: Choice | None = None,
    after: tuple[str, str, int] | None = None,
) -> list[PathHealth]:
    """In the order of target, probe and family."""
    rows = await tx.sql.fetch(
        f"""SELECT * FROM ({_PAIRS}) pairs WHERE {_CHOSEN}
            AND (target, probe_id, family) > ($4, $5, $6)
            ORDER BY target, probe_id, family LIMIT $7""",
        *(choice or Choice()).arguments,
        *(after or ("", "", 0)),
        limit,
    )
    return [PathHealth(**{**row, "state": PathState(row["state"])}) for row in rows]


async def count(tx: Transaction, choice: Choice) -> int:
    query = f"SELECT count(*) FROM ({_PAIRS}) pairs WHERE {_CHOSEN}"
    return int(await tx.sql.fetchval(query, *choice.arguments))
