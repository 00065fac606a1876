"""Pages and their cursors. A cursor is the sort key of a page's last row, so it never slips."""

import base64
import binascii
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Concatenate, Generic, NamedTuple, ParamSpec, TypeVar

import msgspec

from server.errors import BadInputError
from server.services.core.runtime import Runtime
from server.settings import Settings
from server.store.database import Transaction

T = TypeVar("T")
P = ParamSpec("P")


class TimeCursor(NamedTuple):
    time: Annotated[datetime, msgspec.Meta(tz=True)]
    serial: Annotated[int, msgspec.Meta(ge=0, lt=1 << 62)]


@dataclass(frozen=True)
class PageInfo:
    has_next_page: bool
    end_cursor: str | None


@dataclass(frozen=True)
class Page(Generic[T]):
    nodes: list[T]
    page_info: PageInfo
    count: Callable[[], Awaitable[int]]
    """Counts the rows of all pages. It runs only when a client asks."""


def check_first(settings: Settings, first: int) -> None:
    if first < 0:
        raise BadInputError(f"first: {first} is negative; ask for 0 rows or more")
    settings.check("max_page_size", first, "first", "follow `endCursor` to the next page")


def read_cursor(after: str | None, shape: type[T]) -> T | None:
    """The sort key inside `after`, which must have the type `shape`."""
    if after is None:
        return None
    try:
        return msgspec.json.decode(base64.urlsafe_b64decode(after + "=="), type=shape)
    except (binascii.Error, ValueError, RecursionError, msgspec.MsgspecError):
        raise BadInputError("after: not a cursor of this list; pass a page's endCursor") from None


def counter(
    runtime: Runtime,
    query: Callable[Concatenate[Transaction, P], Awaitable[int]],
    *arguments: P.args,
    **keywords: P.kwargs,
) -> Callable[[], Awaitable[int]]:
    """A page's `count`, which runs a query of the store in a transaction of its own."""

    async def count() -> int:
        async with runtime.database.read() as tx:
            return await query(tx, *arguments, **keywords)

    return count


def page_of(
    rows: Sequence[T], first: int, key: Callable[[T], object], count: Callable[[], Awaitable[int]]
) -> Page[T]:
    """Make a page from up to `first + 1` rows. The one too many shows that more follow."""
    nodes = list(rows[:first])
    cursor = None
    if nodes:
        cursor = base64.urlsafe_b64encode(msgspec.json.encode(key(nodes[-1]))).decode().rstrip("=")
    return Page(nodes, PageInfo(len(rows) > first, cursor), count)
