"""Numbers and AS numbers as people write them.

Each parser raises `ValueError` with a message that can be shown as it is.
"""

import math
import re
from collections.abc import Iterable

MAX_ASN = 2**32 - 1

LONGEST_CELL = 400  # the patterns below could take minutes on a cell of megabytes
_HIGHEST_ASDOT = 9  # no registry has numbers beyond, so 20.965 means 20965
_MISSING = frozenset(("", "-", "?", "n/a", "#n/a", "nan", "none", "null", "\\n"))
_ASN = re.compile(r"(ASN?[ -]?)?(\d{1,10})(?:\.(\d{1,5}))?", re.IGNORECASE | re.ASCII)
_EXPONENT = re.compile(r"(\d)\.(\d*)E\+?0?(\d)", re.IGNORECASE | re.ASCII)
_NARROWED = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""East Asian keyboards type these full-width forms of ASCII."""
PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?", re.ASCII),
}
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_GROUP_SPACE = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3}(\D|$))")


def is_missing(text: str) -> bool:
    """Whether a cell says that it has no value. `NA` is not among these: it is Namibia."""
    return text.strip().lower() in _MISSING


def narrowed(text: str) -> str:
    return text if text.isascii() else text.translate(_NARROWED)


def parse_asn(text: str) -> int:
    """`3333`, `AS3333`, asdot (`3.14`), or `3333.0` as tools write a column that has gaps."""
    if match := _EXPONENT.fullmatch(text.strip()):
        digits, size = match[1] + match[2], int(match[3]) + 1
        if len(digits) < size:
            raise ValueError(
                f"{quoted(text)} is not an AS number, as a spreadsheet has rounded it; "
                "format the column as text"
            )
        text = text if digits[size:].strip("0") else digits[:size]
    if match := _ASN.fullmatch(narrowed(text).strip()):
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
    plain = text.strip() if len(text) <= LONGEST_CELL else ""
    if decimal == "," or not PLAIN_NUMBER.fullmatch(plain):
        plain = _GROUP_SPACE.sub("", narrowed(plain)).replace("\u2212", "-")
        mark = _decimal_mark(plain) or decimal
        if mark is None and "," in plain and _EITHER_WAY.fullmatch(plain):
            raise ValueError(
                f"the comma in {quoted(text)} may mark decimals or thousands; "
                "write numbers with a decimal point and no separators"
            )
        if mark and _GROUPED[mark].fullmatch(plain):
            plain = plain.replace("," if mark == "." else ".", "")
        plain = plain.replace(",", ".")
    if not PLAIN_NUMBER.fullmatch(plain) or not math.isfinite(number := float(plain)):
        raise ValueError(f"{quoted(text)} is not a finite number")
    return number


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the telling cells of a column show; None if none tells."""
    marks = [_decimal_mark(cell) for cell in cells if "," in cell or "." in cell]
    points, commas = marks.count("."), marks.count(",")
    return None if points == commas else "." if points > commas else ","


def points_group(cells: Iterable[str]) -> bool:
    """Whether `1.200` stands beside `30`. Decimals would be `1.2`, or else `30.000`."""
    pointed, has_whole = [], False
    for cell in cells:
        pointed += [cell] * ("." in cell)
        has_whole |= cell.isdecimal() and 0 < int(cell[:4]) < 1000
    is_grouped = all(map(_EITHER_WAY.fullmatch, pointed))
    return has_whole and is_grouped and any(cell.endswith("0") for cell in pointed)


def _decimal_mark(text: str) -> str | None:
    if len(text) > LONGEST_CELL or _EITHER_WAY.fullmatch(text):
        return None
    for mark, grouped in _GROUPED.items():
        if grouped.fullmatch(text):
            return mark
        if mark in text and PLAIN_NUMBER.fullmatch(text.replace(mark, ".")):
            return mark
    return None


def quoted(text: str) -> str:
    """A value as a message shows it."""
    return repr(text if len(text) <= 60 else text[:60] + "…")
