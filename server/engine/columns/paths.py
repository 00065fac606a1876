"""The input of a column layout, and step 1: the depth of each node."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from itertools import chain, pairwise
from typing import NamedTuple

from server.engine.paths.cycles import backward_edges

SOURCE = 0
Path = tuple[int, ...]


class LinkDirection(Enum):
    """Which paths a link belongs to."""

    FORWARD = "forward"
    """Those from the source."""
    REVERSE = "reverse"
    """Those back to the source."""


class NodeDetails(NamedTuple):
    name: str | None = None
    column: str | None = None


@dataclass(frozen=True)
class NamedPaths:
    """Paths as the ids of their nodes, each with the number of times it was taken."""

    source: str
    forward: Mapping[tuple[str, ...], int]
    reverse: Mapping[tuple[str, ...], int]
    destinations: set[str]


@dataclass(frozen=True)
class PathSet:
    """Node `v` is `ids[v]`, and node 0 is the source. Every node is on a path."""

    ids: list[str]
    names: list[str | None]
    columns: list[str | None]
    """None for a node of the unknown column."""
    destinations: frozenset[int]
    forward: Mapping[Path, int]
    """From the source."""
    reverse: Mapping[Path, int]
    """Back to the source."""

    @classmethod
    def of(cls, walks: NamedPaths, nodes: Mapping[str, NodeDetails]) -> "PathSet":
        """Nodes are numbered as the paths meet them on their way from the source."""
        outward = chain([[walks.source]], walks.forward, (walk[::-1] for walk in walks.reverse))
        ids = list(dict.fromkeys(chain.from_iterable(outward)))
        index = {name: node for node, name in enumerate(ids)}
        details = [nodes.get(name, NodeDetails()) for name in ids]

        def numbered(names: Iterable[str]) -> Path:
            return tuple(map(index.__getitem__, names))

        return cls(
            ids=ids,
            names=[detail.name for detail in details],
            columns=[detail.column for detail in details],
            destinations=frozenset(numbered(walks.destinations)),
            forward={numbered(walk): times for walk, times in walks.forward.items()},
            reverse={numbered(walk): times for walk, times in walks.reverse.items()},
        )


def link_weights(paths: PathSet) -> dict[tuple[int, int, LinkDirection], int]:
    """The number of paths that take each link. A hop that answers twice running is no link."""
    weights: dict[tuple[int, int, LinkDirection], int] = {}
    for direction, taken in zip(LinkDirection, (paths.forward, paths.reverse), strict=True):
        counts: Counter[tuple[int, int]] = Counter()
        for path, times in taken.items():
            for link in dict.fromkeys(pairwise(path)):
                counts[link] += times
        weights |= {(u, v, direction): count for (u, v), count in counts.items() if u != v}
    return weights


def depths(paths: PathSet) -> list[int]:
    """The length of the longest way from the source, once cycles are broken."""
    outward = Counter(paths.forward) + Counter({p[::-1]: n for p, n in paths.reverse.items()})
    # The source is above all else whatever the paths say, so cycles through it need no decision.
    pieces = [(piece, times) for path, times in outward.items() for piece in _between_visits(path)]
    backward = backward_edges([piece for piece, _ in pieces], [times for _, times in pieces])
    below: list[list[int]] = [[] for _ in paths.ids]
    waiting = [0] * len(below)
    for u, v in {edge for piece, _ in pieces for edge in pairwise(piece) if edge[0] != edge[1]}:
        upper, lower = (v, u) if (u, v) in backward else (u, v)
        below[upper].append(lower)
        waiting[lower] += 1
    depth = [0] + [1] * (len(below) - 1)
    ready = [node for node, count in enumerate(waiting) if not count]
    for upper in ready:
        for lower in below[upper]:
            depth[lower] = max(depth[lower], depth[upper] + 1)
            waiting[lower] -= 1
            if not waiting[lower]:
                ready.append(lower)
    return depth


def _between_visits(path: Path) -> Iterator[Path]:
    visits = [place for place, node in enumerate(path) if node == SOURCE]
    return (path[visit + 1 : end] for visit, end in pairwise([*visits, len(path)]))
