"""Times as people write them. Faults raise `ValueError` with a message that can be shown."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from server.formats.text.values import LONGEST_CELL, PLAIN_NUMBER, narrowed, quoted
from server.records import LATEST_TIME

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:T|\b)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([AP])\.?M\.?)?"
    r"\s*(?:Z|UTC?|GMT)?\s*(?:([+-])(\d\d?):?(\d\d)?(?!\d))?",
    re.IGNORECASE | re.ASCII,
)
_SPREADSHEET_DAYS = re.compile(r"[2-7]\d{4}[.,]0*+\d+")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)(?!\d)", re.ASCII)
_SPREADSHEET_EPOCH = 25_569
"""The day number that spreadsheets give to 1 January 1970."""
_ZONES_BY_HOURS = {
    -10: "HST", -9: "AKST", -8: "PST AKDT", -7: "MST PDT", -6: "MDT", -5: "EST CDT", -4: "EDT",
    -3.5: "NST", -3: "ADT BRT ART", -2.5: "NDT", 0: "WET", 1: "CET MET MEZ BST WEST WAT",
    2: "CEST MEST MESZ EET SAST CAT", 3: "EEST MSK EAT IDT", 5: "PKT", 7: "WIB ICT",
    8: "HKT SGT AWST WITA", 9: "JST KST WIT", 9.5: "ACST", 10: "AEST", 10.5: "ACDT", 11: "AEDT",
    12: "NZST", 13: "NZDT",
}  # fmt: skip
_ZONES = {
    name: timezone(timedelta(hours=hours))
    for hours, names in _ZONES_BY_HOURS.items()
    for name in names.split()
}
_SHARED_ZONE_NAMES = ("CST", "IST", "AST")
"""Chicago or China; India, Israel or Ireland; the Atlantic or Arabia."""
_ZONE_NAME = re.compile(rf"\b(?:{'|'.join([*_ZONES, *_SHARED_ZONE_NAMES])})\b")
_UTC_OR_OFFSET = re.compile(r"\dZ\b|\b(?:UTC?|GMT)\b|\d:\d\d\S* ?(?:[AP]M )?[+-]\d")


class AmbiguousTimeError(ValueError):
    """The text is a time, but could be either of two."""


@lru_cache(maxsize=4096)
def parse_time(
    text: str, day_first: bool | None = None, *, historic: bool = False, zone: tzinfo | None = None
) -> float:
    """Unix seconds from an epoch count (s, ms, µs or ns) or a date.

    `day_first` settles `03/04/2024`. The time must lie from 1970 to 2099 unless `historic`,
    which also reads four digits as a year. A date with no offset is in `zone`, else in the zone
    that it names, else in UTC.
    """
    if _SPREADSHEET_DAYS.fullmatch(text):
        raise ValueError(
            f"{quoted(text)} looks like a spreadsheet's count of days; format the column as dates"
        )
    plain = narrowed(text).strip() if len(text) <= LONGEST_CELL else ""
    try:
        seconds = _seconds(plain, day_first, historic, zone)
    except AmbiguousTimeError as error:
        raise AmbiguousTimeError(f"{quoted(text)} {error}") from None
    except (ValueError, OverflowError):
        raise ValueError(
            f"{quoted(text)} is not a time; write it as 2024-12-31T23:59:00Z or in Unix seconds"
        ) from None
    if not (-6e10 < seconds < 2e11 if historic else 0 <= seconds < LATEST_TIME):
        raise ValueError(f"the time {quoted(text)} is too far in the past or the future")
    return seconds


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """The order of day and month that some date of a column gives away; None if none does."""
    for cell in cells:
        if match := _DAY_AND_MONTH.match(cell):
            first, second = int(match[1]), int(match[3])
            if (first > 12) != (second > 12):
                return first > 12
    return None


def states_zone(text: str) -> bool:
    return bool(_UTC_OR_OFFSET.search(text) or _ZONE_NAME.search(text))


def from_spreadsheet_days(days: float) -> float:
    """To the second, since a spreadsheet prints too few decimals for more."""
    return float(round((days - _SPREADSHEET_EPOCH) * 86_400))


def _seconds(text: str, day_first: bool | None, historic: bool, zone: tzinfo | None) -> float:
    if historic and re.fullmatch(r"\d{4}", text):
        text += "-01-01"
    elif re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d{6})?", text):
        text = f"{text[:8]}T{text[8:] or '00'}"
    elif PLAIN_NUMBER.fullmatch(count := text.replace(",", ".")):
        number = float(count)
        return number / next((unit for unit in (1, 1e3, 1e6) if abs(number) < 1e11 * unit), 1e9)
    named = _ZONE_NAME.search(text)
    bare = " ".join(_ZONE_NAME.sub(" ", text).replace("()", "").split()) if named else text
    try:
        moment = datetime.fromisoformat(bare)
    except ValueError:
        moment = _spelt_out(bare, day_first)
    if moment.tzinfo:
        return moment.timestamp()
    if named and not (zone := zone or _ZONES.get(named[0])):
        raise AmbiguousTimeError(
            f"is a time in {named[0]}, which names several zones; write its offset"
        )
    return moment.replace(tzinfo=zone or UTC).timestamp()


def _spelt_out(text: str, day_first: bool | None) -> datetime:
    clock = _CLOCK.search(text)
    date = _WEEKDAY.sub("", _CLOCK.sub(" ", text, count=1)).strip(" ,")
    midnight = datetime(*_year_month_day(date, day_first), tzinfo=UTC).replace(tzinfo=None)
    if clock is None:
        return midnight
    hour, minute, second, fraction, half, sign, zone_hours, zone_minutes = clock.groups("")
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    is_zoned = sign or re.search("Z|UT|GMT", clock[0], re.IGNORECASE)
    return midnight.replace(
        hour=int(hour) % 12 + 12 * (half.upper() == "P") if half else int(hour),
        minute=int(minute),
        second=int(second or 0),
        microsecond=int(fraction[:6].ljust(6, "0")),
        tzinfo=timezone(-offset if sign == "-" else offset) if is_zoned else None,
    )


def _year_month_day(date: str, day_first: bool | None) -> tuple[int, int, int]:
    if match := _DAY_AND_MONTH.fullmatch(date):
        first, second, year = int(match[1]), int(match[3]), _year(match[4])
        if first > 12 or second > 12 or first == second:
            day_first = first > 12
        elif day_first is None and match[2] != ".":  # dotted dates put the day first everywhere
            raise AmbiguousTimeError(
                "may have the day or the month first; write dates as 2024-12-31"
            )
        return (year, first, second) if day_first is False else (year, second, first)
    parts = re.split(r"[\s,./-]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", date.lower()))
    months = [_MONTHS.index(part[:3]) + 1 for part in parts if part[:3] in _MONTHS]
    numbers = [part for part in parts if part[:3] not in _MONTHS]
    if len(months) > 1 or len(parts) not in (2, 3):
        raise ValueError
    if len(numbers[0]) == 4:
        month, day, *_ = (*months, *map(int, numbers[1:]), 1)
        return int(numbers[0]), month, day
    if not months or (len(numbers) == 1 and len(numbers[0]) != 4):
        raise ValueError
    return _year(numbers[1]), months[0], int(numbers[0])


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) > 2 else year + (1900 if year >= 69 else 2000)
