"""Times in flags and in output."""

from datetime import UTC, datetime

from server.errors import BadInputError


def time_range(since: str | None, until: str | None) -> tuple[datetime | None, datetime | None]:
    """The values of --since and --until."""
    from server.formats.text.arguments import parsed_moment

    first = None if since is None else parsed_moment("--since", since)
    last = None if until is None else parsed_moment("--until", until)
    if first and last and first >= last:
        raise BadInputError("--since is not before --until; swap them")
    return first, last


def time_text(time: datetime | float) -> str:
    """To the second. A number is in Unix seconds."""
    moment = time if isinstance(time, datetime) else datetime.fromtimestamp(time, UTC)
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
