"""Two node ids a line: SNAP and NetworkX edge lists, CSV, and CAIDA's `as1|as2|relationship`."""

import csv
import re
from collections import Counter

from server.errors import BadInputError
from server.formats.graphs.collector import Collector
from server.formats.values import quoted

_SAMPLE = 200
_SOURCES = {"source", "from", "src", "fromnodeid", "node1", "as1", "asn1", "provider", "sourceid"}
_TARGETS = {"target", "to", "dst", "tonodeid", "node2", "as2", "asn2", "customer", "targetid"}
_TARGETS |= {"destination", "dest"}
_WEIGHT = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?", re.IGNORECASE)


def read_edge_list(text: str, collector: Collector) -> None:
    rows = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;"') and not line.lstrip(' \t"').startswith(("#", "%", "sep="))
    ]
    if text.startswith("%%MatrixMarket"):
        del rows[:1]  # the size of the matrix
    separator = _separator([line for _, line in rows[:_SAMPLE]])
    sample = [_cells(line, separator) for _, line in rows[:_SAMPLE]]
    start, source, target = _header(sample)
    labelled = bool(start) or separator is not None or {len(cells) for cells in sample} == {3}
    for number, line in rows[start:]:
        cells = _cells(line, separator)
        if len(cells) > max(source, target) and (labelled or _only_weights(cells[2:])):
            collector.edge(number, cells[source], cells[target], create=True)
        else:
            collector.reject(number, f"{quoted(line.strip())} is not an edge; give two node ids")


def _separator(lines: list[str]) -> str | None:
    """The first mark that most lines hold, or None for spaces."""
    counts = Counter(mark for line in lines for mark in set(line.partition(" {")[0].strip()))
    return next((mark for mark in "|\t;," if 2 * counts[mark] > len(lines)), None)


def _cells(line: str, separator: str | None) -> list[str]:
    if line.count('"') % 2:
        return []  # part of a quoted cell that runs over several lines
    if '"' in line:
        try:
            rows = csv.reader([line.strip()], delimiter=separator or " ", skipinitialspace=True)
            return [cell.strip() for cell in next(rows)]
        except csv.Error:
            return []
    return [cell.strip() for cell in line.split(separator)]


def _header(sample: list[list[str]]) -> tuple[int, int, int]:
    """The first row of data, and the columns of its two ends."""
    for row, cells in enumerate(sample[:10]):
        names = [re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in cells]
        sources = [column for column, name in enumerate(names) if name in _SOURCES]
        targets = [column for column, name in enumerate(names) if name in _TARGETS]
        if sources and targets:
            return row + 1, sources[0], targets[0]
        if (sources or targets) and "weight" in names[:2]:
            missing = "target" if sources else "source"
            raise BadInputError(f"The edge list's header has no {missing} column. Add one.")
    numeric = [any(map(str.isdigit, "".join(cells[:2]))) for cells in sample]
    words_above_numbers = len(sample) > 2 and not numeric[0] and all(numeric[1:])
    named_again = {cell for cells in sample[1:] for cell in cells[:2]}
    return int(words_above_numbers and named_again.isdisjoint(sample[0])), 0, 1


def _only_weights(cells: list[str]) -> bool:
    """Whether what follows two words shows them to be an edge, and not the start of a sentence."""
    return not cells or cells[0][:1] in ("{", "#") or all(map(_WEIGHT.fullmatch, cells))
