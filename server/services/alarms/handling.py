"""What people and their systems do with alarms: read, acknowledge, comment and clear."""

import re
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta

from server.errors import BadInputError, NotFoundError
from server.records.alarms import AlarmAction
from server.services.alarms.writer import TOPIC, Actor, AlarmWriter, open_writer
from server.services.core import feed
from server.services.core.paging import Page, check_first, counter, page_of, read_cursor
from server.services.core.runtime import Runtime
from server.services.core.selection import check_range
from server.store import alarms
from server.store.alarms import AlarmFilter
from server.store.tables.alarms import AlarmRow

Change = Callable[[AlarmWriter, AlarmRow], Awaitable[None]]

_LONGEST_TEXT = 2_000
_MOST_COMMENTS = 200


@dataclass(frozen=True)
class AlarmChange:
    cursor: str
    action: AlarmAction
    alarm: AlarmRow


def number_of(text: str) -> int:
    """An id as it is stored. Text that can be none gives 0, which matches nothing."""
    return int(text) if re.fullmatch("[1-9][0-9]{0,17}", text) else 0


def last_id(after: str | None) -> int | None:
    cursor = read_cursor(after, tuple[Annotated[int, Meta(ge=0, lt=1 << 62)]])
    return cursor[0] if cursor else None


def checked_text(text: str, argument: str, longest: int = _LONGEST_TEXT) -> str:
    if not text.strip() or len(text) > longest or "\0" in text:
        raise BadInputError(f"{argument}: give 1 to {longest:,} characters, with no NUL")
    return text


def actor(user: str | None, system: str | None, caller: str) -> Actor:
    """With no user named, the token's name stands in."""
    user = checked_text(user, "user", 255) if user else caller
    return Actor(user, checked_text(system, "system", 255) if system else None)


async def list_alarms(
    runtime: Runtime, wanted: AlarmFilter, first: int, after: str | None = None, offset: int = 0
) -> Page[AlarmRow]:
    check_first(runtime.settings, first)
    check_range(wanted.since, wanted.until, "filter")
    async with runtime.database.read() as tx:
        rows = await alarms.find(tx, wanted, before=last_id(after), offset=offset, limit=first + 1)
    count = counter(runtime, alarms.count, wanted)
    return page_of(rows, first, lambda alarm: [alarm.id], count)


async def find_alarms(runtime: Runtime, ids: Sequence[str]) -> dict[str, AlarmRow]:
    async with runtime.database.read() as tx:
        rows = await alarms.find(tx, AlarmFilter(ids=list(map(number_of, ids))))
    return {str(alarm.id): alarm for alarm in rows}


async def change_alarms(
    runtime: Runtime, patterns: Sequence[AlarmFilter], *changes: Change
) -> list[AlarmRow]:
    """Change, all or none, the alarms that match any of the patterns."""
    most = runtime.settings.max_page_size
    async with open_writer(runtime) as writer:
        chosen: dict[int, AlarmRow] = {}
        for pattern in patterns:
            chosen |= {row.id: row for row in await alarms.find(writer.tx, pattern, limit=most + 1)}
            runtime.settings.check("max_page_size", len(chosen), "alarms at once", "match fewer")
        for alarm in chosen.values():
            for change in changes:
                await change(writer, alarm)
    return list(chosen.values())


async def change_alarm(runtime: Runtime, alarm: str, *changes: Change) -> AlarmRow:
    changed = await change_alarms(runtime, [AlarmFilter(ids=[number_of(alarm)])], *changes)
    if not changed:
        raise NotFoundError(f"id: there is no alarm {alarm[:40]!r}")
    return changed[0]


def commenting(text: str, by: Actor, *, once: bool = False) -> Change:
    """With `once`, a comment that the alarm has already is not added again."""
    checked_text(text, "comment")

    async def comment(writer: AlarmWriter, alarm: AlarmRow) -> None:
        texts = [step.text for step in alarm.history if step.action is AlarmAction.COMMENTED]
        if once and text in texts:
            return
        if len(texts) >= _MOST_COMMENTS:
            raise BadInputError(f"comment: alarm {alarm.id} has its {_MOST_COMMENTS} comments")
        await writer.comment(alarm, text, by)

    return comment


async def alarm_changes(runtime: Runtime, after: str | None) -> AsyncIterator[AlarmChange]:
    async for entries in feed.follow(runtime, [TOPIC], await feed.start_of(runtime, TOPIC, after)):
        found = await find_alarms(runtime, [entry.subject for entry in entries])
        for entry in entries:
            yield AlarmChange(str(entry.id), AlarmAction(entry.kind), found[entry.subject])
