"""Compiles the kernels of the column layout."""

from server.engine.columns.drawing import count_crossings
from server.engine.columns.layout import Options, lay_out_columns
from server.engine.columns.order import EXACT_UP_TO
from server.engine.columns.paths import NodeDetails, PathSet, Walks


def warm_up() -> None:
    path = tuple(map(str, range(EXACT_UP_TO + 1)))
    nodes = {node: NodeDetails(column=node) for node in path}
    paths = PathSet.of(Walks(path[0], {path: 1}, {}, set()), nodes)
    count_crossings(lay_out_columns(paths, Options()))


WARM_UPS = [warm_up]
