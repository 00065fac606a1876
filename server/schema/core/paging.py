"""What every paged list has. A connection type adds `nodes`, and is served from a `Page`."""

from typing import Any

import strawberry

from server.services.core.paging import Page


@strawberry.type
class PageInfo:
    """Where a page ends."""

    has_next_page: bool
    """More rows follow."""
    end_cursor: str | None
    """Pass it as `after` to get the next page. Null on an empty page."""


@strawberry.type
class Connection:
    page_info: PageInfo
    """Where this page ends."""

    @strawberry.field
    @staticmethod
    async def total_count(page: strawberry.Parent[Page[Any]]) -> int:
        """The rows of all pages together."""
        return min(await page.count(), 2**31 - 1)
