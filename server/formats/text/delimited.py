"""Splits the lines of a CSV, TSV or space-separated file into cells."""

import csv
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, repeat
from typing import TypeVar

from server.records import Rejected

_Item = TypeVar("_Item")

SPACES = " "
_DELIMITERS = ("\t", ";", "|", ",")
_DECLARATION = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_COMMENT = re.compile(r'[ "]*(#(?!N/A|[A-Z/0]+[!?])|%|//|```)')  # `#REF!` is a spreadsheet's cell
_COMMENT_LINE = re.compile(r'\n[ "]*[#%/;`]')
_GROUP_LINES, _GROUP_BYTES = 1024, 1 << 20
"""Lines are split in groups of this size, which is quicker than one by one and bounds memory."""
LINES_IN_A_CELL = 20
"""A quote that has not closed within this many lines is taken for a stray one."""
_DEFUSED_FORMULA = re.compile(r"'+[=+\-@\t\r]")


Cells = tuple[int, Sequence[str]] | Rejected
"""A row with the number of its first line."""


@dataclass(frozen=True)
class RowBlock:
    """Rows of one width on consecutive lines. Kept as columns, they cost no object each."""

    first_line: int
    columns: Sequence[Sequence[str]]

    def __iter__(self) -> Iterator[Cells]:
        return enumerate(zip(*self.columns, strict=True), self.first_line)


def is_comment(line: str, delimiter: str) -> bool:
    """A spreadsheet may have quoted a comment; but with other cells beside it, that is a value."""
    if line.startswith('"') and line[1:].partition('"')[2].strip(' ",;|\t'):
        return False
    return bool(_COMMENT.match(line)) or (delimiter != ";" and line.lstrip().startswith(";"))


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
) -> Iterator[RowBlock | list[Cells]]:
    """The rows that hold anything, in groups."""
    source = iter(lines)
    ahead: deque[str] = deque()
    number = first_line
    while True:
        ahead.extend(take(source, len, _GROUP_LINES, _GROUP_BYTES))
        if not ahead:
            return
        columns = _plain_columns(ahead, delimiter)
        if columns or not any(ahead):
            yield RowBlock(number, columns)
            number += len(ahead)
            ahead.clear()
            continue
        rows: list[Cells] = []
        end = number + len(ahead)
        while number < end:
            line, start = ahead.popleft(), number
            number += 1
            cells = [] if is_comment(line, delimiter) else _cells(line, delimiter)
            if cells is None:
                ahead.extend(islice(source, max(0, LINES_IN_A_CELL - len(ahead))))
                cells, taken = _across_lines(line, ahead, delimiter)
                number += taken
            if cells is None:
                rows.append(Rejected(start, "a quote is opened and never closed"))
            elif any(cells):
                rows.append((start, cells))
        yield rows


def take(
    items: Iterator[_Item], size_of: Callable[[_Item], int], count: int, size: int
) -> list[_Item]:
    """The next `count` items or so, or fewer if they are large."""
    taken: list[_Item] = []
    while len(taken) < count and size > 0 and (few := list(islice(items, min(count, 16)))):
        taken += few
        size -= sum(map(size_of, few))
    return taken


def _plain_columns(lines: Sequence[str], delimiter: str) -> Sequence[Sequence[str]]:
    """Lines split at the speed of C; nothing if one of them needs care."""
    text = "\n".join(lines)
    if _COMMENT_LINE.search("\n" + text) or any(f"'{mark}" in text for mark in "=+-@\t"):
        return ()
    counts = set(map(str.count, lines, repeat(delimiter)))
    if '"' in text or len(counts) > 1:
        return ()
    cells, width = text.replace("\n", delimiter).split(delimiter), counts.pop() + 1
    if delimiter == SPACES and ("\t" in text or not all(cells)):
        return ()
    if not text.isascii() or any(space in text for space in " \t" if space != delimiter):
        cells = list(map(str.strip, cells))
    columns = [cells[position::width] for position in range(width)]
    return columns if all(columns[0]) else ()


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
    for count, following in enumerate(islice(ahead, LINES_IN_A_CELL), 1):
        joined += "\n" + following
        if cells := _cells(joined, delimiter, strict=True):
            for _ in range(count):
                ahead.popleft()
            return cells, count
    # Most tab-separated files quote nothing, so there a lone quote is just a character.
    return split(line, delimiter) if delimiter == "\t" else None, 0
