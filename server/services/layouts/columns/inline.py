"""Checks the paths and nodes that a request brings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from server.engine.columns.paths import NamedPaths, NodeDetails, PathSet
from server.errors import BadInputError
from server.formats.text.values import quoted
from server.records.graphs import MAX_ID_LENGTH

GivenNodes = Sequence[tuple[str, NodeDetails]]


@dataclass(frozen=True)
class InlinePaths:
    forward: Sequence[Sequence[str]]
    reverse: Sequence[Sequence[str]]
    nodes: GivenNodes


def inline_paths(given: InlinePaths) -> PathSet:
    nodes = by_id(given.nodes, "source.inline.nodes")
    if not given.forward:
        raise BadInputError("source.inline.forward: there is no path; give at least one")
    source = given.forward[0][0] if given.forward[0] else ""
    for kind, paths in ("forward", given.forward), ("reverse", given.reverse):
        for number, path in enumerate(paths):
            if fault := _fault(path, kind == "forward", source, nodes):
                raise BadInputError(f"source.inline.{kind}[{number}]: {fault}")
    ends = {path[-1] for path in given.forward} | {path[0] for path in given.reverse}
    forward, reverse = (Counter(map(tuple, paths)) for paths in (given.forward, given.reverse))
    return PathSet.of(NamedPaths(source, forward, reverse, ends), nodes)


def by_id(nodes: GivenNodes, argument: str) -> dict[str, NodeDetails]:
    """An empty column, as a table with gaps gives, is no column."""
    found = {}
    for number, (node, details) in enumerate(nodes):
        if node in found:
            raise BadInputError(
                f"{argument}[{number}]: the id {quoted(node)} is repeated; list each node once"
            )
        found[node] = details._replace(column=details.column or None)
    return found


def _fault(
    path: Sequence[str], forward: bool, source: str, nodes: Mapping[str, NodeDetails]
) -> str | None:
    if not path:
        return "the path is empty; give its nodes or leave it out"
    for node in path:
        if not 0 < len(node) <= MAX_ID_LENGTH:
            return f"an id has 1 to {MAX_ID_LENGTH} characters, not {len(node)}"
        if nodes and node not in nodes:
            return (
                f"the node {quoted(node)} is unknown; add it to `nodes`, with or without a column"
            )
    verb, end = ("start", path[0]) if forward else ("end", path[-1])
    if end != source:
        return f"the path {verb}s at {quoted(end)}; it must {verb} at the source, {quoted(source)}"
    return None
