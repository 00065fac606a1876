"""Two node ids a line: SNAP and NetworkX edge lists, CSV, and CAIDA's `as1|as2|relationship`."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain

from server.errors import BadInputError
from server.formats.graphs.collector import GraphCollector
from server.formats.text.delimited import LINES_IN_A_CELL, SPACES, split
from server.formats.text.headers import find_columns, plain_name
from server.formats.text.values import quoted

_SAMPLE = 200
"""Lines from which the separator and the columns are judged."""
_ENDS = {
    "source": ("source id", "from", "src", "from node id", "node1", "as1", "asn1", "provider"),
    "target": (
        *("target id", "to", "dst", "to node id", "node2", "as2", "asn2", "customer"),
        *("destination", "dest"),
    ),
}
_OPEN_CELL = re.compile(r'(?:^|[,;|\t ])"[^"]*+$')
_CLOSED_CELL = re.compile(r'(?:[^"]|"")*+"(?:[,;|\t ]|$)')
_ENCLOSED = re.compile(r'"[^"]*+"|\([^()]*+\)')
_TUPLES = re.compile(r"(\([^()]*+\))[ ,;|\t]++(\([^()]*+\))[ ,;|\t]*+(.*)")
"""NetworkX writes the nodes of a grid as `(0, 1)`, without quotes."""
_WEIGHT = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?", re.IGNORECASE)


def read_edge_list(text: str, collector: GraphCollector) -> None:
    rows = [
        (number, line)
        for number, line in _joined_at_quotes(text.replace("\xa0", " ").split("\n"))
        if line.strip(' \t,;"') and not line.lstrip(' \t"').startswith(("#", "%", "```", "sep="))
    ]
    if text.startswith("%%MatrixMarket"):
        del rows[:1]  # the size of the matrix
    separator = _separator([line for _, line in rows[:_SAMPLE]])
    sample = [_cells(line, separator) for _, line in rows[:_SAMPLE]]
    start, source, target = _header(sample)
    labelled = bool(start) or separator != SPACES or _has_third_column(sample)
    if separator == SPACES and not start and _is_adjacency_list(sample):
        raise BadInputError(
            "The lines hold different numbers of node ids, as an adjacency list does. "
            "Write two node ids on each line."
        )
    for number, line in rows[start:]:
        cells = _cells(line, separator)
        if len(cells) > max(source, target) and (labelled or _only_weights(cells[2:])):
            collector.edge(number, cells[source], cells[target], create=True)
        else:
            collector.reject(
                number,
                f"{quoted(line.strip())} is not an edge; "
                "give two node ids, in quotes if they hold spaces",
            )


def _joined_at_quotes(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Numbered rows. A line break inside a quoted cell becomes a space."""
    end = 0
    for number, line in enumerate(lines, 1):
        if number <= end:
            continue
        if line.count('"') % 2 and _OPEN_CELL.search(line):
            below = lines[number : number + LINES_IN_A_CELL]
            last = next((n for n, text in enumerate(below) if text.count('"') % 2), None)
            if last is not None and _CLOSED_CELL.match(below[last]):
                line, end = " ".join([line, *below[: last + 1]]), number + last + 1
        yield number, line


def _separator(lines: list[str]) -> str:
    """The first mark that most lines hold. Unlike a table's, the rows may differ in width."""
    bare = (_ENCLOSED.sub("", line.partition(" {")[0]).strip(" ") for line in lines)
    counts = Counter(mark for line in bare for mark in set(line))
    return next((mark for mark in "|\t;," if 2 * counts[mark] > len(lines)), SPACES)


def _cells(line: str, separator: str) -> list[str]:
    if line.count('"') % 2:
        return []
    if line.startswith("(") and (ends := _TUPLES.fullmatch(line)):
        return [ends[1], ends[2], *split(ends[3], separator)]
    return split(line, separator)


def _has_third_column(sample: list[list[str]]) -> bool:
    """Three words are two ids and a label, unless they may be ids that hold a space."""
    if {len(cells) for cells in sample} != {3}:
        return False
    ends = {(source, target) for source, target, _ in sample}
    is_repeated = len(ends) < len(set(map(tuple, sample)))
    return not is_repeated and {cells[2] for cells in sample}.isdisjoint(chain(*ends))


def _is_adjacency_list(sample: list[list[str]]) -> bool:
    widths = {len(cells) for cells in sample if all(map(str.isdecimal, cells))}
    return len(widths - {0}) > 2


def _header(sample: list[list[str]]) -> tuple[int, int, int]:
    """The first row of data, and the columns of its two ends."""
    for row, cells in enumerate(sample[:10]):
        ends = find_columns(cells, _ENDS)
        if len(ends) == 2:
            return row + 1, ends["source"], ends["target"]
        if ends and "weight" in map(plain_name, cells[:2]):
            missing = "target" if "source" in ends else "source"
            raise BadInputError(f"The edge list's header has no {missing} column. Add one.")
    numeric = [any(map(str.isdigit, "".join(cells[:2]))) for cells in sample]
    words_above_numbers = len(sample) > 2 and not numeric[0] and all(numeric[1:])
    named_again = {cell for cells in sample[1:] for cell in cells[:2]}
    return int(words_above_numbers and named_again.isdisjoint(sample[0])), 0, 1


def _only_weights(cells: list[str]) -> bool:
    """Whether what follows two words shows them to be an edge, and not the start of a sentence."""
    return not cells or cells[0][:1] in ("{", "#") or all(map(_WEIGHT.fullmatch, cells))
