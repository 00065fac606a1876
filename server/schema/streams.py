"""What a streamgraph is made from, and what comes back."""

from datetime import datetime

import strawberry

from server.engine.stream import options
from server.schema.anycast.services import AnycastSelection
from server.schema.core.context import ON_REQUEST
from server.schema.core.geometry import Bounds
from server.schema.core.paging import Connection
from server.schema.core.scalars import Floats, Points
from server.schema.core.selection import Selection
from server.services.layouts.streams.measured import Metric

strawberry.enum(options.Ordering, name="StreamOrdering")
strawberry.enum(options.Baseline, name="StreamBaseline")
strawberry.enum(options.GapFill, name="GapFill")
strawberry.enum(Metric, name="StreamMetric")


@strawberry.input
class SeriesInput:
    """One series of a client's own."""

    id: strawberry.ID
    """Different for each series."""
    values: Floats
    """Not negative, and as many as the other series have. Null is a gap."""
    label: str | None = None
    """The text of its label. Absent: the id."""


@strawberry.input
class StoredSeries:
    """Series of stored measurements."""

    metric: Metric
    """What is measured."""
    selection: Selection | None = None
    """The traceroutes. Absent: all."""
    step_seconds: int | None = None
    """Absent: a round step that holds whole rounds of measurement and gives up to 300 points."""


@strawberry.input(one_of=True)
class StreamSource:
    """Where the series come from."""

    inline: strawberry.Maybe[list[SeriesInput]]
    """The client's own."""
    stored: strawberry.Maybe[StoredSeries]
    """Stored traceroutes."""
    table: strawberry.Maybe[strawberry.ID]
    """The name of an imported table."""
    anycast: strawberry.Maybe[AnycastSelection]
    """The load of each instance of an anycast service; with `focusAsn`, that AS's part of it."""


@strawberry.input
class TextWidth:
    """How wide a label's text is in the client's font."""

    id: strawberry.ID
    """The layer."""
    width: float
    """At font size 1."""


@strawberry.input
class LabelOptions:
    """How labels are sized. A label's box is as high as its font size."""

    min_font_size: float = options.LabelStyle.min_font_size
    """A layer too thin for this gets no label."""
    max_font_size: float = options.LabelStyle.max_font_size
    """No label is larger."""
    text_widths: list[TextWidth] | None = None
    """Measured widths, for the tightest fit."""
    aspect_ratio: float | None = None
    """Width over height, for the labels that have no measured width."""
    character_width: float = options.LabelStyle.character_width
    """Failing both, the width of a character at font size 1. East Asian ones count as 1."""


@strawberry.type
class LabelBox:
    """A label at the largest size that fits inside its layer."""

    text: str
    """What it says."""
    bounds: Bounds
    """Centre the text in it."""
    font_size: float
    """The height of `bounds`."""


@strawberry.type
class StreamLayer:
    """`lower` and `upper` are in data units; `outline` and `label` are in the viewport's."""

    id: strawberry.ID
    """The series. The sum of those beyond `top` is `other`."""
    key: strawberry.ID = strawberry.field(metadata=ON_REQUEST)
    """The same value as `id`, under a name that client caches do not merge."""
    name: str
    """The text of its label, whether or not that fits."""
    values: Floats
    """The series as it was given or measured, with null at each gap."""
    lower: Floats
    """The lower boundary at each point. Data units grow upwards."""
    upper: Floats
    """The upper boundary at each point."""
    outline: Points
    """Along the top from left to right, and back along the bottom."""
    label: LabelBox | None
    """Null when the layer is too thin."""
    path: str = strawberry.field(metadata=ON_REQUEST)
    """The outline as the `d` of an SVG path; cubic curves when `smooth`."""


@strawberry.type
class StreamTick:
    """A round mark on the horizontal axis."""

    x: float
    """In the viewport."""
    label: str
    """Times are in UTC."""
    major: bool
    """It begins a larger unit than its neighbours do, as midnight does among hours."""
    time: datetime | None
    """Null when the series have no times."""


@strawberry.type
class Streamgraph:
    """Series stacked in a viewport whose top left corner is (0, 0)."""

    bounds: Bounds
    """The viewport, which the layers and their labels fill. Ticks' text is yours to place."""
    layers: list[StreamLayer]
    """Bottom to top."""
    wiggle_l1: float
    """Equation 4.2 of the thesis, by backward differences, summed over time, in data units."""
    wiggle_l2: float
    """Equation 4.1, likewise."""
    total: Floats
    """The thickness of the whole stream at each point, in data units."""
    x: Floats
    """Where each point is in the viewport."""
    positions: Floats
    """Each point's Unix seconds, or else its number."""
    times: list[datetime] | None
    """Each point's time; for traceroutes, the start of its step. Null when there are none."""
    ticks: list[StreamTick]
    """For the horizontal axis."""
    low: float
    """The data value at the bottom of the viewport."""
    high: float
    """The data value at its top."""
    unit: str | None
    """What the values count, when that is known."""
    step_seconds: int | None
    """The step by which measurements were summed up."""
    gap_fill: options.GapFill
    """How gaps were filled."""


@strawberry.type
class SeriesTable:
    """An imported table of series."""

    id: strawberry.ID
    """The name under which it was imported."""
    series_count: int
    """Its series."""
    point_count: int
    """Its times."""
    unit: str | None
    """What its values count, if the import said."""
    imported_at: datetime
    """When it last changed."""


@strawberry.type
class SeriesTableConnection(Connection):
    """A page of tables."""

    nodes: list[SeriesTable]
    """By name."""


def to_label_style(given: LabelOptions | None) -> options.LabelStyle:
    given = given or LabelOptions()
    widths: dict[str, float] = {text.id: text.width for text in given.text_widths or ()}
    return options.LabelStyle(**{**vars(given), "text_widths": widths})
