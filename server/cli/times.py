"""Times in flags and in output."""

import re
from datetime import UTC, datetime, timedelta

from server.errors import BadInputError

_UNIT_SECONDS = {
    name: seconds
    for names, seconds in (
        ("s sec secs second seconds", 1),
        ("m min mins minute minutes", 60),
        ("h hr hrs hour hours", 3_600),
        ("d day days", 86_400),
        ("w week weeks", 604_800),
    )
    for name in names.split()
}
_AMOUNT = rf"(\d{{1,9}}(?:\.\d{{1,9}})?) ?({'|'.join(_UNIT_SECONDS)})(?![a-z]) ?"
_AGO = re.compile(rf"now|(?:now ?- ?|-)?(?:{_AMOUNT})+(?:ago)?")


def parsed_time(flag: str, text: str, now: datetime | None = None) -> datetime:
    """A date and time, or how long ago it was: `90m`, `1h30m`, `2 days ago`, `now-1w` or `now`."""
    from server.formats.text.arguments import parsed_moment

    # Letter case counts, since other tools take 1M for a month.
    if not _AGO.fullmatch(text.strip()):
        try:
            return parsed_moment(flag, text)
        except BadInputError as error:
            raise BadInputError(f"{error}. Or say how long ago, as 90m, 6h or 2d") from None
    now = now or datetime.now(UTC)
    seconds = sum(float(number) * _UNIT_SECONDS[unit] for number, unit in re.findall(_AMOUNT, text))
    return now - timedelta(seconds=min(seconds, now.timestamp()))


def absolute(text: str | None) -> str | None:
    """For a flag that is handed on as text: a relative time is spelt out, and any other kept."""
    return parsed_time("", text).isoformat() if text and _AGO.fullmatch(text.strip()) else text


def time_range(since: str | None, until: str | None) -> tuple[datetime | None, datetime | None]:
    """The values of --since and --until."""
    now = datetime.now(UTC)
    first = None if since is None else parsed_time("--since", since, now)
    last = None if until is None else parsed_time("--until", until, now)
    if first and last and first >= last:
        raise BadInputError("--since is not before --until; swap them")
    return first, last


def time_text(time: datetime | float) -> str:
    """To the second. A number is in Unix seconds."""
    moment = time if isinstance(time, datetime) else datetime.fromtimestamp(time, UTC)
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
