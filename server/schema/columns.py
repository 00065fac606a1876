"""One source's paths in columns."""

from datetime import datetime
from typing import cast

import strawberry
from strawberry import ID, Maybe

from server.engine.columns import drawing
from server.engine.columns.drawing import ColumnNodeRole
from server.engine.columns.paths import LinkDirection, NodeDetails
from server.records.columns import ColumnFileKind
from server.schema.core.context import HEAVY, ON_REQUEST, Info
from server.schema.core.geometry import Bounds
from server.schema.core.scalars import Long, Points
from server.schema.core.selection import Selection, to_selection
from server.services.layouts.columns import export
from server.services.layouts.columns.imported import ImportedFiles
from server.services.layouts.columns.inline import GivenNodes, InlinePaths
from server.services.layouts.columns.stored import ColumnGrouping, StoredPaths

strawberry.enum(ColumnFileKind)
strawberry.enum(ColumnGrouping)
strawberry.enum(ColumnNodeRole)
strawberry.enum(LinkDirection)


@strawberry.input
class ColumnNodeInput:
    """What is known of a node."""

    id: ID
    """As the paths name it."""
    name: str | None = None
    """A name to show."""
    column: str | None = None
    """The id of its column. Absent: unknown."""


@strawberry.input
class PathsInput:
    """Forward paths run from the source; reverse paths run back to it."""

    forward: list[list[ID]]
    """At least one path, as node ids. A path given twice weighs twice."""
    reverse: list[list[ID]] = strawberry.field(default_factory=list)
    """Paths that end at the source."""
    nodes: list[ColumnNodeInput] = strawberry.field(default_factory=list)
    """When not empty, it lists every node of the paths. Nodes on no path are ignored."""


@strawberry.input
class ProbePaths:
    """A stored probe's traceroutes, and those from other probes towards its address."""

    probe: ID
    """The source."""
    selection: Selection | None = None
    """Its targets narrow the forward paths, its probes the reverse ones, and its times both."""
    group_by: ColumnGrouping = ColumnGrouping.AS
    """What the columns are."""
    with_reverse: bool = True
    """Whether to include the reverse paths."""
    nodes: list[ColumnNodeInput] = strawberry.field(default_factory=list)
    """Your own names and columns, by address or node id. They come before the stored ones."""


@strawberry.input
class ImportedPaths:
    """Files that were imported as `column-paths` and `column-nodes`."""

    paths: ID
    """The name of the paths."""
    nodes: ID | None = None
    """The name of the nodes. Absent: those of the same name as the paths, if there are any."""


@strawberry.input
class ColumnName:
    """A name to show for a column."""

    id: ID
    """As the nodes give it in `column`."""
    name: str
    """The name."""


@strawberry.type
class ColumnFile:
    """An imported file of paths or of nodes."""

    kind: ColumnFileKind
    """Which of the two."""
    name: ID
    """What `ImportedPaths` calls it."""
    record_count: int
    """Its paths, or its nodes."""
    imported_at: datetime
    """When it last changed."""


@strawberry.input(one_of=True)
class ColumnSource:
    """Where the paths come from."""

    stored: Maybe[ProbePaths]
    """Stored traceroutes."""
    inline: Maybe[PathsInput]
    """Given in the request."""
    imported: Maybe[ImportedPaths]
    """Imported files."""


@strawberry.type
class Column:
    """A group of nodes, as a band of the drawing's full height."""

    id: ID
    """The group."""
    key: ID = strawberry.field(metadata=ON_REQUEST)
    """The same value as `id`, under a name that client caches do not merge."""
    name: str | None
    """The name that you gave it, or else that of the AS or exchange."""
    unknown: bool
    """Whether this is the column of the nodes that have no group."""
    left: float
    """Its left edge."""
    right: float
    """Its right edge."""


@strawberry.type
class ColumnNode:
    """A node and its place."""

    id: ID
    """For stored paths: an address, `probe:ID`, or a silent hop, which starts with `*`."""
    key: ID = strawberry.field(metadata=ON_REQUEST)
    """The same value as `id`, under a name that client caches do not merge."""
    name: str | None
    """A name to show."""
    column: ID
    """The column that it lies in."""
    dispersed: bool
    """Whether its group is unknown, and it was put with its neighbours."""
    role: ColumnNodeRole
    """What it is to the paths."""
    depth: int
    """Its row: the length of the longest way to it from the source."""
    x: float
    """Grows to the right."""
    y: float
    """Grows downwards, with depth."""


@strawberry.type
class Link:
    """A step of a path, directed as the packets went."""

    source: ID
    """The node that it leaves."""
    target: ID
    """The node that it enters."""
    direction: LinkDirection
    """Which paths take it. A step that both kinds take has a link for each."""
    weight: int
    """How many paths or traceroutes take it."""
    points: Points
    """A line from source to target that passes through no other node."""
    path: str = strawberry.field(metadata=ON_REQUEST)
    """The same line with smooth bends, as the `d` of an SVG path."""


@strawberry.type
class ColumnLayout:
    """Paths with a column for each group of nodes and a row for each depth."""

    bounds: Bounds
    """All columns and rows."""
    columns: list[Column]
    """Left to right."""
    nodes: list[ColumnNode]
    """The source comes first."""
    links: list[Link]
    """Forward links, then reverse links."""
    clearance: float
    """No link comes nearer than this to a node that is not its end."""
    crossed_columns: Long
    """The columns between the two ends of a link, summed over the links."""
    greedy_crossed_columns: Long
    """The same for the order of PlotPaths' greedy pass. `crossedColumns` is never more."""
    optimal: bool
    """Whether it is proved that no order crosses fewer columns."""

    @strawberry.field(metadata=HEAVY)
    async def crossings(self, info: Info) -> Long:
        """How often links that share no node cross."""
        return Long(await info.context.runtime.executor.run(drawing.count_crossings, _drawn(self)))

    @strawberry.field(metadata=HEAVY)
    async def dot(self, info: Info) -> str:
        """The layout in the DOT language. `neato -n2` draws it with these positions."""
        return await info.context.runtime.executor.run(export.as_dot, _drawn(self))

    @strawberry.field(metadata=HEAVY)
    async def graphml(self, info: Info) -> str:
        """The layout as a GraphML document, with positions."""
        return await info.context.runtime.executor.run(export.as_graphml, _drawn(self))


def _drawn(layout: ColumnLayout) -> drawing.ColumnLayout:
    return cast(drawing.ColumnLayout, layout)


def to_source(source: ColumnSource) -> InlinePaths | StoredPaths | ImportedFiles:
    if source.imported:
        return ImportedFiles(source.imported.value.paths, source.imported.value.nodes)
    if source.stored:
        paths = source.stored.value
        selection = to_selection(paths.selection)
        return StoredPaths(
            paths.probe, selection, paths.group_by, paths.with_reverse, _nodes(paths)
        )
    assert source.inline
    inline = source.inline.value
    return InlinePaths(inline.forward, inline.reverse, _nodes(inline))


def _nodes(paths: PathsInput | ProbePaths) -> GivenNodes:
    return [(node.id, NodeDetails(node.name, node.column)) for node in paths.nodes]
