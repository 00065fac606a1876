"""The two files of PlotPaths: paths from one source, and what is known of their nodes."""

from enum import StrEnum
from typing import NamedTuple


class ColumnFileKind(StrEnum):
    """What an imported file of the column layout holds."""

    PATHS = "paths"
    """Paths from one source, and back to it."""
    NODES = "nodes"
    """Nodes' names and columns. Several files of paths can share it."""


class NodeRecord(NamedTuple):
    id: str
    name: str | None
    column: str | None
    column_name: str | None
