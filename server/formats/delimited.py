"""Splits the lines of a CSV, TSV or space-separated file into cells."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence

from server.records import Rejected

SPACES = " "
_DELIMITERS = ("\t", ";", "|", ",")
_DECLARATION = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_COMMENT_MARKS = ("#", "%", "//")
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
    lines: Iterable[tuple[int, str]], delimiter: str
) -> Iterator[tuple[int, list[str]] | Rejected]:
    """The rows that hold anything, each with its first line's number."""
    source = iter(lines)
    ahead: deque[tuple[int, str]] = deque()
    while numbered := (ahead.popleft() if ahead else next(source, None)):
        number, line = numbered
        if is_comment(line, delimiter):
            continue
        cells = _cells(line, delimiter)
        if cells is None:
            while len(ahead) < _LINES_IN_A_CELL and (following := next(source, None)):
                ahead.append(following)
            cells = _across_lines(line, ahead, delimiter)
        if cells is None:
            yield Rejected(number, "a quote is opened and never closed")
        elif any(cells):
            yield number, cells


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


def _across_lines(line: str, ahead: deque[tuple[int, str]], delimiter: str) -> list[str] | None:
    joined = line
    for count, (_, following) in enumerate(ahead, 1):
        joined += "\n" + following
        if cells := _cells(joined, delimiter, strict=True):
            for _ in range(count):
                ahead.popleft()
            return cells
    # Most tab-separated files quote nothing, so there a lone quote is just a character.
    return split(line, delimiter) if delimiter == "\t" else None
