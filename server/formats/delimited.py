"""Splits the lines of a CSV, TSV or space-separated file into cells."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from server.records import Rejected

SPACES = " "
_DELIMITERS = ("\t", ";", "|", ",")
_DECLARATION = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_COMMENT_MARKS = ("#", "%", "//")
_COMMENT_LINE = re.compile(r'\n[ "]*[#%/;]')
_CHUNK = 64
_LINES_IN_A_CELL = 20
_DEFUSED_FORMULA = re.compile(r"'+[=+\-@\t\r]")


def is_comment(line: str, delimiter: str) -> bool:
    line = line.lstrip(' "')
    return line.startswith(_COMMENT_MARKS) or (delimiter != ";" and line.startswith(";"))


def find_delimiter(lines: Sequence[str]) -> str:
    """The delimiter that gives the most lines one and the same number of cells."""
    if lines and (declared := _DECLARATION.fullmatch(lines[0])):
        return declared[1]

    def agreement(delimiter: str) -> int:
        widths = Counter(len(split(line, delimiter)) for line in rows)
        return max((count for width, count in widths.items() if width > 1), default=0)

    rows = [line for line in lines if line.strip() and not is_comment(line, ";")]
    rows = [line for line in rows if not line.startswith("; ")][:200]
    best = max(_DELIMITERS, key=agreement)
    return best if 2 * agreement(best) >= agreement(SPACES) else SPACES


def split(line: str, delimiter: str) -> list[str]:
    """The trimmed cells of one line. A quote that is never closed is taken as it stands."""
    return _cells(line, delimiter) or [cell.strip() for cell in line.split(delimiter)]


def split_rows(
    lines: Iterable[str], delimiter: str, first_line: int = 1
) -> Iterator[tuple[int, list[str]] | Rejected]:
    """The rows that hold anything, each with its first line's number."""
    source = iter(lines)
    ahead: deque[str] = deque()
    number = first_line
    while True:
        ahead.extend(islice(source, _CHUNK))
        if not ahead:
            return
        if rows := _plain_rows(ahead, delimiter):
            yield from enumerate(rows, number)
            number += len(ahead)
            ahead.clear()
            continue
        end = number + len(ahead)
        while number < end:
            line, start = ahead.popleft(), number
            number += 1
            cells = [] if is_comment(line, delimiter) else _cells(line, delimiter)
            if cells is None:
                ahead.extend(islice(source, max(0, _LINES_IN_A_CELL - len(ahead))))
                cells, taken = _across_lines(line, ahead, delimiter)
                number += taken
            if cells is None:
                yield Rejected(start, "a quote is opened and never closed")
            elif any(cells):
                yield start, cells


def _plain_rows(lines: Sequence[str], delimiter: str) -> list[list[str]] | None:
    """A chunk split at the speed of C, unless one of its lines needs care."""
    text = "\n" + "\n".join(lines)
    if _COMMENT_LINE.search(text) or ("'" in text and _DEFUSED_FORMULA.search(text)):
        return None
    if delimiter == SPACES:
        rows = [] if '"' in text else list(map(str.split, lines))
    else:
        try:
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            return None
        if not text.isascii() or " " in text or (delimiter != "\t" and "\t" in text):
            rows = [list(map(str.strip, cells)) for cells in rows]
    return rows if len(rows) == len(lines) and all(map(any, rows)) else None


def _cells(line: str, delimiter: str, *, strict: bool = False) -> list[str] | None:
    """None if the line ends inside quotes."""
    if '"' not in line:
        cells = line.split(None if delimiter == SPACES else delimiter)
    else:
        if delimiter == SPACES:
            line = line.strip().replace("\t", " ")
        reader = csv.reader([line, ""], delimiter=delimiter, skipinitialspace=True, strict=strict)
        try:
            cells = next(reader)
        except csv.Error:
            return None
        if reader.line_num > 1:
            return None
    if "'" in line:  # exports put an apostrophe before what a spreadsheet would run
        cells = [cell[1:] if _DEFUSED_FORMULA.match(cell) else cell for cell in cells]
    return [cell.strip() for cell in cells]


def _across_lines(line: str, ahead: deque[str], delimiter: str) -> tuple[list[str] | None, int]:
    """The cells of a row that goes on below, and how many lines of `ahead` it used up."""
    joined = line
    for count, following in enumerate(islice(ahead, _LINES_IN_A_CELL), 1):
        joined += "\n" + following
        if cells := _cells(joined, delimiter, strict=True):
            for _ in range(count):
                ahead.popleft()
            return cells, count
    # Most tab-separated files quote nothing, so there a lone quote is just a character.
    return split(line, delimiter) if delimiter == "\t" else None, 0
