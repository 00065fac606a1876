"""Numbers, times and AS numbers as people write them.

Each parser raises `ValueError` with a message that can be shown as it is.
"""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache

from server.records import LATEST_TIME

MAX_ASN = 2**32 - 1

_LONGEST = 400  # the patterns below could take minutes on a cell of megabytes
_HIGHEST_ASDOT = 9  # no registry has numbers beyond, so 20.965 means 20965
_MISSING = frozenset(("", "-", "?", "n/a", "#n/a", "nan", "none", "null", "\\n"))
_ASN = re.compile(r"(ASN?[ -]?)?(\d{1,10})(?:\.(\d{1,5}))?", re.IGNORECASE | re.ASCII)
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?", re.ASCII),
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(\D|$))")

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:T|\b)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([AP])\.?M\.?)?"
    r"\s*(?:Z|UTC?|GMT)?\s*(?:([+-])(\d\d?):?(\d\d)?(?!\d))?",
    re.IGNORECASE | re.ASCII,
)
_SPREADSHEET_DAYS = re.compile(r"[2-7]\d{4}[.,]0*+\d+")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)(?!\d)", re.ASCII)


def is_missing(text: str) -> bool:
    """Whether a cell says that it has no value. `NA` is not among these: it is Namibia."""
    return text.strip().lower() in _MISSING


def parse_asn(text: str) -> int:
    """`3333`, `AS3333`, asdot (`3.14`), or `3333.0` as tools write a column that has gaps."""
    if match := _ASN.fullmatch(text.strip()):
        marked, high, low = match[1], int(match[2]), match[3]
        if high <= MAX_ASN and (low is None or (not marked and not low.strip("0"))):
            return high
        if low and not marked and len(low) == 3 and (_HIGHEST_ASDOT < high < 1000 or low[0] == "0"):
            raise ValueError(f"{quoted(text)} is not an AS number; leave out thousands separators")
        if low and max(high, int(low)) < 2**16:
            return high << 16 | int(low)
    raise ValueError(f"{quoted(text)} is not an AS number from 0 to {MAX_ASN}")


def parse_number(text: str, decimal: str | None = None) -> float:
    """A finite number. `decimal`, a point or a comma, settles what `1,234` and `1.234` mean."""
    plain = text.strip() if len(text) <= _LONGEST else ""
    if decimal == "," or not _PLAIN_NUMBER.fullmatch(plain):
        plain = _GROUP_SPACE.sub("", plain).replace("\u2212", "-")
        mark = _decimal_mark(plain) or decimal
        if mark is None and "," in plain and _EITHER_WAY.fullmatch(plain):
            raise ValueError(
                f"the comma in {quoted(text)} may mark decimals or thousands; "
                "write numbers with a decimal point and no separators"
            )
        if mark and _GROUPED[mark].fullmatch(plain):
            plain = plain.replace("," if mark == "." else ".", "")
        plain = plain.replace(",", ".")
    if not _PLAIN_NUMBER.fullmatch(plain) or not math.isfinite(number := float(plain)):
        raise ValueError(f"{quoted(text)} is not a finite number")
    return number


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the telling cells of a column show; None if none tells."""
    marks = [_decimal_mark(cell) for cell in cells if "," in cell or "." in cell]
    points, commas = marks.count("."), marks.count(",")
    return None if points == commas else "." if points > commas else ","


def _decimal_mark(text: str) -> str | None:
    if len(text) > _LONGEST or _EITHER_WAY.fullmatch(text):
        return None
    for mark, grouped in _GROUPED.items():
        if grouped.fullmatch(text):
            return mark
        if mark in text and _PLAIN_NUMBER.fullmatch(text.replace(mark, ".")):
            return mark
    return None


@lru_cache(maxsize=4096)
def parse_time(text: str, day_first: bool | None = None, *, historic: bool = False) -> float:
    """Unix seconds from an epoch count (s, ms, µs or ns) or a date. No zone means UTC.

    `day_first` settles `03/04/2024`. The time must lie from 1970 to 2099 unless `historic`,
    which also reads four digits as a year.
    """
    if _SPREADSHEET_DAYS.fullmatch(text):
        raise ValueError(
            f"{quoted(text)} looks like a spreadsheet's count of days; format the column as dates"
        )
    try:
        seconds = _seconds(text.strip() if len(text) <= _LONGEST else "", day_first, historic)
    except _AmbiguousDateError:
        raise ValueError(
            f"{quoted(text)} may have the day or the month first; write dates as 2024-12-31"
        ) from None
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


def quoted(text: str) -> str:
    """A value as a message shows it."""
    return repr(text if len(text) <= 60 else text[:60] + "…")


class _AmbiguousDateError(Exception):
    pass


def _seconds(text: str, day_first: bool | None, historic: bool) -> float:
    if historic and re.fullmatch(r"\d{4}", text):
        text += "-01-01"
    elif re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d{6})?", text):
        text = f"{text[:8]}T{text[8:] or '00'}"
    elif _PLAIN_NUMBER.fullmatch(count := text.replace(",", ".")):
        number = float(count)
        return number / next((unit for unit in (1, 1e3, 1e6) if abs(number) < 1e11 * unit), 1e9)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = _spelt_out(text, day_first)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _spelt_out(text: str, day_first: bool | None) -> datetime:
    clock = _CLOCK.search(text)
    date = _WEEKDAY.sub("", _CLOCK.sub(" ", text, count=1)).strip(" ,")
    midnight = datetime(*_year_month_day(date, day_first), tzinfo=UTC)
    if clock is None:
        return midnight
    hour, minute, second, fraction, half, sign, zone_hours, zone_minutes = clock.groups("")
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    return midnight.replace(
        hour=int(hour) % 12 + 12 * (half.upper() == "P") if half else int(hour),
        minute=int(minute),
        second=int(second or 0),
        microsecond=int(fraction[:6].ljust(6, "0")),
        tzinfo=timezone(-offset if sign == "-" else offset),
    )


def _year_month_day(date: str, day_first: bool | None) -> tuple[int, int, int]:
    if match := _DAY_AND_MONTH.fullmatch(date):
        first, second, year = int(match[1]), int(match[3]), _year(match[4])
        if first > 12 or second > 12 or first == second:
            day_first = first > 12
        elif day_first is None and match[2] != ".":  # dotted dates put the day first everywhere
            raise _AmbiguousDateError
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
