"""Step 3: nodes of the unknown column join the column that they share most links with."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from random import Random

from server.engine.columns.paths import SOURCE, PathSet


def disperse(
    paths: PathSet, lines: Iterable[tuple[int, int]], depth: Sequence[int], chance: Random
) -> list[str | None]:
    """One pass away from the source, so a run of unknown nodes follows the column above it.

    The source and the destinations stay, and so does a node whose neighbours are all unknown.
    """
    columns = list(paths.columns)
    neighbours = defaultdict(list)
    for u, v in lines:
        neighbours[u].append(v)
        neighbours[v].append(u)
    fixed = paths.destinations | {SOURCE}
    unknown = [node for node, column in enumerate(columns) if column is None and node not in fixed]
    for node in sorted(unknown, key=depth.__getitem__):
        votes = Counter(columns[other] for other in neighbours[node] if columns[other] is not None)
        if votes:
            most = max(votes.values())
            columns[node] = chance.choice([name for name, count in votes.items() if count == most])
    return columns
