"""Tells how a table lays its series out, from its header and its first rows."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto

from server.errors import BadInputError
from server.formats.series.units import split_unit
from server.formats.text import values
from server.formats.text.headers import plain_name
from server.formats.text.table import Table
from server.formats.text.times import parse_time

COLUMNS = {
    "time": (
        *("timestamp", "datetime", "date", "year", "month", "week", "day"),
        *("hour", "datum", "fecha", "period", "step", "position"),
    ),
    "series": ("layer", "id", "name", "key", "category", "probe", "instance", "asn", "label"),
    "value": ("count", "amount", "total"),
    "values": (),
}
_FIRST_EPOCH = 1e7  # smaller numbers are years or plain positions; 20240131 is a date


class TableForm(Enum):
    LONG = auto()
    """A row is one series at one time."""
    WIDE = auto()
    """A row is one time, and each column of numbers a series."""
    TURNED = auto()
    """A row is one series, and the header holds the times."""
    LISTS = auto()
    """A row is one series, with a JSON list of its values."""


@dataclass(frozen=True)
class Shape:
    form: TableForm
    values: list[int]
    series: tuple[int, ...] = ()
    time: int = -1
    timed: bool = False
    month: int | None = None
    """Where `time` is a year, the column that numbers its months."""


def find_shape(table: Table, options: Mapping[str, str]) -> Shape:
    """`options` may name the `timeColumn`, `seriesColumn` and `valueColumn`."""
    time, series, value = (
        _chosen(table, options, f"{role}Column") for role in ("time", "series", "value")
    )
    columns = [c for c in range(len(table.header)) if any(_cells(table, c)) or table.header[c]]
    texts = [c for c in columns if not _mostly(_is_number, _cells(table, c))]
    known = tuple(series or _known(table, "series"))
    if any(cell.startswith("[") for c in _known(table, "values") for cell in _cells(table, c)):
        return Shape(TableForm.LISTS, _known(table, "values"), known)
    dated = [c for c in columns if _is_date(table.header[c])]
    if not time and len(dated) > 1 and len(dated) * 2 >= len(columns):
        return Shape(TableForm.TURNED, dated, known or tuple(texts[:1]), timed=True)
    when = (time or _time_column(table, columns, texts))[0]
    timed, month = _is_timed(table, when), _month_column(table, when)
    texts = [c for c in texts if c != when]
    numbers = [c for c in columns if c not in (when, month, *texts)]
    times = _cells(table, when)
    repeats = month is None and len(set(times)) < len(times)
    long = series or (texts and (repeats or len(numbers) < 2 or set(known) & set(texts)))
    if not long and not (known and (repeats or "value" in table.columns)):
        return Shape(TableForm.WIDE, _some(table, value or numbers), (), when, timed, month)
    series = series or [c for c in known if c != when] or texts[:1]
    value = value or _known(table, "value") or [c for c in numbers if c not in series]
    if len(_some(table, value)) > 1:
        names = ", ".join(values.quoted(table.header[c]) for c in value[:10])
        raise BadInputError(f"valueColumn: the values could be any of {names}; name one")
    return Shape(TableForm.LONG, value, tuple(series), when, timed, month)


def _chosen(table: Table, options: Mapping[str, str], option: str) -> list[int]:
    if option not in options:
        return []
    positions = {plain_name(name): c for c, name in enumerate(table.header)}
    text = options[option]
    names = [text] if text in table.header else text.split(",")
    for name in names:
        if name not in table.header and plain_name(name) not in positions:
            raise BadInputError(
                f"{option}: the table has no column {values.quoted(name)}; {_header(table)}"
            )
    return [table.header.index(n) if n in table.header else positions[plain_name(n)] for n in names]


def _known(table: Table, role: str) -> list[int]:
    return [table.columns[role]] if role in table.columns else []


def _time_column(table: Table, columns: list[int], texts: list[int]) -> list[int]:
    if "time" in table.columns:
        return _known(table, "time")
    found = [c for c in columns if _mostly(_is_date, _cells(table, c)) and (c in texts or c == 0)]
    found = found or [c for c in columns if plain_name(table.header[c]) in ("x", "t", "index")]
    if not found:
        raise BadInputError(f"timeColumn: no column holds times, so name one; {_header(table)}")
    return found


def _is_timed(table: Table, column: int) -> bool:
    cells = _cells(table, column)
    if table.counts_days(column) or not _mostly(_is_number, cells):
        return True
    counted = plain_name(table.header[column]) in ("step", "position", "x", "t", "index")
    return _mostly(_is_date, cells) and not counted


def _month_column(table: Table, time: int) -> int | None:
    names = [plain_name(name) for name in table.header]
    if names[time] == "year" and "month" in names:
        return names.index("month")
    return None


def _some(table: Table, columns: list[int]) -> list[int]:
    if not columns:
        raise BadInputError(f"valueColumn: no column holds numbers; {_header(table)}")
    return columns


def _header(table: Table) -> str:
    return "its columns are " + ", ".join(map(values.quoted, table.header[:12]))


def _cells(table: Table, column: int) -> list[str]:
    cells = list(table.sample_of(column))[:2000]
    return [cell for cell in cells if cell != "NA" and not values.is_missing(cell)]


def _mostly(test: Callable[[str], bool], cells: Iterable[str]) -> bool:
    passed = list(map(test, cells))
    return 2 * sum(passed) >= len(passed)


def _is_number(cell: str) -> bool:
    try:
        values.parse_number(split_unit(cell)[0], ".")
    except ValueError:
        return False
    return True


def _is_date(cell: str) -> bool:
    if _is_number(cell):
        number = values.parse_number(split_unit(cell)[0], ".")
        return number >= _FIRST_EPOCH or (cell.isdecimal() and 1000 <= number < 2200)
    try:
        parse_time(cell, True, historic=True)
    except ValueError:
        return False
    return True
