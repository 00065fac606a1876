"""The graph of events that are alike."""

from datetime import datetime

import strawberry
from strawberry import ID

from server.engine.similarity import scores
from server.schema.core.context import ON_REQUEST
from server.schema.core.geometry import Bounds
from server.schema.core.scalars import ASN, Floats, Points
from server.schema.events.events import Event
from server.schema.events.filter import EventFilter

strawberry.enum(scores.TimePeriod)


@strawberry.input
class EventInput:
    """An event of a client's own."""

    id: ID
    """Different for each event."""
    time: datetime
    """When it happened."""
    probes: list[ID]
    """The probes that saw it."""
    causes: list[str]
    """Addresses, or any other names."""
    cause_scores: list[float] | None = None
    """For each of `causes`, how likely it is, from 0 to 1. Absent: all count fully."""
    targets: list[str] | None = None
    """Addresses or names."""
    asns: list[ASN] | None = None
    """The ASes that it concerns."""


@strawberry.input(one_of=True)
class EventSource:
    """Where the events come from."""

    stored: strawberry.Maybe[EventFilter]
    """Stored events."""
    inline: strawberry.Maybe[list[EventInput]]
    """The client's own."""


@strawberry.input
class SimilarityWeights:
    """How much each partial score counts. None may be negative, and not all may be zero."""

    probes: float = 1
    """For having probes in common."""
    causes: float = 1
    """For having causes in common."""
    time: float = 1
    """For being close in time."""
    targets: float = 0
    """For having targets in common."""
    asns: float = 0
    """For having ASes in common, among those of their probes and their causes."""


@strawberry.input
class PreviousPlace:
    """Where an event was in an earlier similarity graph."""

    id: ID
    """The event."""
    x: float
    """As it was returned."""
    y: float
    """As it was returned."""


@strawberry.type
class SimilarityNode:
    """An event in the graph. Neighbours lie about 30 apart."""

    id: ID
    """The event's."""
    key: ID = strawberry.field(metadata=ON_REQUEST)
    """The same value as `id`, under a name that client caches do not merge."""
    x: float
    """Grows to the right."""
    y: float
    """Grows downwards."""
    radius: float
    """From 5 to 12. It grows with the impact, or for a client's own event with its probes."""
    component: int
    """Its connected component in the full graph. They are numbered from 0, the largest first."""
    degree: int
    """How many events reach the threshold with it."""
    neighbours: list[ID]
    """Those of them that `edges` joins it to, the most similar first."""
    event: Event | None = strawberry.field(metadata=ON_REQUEST)
    """The stored event; null for a client's own."""


@strawberry.type
class SimilarityEdge:
    """Two events whose similarity reaches the threshold. Every score is from 0 to 1."""

    source: ID
    """The one that comes first in `nodes`."""
    target: ID
    """The other."""
    similarity: float
    """The weighted mean of the partial scores."""
    probe_similarity: float
    """The Jaccard coefficient of their probes."""
    cause_similarity: float
    """That of their causes, each counted by its score; 0 when neither has any."""
    time_similarity: float
    """How close they are in time, by `period`."""
    target_similarity: float
    """The Jaccard coefficient of their targets. A name is one target, whatever its addresses."""
    asn_similarity: float
    """That of their ASes. A probe's counts fully, and a cause's by its score."""


@strawberry.type
class SimilarityGraph:
    """Events joined when they are alike, laid out by forces."""

    nodes: list[SimilarityNode]
    """In the order of the source."""
    edges: list[SimilarityEdge]
    """All of them, unless `truncated`."""
    truncated: bool
    """There were more than `maxEdges`, so each node has kept only its strongest."""
    edge_count: int
    """The edges of the full graph."""
    component_count: int
    """The connected components of the full graph."""
    bounds: Bounds
    """Around the nodes' circles, with a margin."""
    points: Points = strawberry.field(metadata=ON_REQUEST)
    """The places of `nodes`, as one column."""
    edge_ends: Points = strawberry.field(metadata=ON_REQUEST)
    """`edges` as pairs of positions in `nodes`."""
    edge_similarities: Floats = strawberry.field(metadata=ON_REQUEST)
    """Their similarities, as one column."""


def to_weights(given: SimilarityWeights | None) -> scores.Weights:
    return scores.Weights(**vars(given or SimilarityWeights()))
