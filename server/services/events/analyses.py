"""Saved analyses: the state of an exploration, to be reopened by its id."""

import dataclasses
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from typing import Any

import msgspec
from pydantic.alias_generators import to_camel

from server.engine.similarity.scores import TimePeriod, Weights
from server.errors import BadInputError, NotFoundError
from server.formats.text.values import quoted
from server.services.core.paging import Page, check_first, counter, page_of, read_cursor
from server.services.core.runtime import Runtime
from server.services.events.filters import EventFilter, conditions_of
from server.services.layouts.similarity.graph import check_tuning
from server.store import analyses as store

_LONGEST = {"title": 200, "note": 20_000}


@dataclass(frozen=True)
class Draft:
    title: str
    note: str
    filter: EventFilter
    weights: Weights
    period: TimePeriod
    threshold: float
    selected: Sequence[str]


@dataclass(frozen=True)
class Analysis:
    id: str
    created_at: datetime
    updated_at: datetime
    title: str
    note: str
    filter: dict[str, Any]
    weights: Weights
    period: TimePeriod
    threshold: float
    selected: list[str]

    @classmethod
    def of(cls, row: store.StoredAnalysis) -> "Analysis":
        weights, period = Weights(**row.content["weights"]), TimePeriod[row.content["period"]]
        content: dict[str, Any] = row.content | {"weights": weights, "period": period}
        return cls(row.id, row.created_at, row.updated_at, **content)


async def create_analysis(runtime: Runtime, draft: Draft) -> Analysis:
    content = await _checked(runtime, draft)
    async with runtime.database.write() as tx:
        return Analysis.of(await store.insert(tx, secrets.token_hex(8), content))


async def replace_analysis(runtime: Runtime, id: str, draft: Draft) -> Analysis:
    content = await _checked(runtime, draft)
    async with runtime.database.write() as tx:
        if (row := await store.update(tx, id, content)) is None:
            raise _unknown(id)
    return Analysis.of(row)


async def delete_analysis(runtime: Runtime, id: str) -> None:
    async with runtime.database.write() as tx:
        if not await store.delete(tx, id):
            raise _unknown(id)


async def find_analysis(runtime: Runtime, id: str) -> Analysis | None:
    async with runtime.database.read() as tx:
        row = await store.find(tx, id)
    return None if row is None else Analysis.of(row)


async def list_analyses(runtime: Runtime, first: int, after: str | None) -> Page[Analysis]:
    check_first(runtime.settings, first)
    async with runtime.database.read() as tx:
        rows = await store.newest(tx, read_cursor(after, tuple[datetime, str]), first + 1)
    count = counter(runtime, store.count)
    return page_of(list(map(Analysis.of, rows)), first, lambda it: (it.created_at, it.id), count)


async def _checked(runtime: Runtime, draft: Draft) -> dict[str, Any]:
    check_tuning(draft.weights, draft.threshold, "input.")
    for name, longest in _LONGEST.items():
        if len(getattr(draft, name)) > longest:
            raise BadInputError(f"input.{name}: it is too long; use at most {longest:,} characters")
    runtime.settings.check(
        "max_similarity_events", len(draft.selected), "input.selected", "select fewer"
    )
    await conditions_of(runtime, draft.filter, "input.filter")
    return dict(_as_input(draft))


def _as_input(value: Any) -> Any:
    """The JSON that a client would send for a value, so that it can send it again."""
    if dataclasses.is_dataclass(value):
        return {to_camel(name): _as_input(v) for name, v in vars(value).items() if v is not None}
    if isinstance(value, list | tuple):
        return list(map(_as_input, value))
    return value.name if isinstance(value, Enum) else msgspec.to_builtins(value)


def _unknown(id: str) -> NotFoundError:
    return NotFoundError(f"id: there is no analysis {quoted(id)}; `analyses` lists the saved ones")
