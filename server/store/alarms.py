"""Queries on alarms. Whoever changes one holds `LOCK`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlmodel import col, func, literal, select

from server.records.alarms import AlarmSeverity, AlarmSource, AlarmState
from server.store.database import Transaction
from server.store.tables.alarms import AlarmRow
from server.store.tables.columns import BIGINTS, TEXTS

LOCK = "alarms"
OPEN = (AlarmState.RAISED, AlarmState.UPDATED)


@dataclass(frozen=True)
class AlarmFilter:
    """Every field narrows the choice. Ranges include their start and exclude their end."""

    ids: Sequence[int] | None = None
    states: Sequence[AlarmState] | None = None
    severities: Sequence[AlarmSeverity] | None = None
    sources: Sequence[AlarmSource] | None = None
    targets: Sequence[str] | None = None
    """By address or by name."""
    probes: Sequence[str] | None = None
    signals: Sequence[str] | None = None
    muted: bool | None = None
    main_targets: Sequence[str] | None = None
    acknowledged: bool | None = None
    service_affecting: bool | None = None
    since: datetime | None = None
    until: datetime | None = None
    changed_since: datetime | None = None
    changed_until: datetime | None = None
    cleared_or_severities: Sequence[AlarmSeverity] | None = None
    """Cleared alarms, and the open ones of these severities."""

    def conditions(self) -> Iterator[Any]:
        for column, allowed in (
            (AlarmRow.state, self.states),
            (AlarmRow.severity, self.severities),
            (AlarmRow.source, self.sources),
        ):
            if allowed is not None:
                yield col(column).in_(sorted(set(allowed)))
        # As one array each: a statement can have only so many parameters.
        if self.ids is not None:
            yield col(AlarmRow.id) == func.any(literal(list(self.ids), BIGINTS))
        if self.main_targets is not None:
            yield col(AlarmRow.target) == func.any(literal(list(self.main_targets), TEXTS))
        for flag, wanted in (
            (AlarmRow.acknowledged, self.acknowledged),
            (AlarmRow.muted, self.muted),
            (AlarmRow.service_affecting, self.service_affecting),
        ):
            if wanted is not None:
                yield col(flag) == wanted
        for time, since, until in (
            (AlarmRow.start, self.since, self.until),
            (AlarmRow.changed_at, self.changed_since, self.changed_until),
        ):
            if since:
                yield col(time) >= since
            if until:
                yield col(time) < until
        for held, any_of in (
            (func.array_cat(AlarmRow.targets, AlarmRow.target_names), self.targets),
            (col(AlarmRow.probes), self.probes),
            (col(AlarmRow.signals), self.signals),
        ):
            if any_of is not None:
                yield held.op("&&")(literal(list(any_of), TEXTS))
        if self.cleared_or_severities is not None:
            cleared = col(AlarmRow.cleared_at).is_not(None)
            yield cleared | col(AlarmRow.severity).in_(self.cleared_or_severities)


async def find(
    tx: Transaction,
    wanted: AlarmFilter,
    *,
    before: int | None = None,
    offset: int = 0,
    limit: int | None = None,
) -> list[AlarmRow]:
    """The newest first."""
    query = select(AlarmRow).where(*wanted.conditions()).order_by(col(AlarmRow.id).desc())
    if before is not None:
        query = query.where(col(AlarmRow.id) < before)
    return list(await tx.orm.exec(query.offset(offset).limit(limit)))


async def count(tx: Transaction, wanted: AlarmFilter) -> int:
    query = select(func.count()).select_from(AlarmRow).where(*wanted.conditions())
    return (await tx.orm.exec(query)).one()


async def latest(tx: Transaction, subject: str) -> AlarmRow | None:
    query = select(AlarmRow).where(AlarmRow.subject == subject).order_by(col(AlarmRow.id).desc())
    return (await tx.orm.exec(query.limit(1))).first()


async def subjects_repaired_by(tx: Transaction, events: Sequence[str]) -> list[str]:
    return list(
        await tx.orm.exec(select(AlarmRow.subject).where(col(AlarmRow.repair_id).in_(events)))
    )


async def open_ones(tx: Transaction, source: AlarmSource) -> list[AlarmRow]:
    query = select(AlarmRow).where(AlarmRow.source == source, col(AlarmRow.cleared_at).is_(None))
    return list(await tx.orm.exec(query.order_by(col(AlarmRow.id))))


async def open_or_cleared_since(
    tx: Transaction, source: AlarmSource, time: datetime
) -> list[AlarmRow]:
    recent = col(AlarmRow.cleared_at).is_(None) | (col(AlarmRow.cleared_at) >= time)
    query = select(AlarmRow).where(AlarmRow.source == source, recent).order_by(col(AlarmRow.id))
    return list(await tx.orm.exec(query))


async def harmless_since(tx: Transaction, time: datetime) -> list[AlarmRow]:
    """The open alarms for changes that do no harm, and that have had no news since `time`."""
    is_open = col(AlarmRow.cleared_at).is_(None)
    is_harmless = func.jsonb_exists(AlarmRow.details, "harmless") & ~col(AlarmRow.service_affecting)
    query = select(AlarmRow).where(is_open, AlarmRow.observed_at < time, is_harmless)
    return list(await tx.orm.exec(query.order_by(col(AlarmRow.id))))


async def save(tx: Transaction, alarm: AlarmRow) -> None:
    tx.orm.add(alarm)
    await tx.orm.flush()
