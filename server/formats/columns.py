"""The paths file and the nodes file of a column layout, as PlotPaths divides its input."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import BinaryIO

from server.errors import BadInputError, TooLargeError
from server.formats.text import files
from server.formats.text.delimited import SPACES, split
from server.formats.text.table import TableRow, is_json, read_table
from server.formats.text.values import is_missing, quoted
from server.records import Rejected
from server.records.columns import NodeRecord
from server.records.graphs import MAX_ID_LENGTH

_ARROW = re.compile(r"\s*(?:-+>|→)\s*")
_NODE_COLUMNS = {
    "id": ("node", "node id", "address", "ip", "ip address"),
    "name": ("node name", "label", "hostname"),
    "column": ("column id", "column number", "group", "asn", "as", "as number", "country"),
    "column_name": ("group name", "as name"),
}
_UNDEFINED = ("?", "-1", "unknown", "undefined")
"""Further spellings of a column that is not known."""


def read_paths(stream: BinaryIO, *, max_bytes: int) -> list[tuple[str, ...] | Rejected]:
    """One path a line. The source starts a path, and most paths start or end there."""
    reader, rows, size = files.as_utf8(stream), [], 0
    if is_json(reader.peek(files.BLOCK)):
        raise BadInputError("The file is JSON. Write one path a line, or send the paths inline.")
    for number, line in enumerate(files.lines(reader), 1):
        if (size := size + len(line)) > max_bytes:
            raise TooLargeError(
                f"The file is over {max_bytes:,} bytes. Raise HOPSCOPE_MAX_GRAPH_BYTES."
            )
        if line.strip(' \t,;"\xa0') and not line.lstrip(' \t"').startswith(("#", "sep=", "```")):
            rows.append((number, line.replace("\xa0", " ").strip()))
    separator = _separator([line for _, line in rows])
    paths = [(number, _nodes(line, separator)) for number, line in rows]
    if not paths:
        raise BadInputError("The file has no path. Write one a line, as the ids of its nodes.")
    # Of two nodes that are equally good, the first to start a path wins.
    sound = [path for _, path in paths if len(path) > 1]
    ends = Counter(node for path in sound for node in {path[0], path[-1]})
    source = max((path[0] for path in sound), key=ends.__getitem__, default="")
    # A forward path comes first, so that it names the source.
    paths.sort(key=lambda row: _fault(row[1], source) is None and row[1][0] != source)
    return [
        Rejected(number, fault) if (fault := _fault(path, source)) else path
        for number, path in paths
    ]


def read_nodes(stream: BinaryIO, *, max_record: int) -> Iterator[NodeRecord | Rejected]:
    table = read_table(
        stream,
        _NODE_COLUMNS,
        required=["id"],
        positional=list(_NODE_COLUMNS),
        max_record=max_record,
    )
    seen: dict[str, NodeRecord] = {}

    def node(row: TableRow) -> NodeRecord:
        if not 0 < len(row["id"]) <= MAX_ID_LENGTH:
            raise ValueError(f"a node needs an id of 1 to {MAX_ID_LENGTH} characters")
        if not table.header and any(row.cells[len(_NODE_COLUMNS) :]):
            raise ValueError("the row has over four cells; put quotes around a name with spaces")
        column = row["column"]
        undefined = column.lower() in _UNDEFINED or (is_missing(column) and column != "NA")
        record = NodeRecord(
            row["id"], row.text("name"), None if undefined else column, row.text("column_name")
        )
        if seen.setdefault(record.id, record) != record:
            raise ValueError(f"the node {quoted(record.id)} is described differently above")
        return record

    yield from table.records(node)
    if not seen and not table.sample:
        raise BadInputError(
            "The file has no node. Write one a line, as id,name,column,column name."
        )


def _separator(lines: list[str]) -> str | None:
    """The first mark that most lines hold; None for arrows. Paths differ in length."""
    if 2 * sum(bool(_ARROW.search(line)) for line in lines) > len(lines):
        return None
    return next(
        (it for it in "\t;,|" if 2 * sum(it in line for line in lines) > len(lines)), SPACES
    )


def _nodes(line: str, separator: str | None) -> tuple[str, ...]:
    """A spreadsheet pads the shorter paths with empty cells."""
    cells = split(line, separator) if separator else _ARROW.split(line)
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


def _fault(path: tuple[str, ...], source: str) -> str | None:
    if len(path) < 2:
        return "a path has two nodes or more; separate them as on the other lines"
    if not all(0 < len(node) <= MAX_ID_LENGTH for node in path):
        return f"a node needs an id of 1 to {MAX_ID_LENGTH} characters"
    if source not in (path[0], path[-1]):
        return f"the path neither starts nor ends at the source, {quoted(source)}"
    return None
