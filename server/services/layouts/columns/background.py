"""Compiles the kernels of the column layout."""

from server.engine.columns.drawing import count_crossings
from server.engine.columns.layout import ColumnOptions, lay_out_columns
from server.engine.columns.order import EXACT_UP_TO
from server.engine.columns.paths import NamedPaths, NodeDetails, PathSet


def warm_up() -> None:
    path = tuple(map(str, range(EXACT_UP_TO + 1)))
    nodes = {node: NodeDetails(column=node) for node in path}
    paths = PathSet.of(NamedPaths(path[0], {path: 1}, {}, set()), nodes)
    count_crossings(lay_out_columns(paths, ColumnOptions()))


WARM_UPS = [warm_up]
