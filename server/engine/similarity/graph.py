"""The event similarity view: events joined when they are alike, laid out by forces."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from server.engine.arrays import Floats, Ints, Points
from server.engine.geometry.forces import packed_layout
from server.engine.graph import components
from server.engine.similarity.edges import Edges, find_edges
from server.engine.similarity.scores import Scorer, Sets, TimePeriod, Weights

SPACING = 30.0
"""About how far apart neighbouring nodes come to rest."""
DEFAULT_MAX_EDGES = 50_000
"""Pairs grow with the square of the events, and a browser can draw about this many."""
_SMALLEST_RADIUS, _LARGEST_RADIUS = SPACING / 6, SPACING / 2.5
"""Large enough to click, and small enough that two neighbours stay apart."""
_LEAST_PULL, _FOREST_PULL = 0.5, 0.05
"""An edge pulls with its score plus the first. A link that only holds pieces together pulls
weakly."""
_DEGREE_POWER = 0.75
"""As in d3-force, well-joined nodes have weaker springs, or else a clique would shrink to a dot."""
_ROUNDS, _FEW_EVENTS = 100, 200
"""Of the forces. More events than this get half as many, to keep the view quick."""


@dataclass(frozen=True)
class EventFacts:
    id: str
    time: float
    """Unix seconds: the middle of the event's interval."""
    probes: Collection[str]
    causes: Collection[str]
    """A mapping gives each its score, by which it counts."""
    targets: Collection[str] = ()
    asns: Collection[str] = ()


@dataclass(frozen=True)
class SimilarityOptions:
    weights: Weights = field(default_factory=Weights)
    period: TimePeriod = TimePeriod.ABSOLUTE
    threshold: float = 0.5
    since: float | None = None
    until: float | None = None
    """The window of ABSOLUTE. An absent end is the first or the last event's time."""
    max_edges: int = DEFAULT_MAX_EDGES
    previous: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    aspect: float = 1.0
    seed: int = 0


@dataclass(frozen=True)
class SimilarityLayout:
    ids: list[str]
    points: Points
    components: Ints
    """They follow the full graph, of which `edges` may be only a part."""
    edges: Edges


def lay_out_similarity(
    events: Sequence[EventFacts], options: SimilarityOptions
) -> SimilarityLayout:
    """Join the events whose similarity reaches the threshold, and place them (section 6.4).

    The similarity S is a weighted mean of partial scores from 0 to 1: |A ∩ B| / |A ∪ B| for the two
    events' sets of probes, causes, targets and ASes, and their nearness in time (see `scores`).
    Each connected part is settled by springs that are stronger for a greater S.
    """
    ids = [event.id for event in events]
    edges = find_edges(_scorer(events, options), options.threshold, options.max_edges)
    points = _place(ids, edges, options) if events else np.zeros((0, 2))
    return SimilarityLayout(ids, points, _largest_first(components(len(ids), edges.forest)), edges)


def radii_of(impacts: Ints) -> Floats:
    """Areas grow with the impact, up to a size at which neighbours still stay apart."""
    shares = np.sqrt(impacts / impacts.max(initial=1))
    return np.asarray(_SMALLEST_RADIUS + (_LARGEST_RADIUS - _SMALLEST_RADIUS) * shares)


def _scorer(events: Sequence[EventFacts], options: SimilarityOptions) -> Scorer:
    times = [event.time for event in events]
    since = min(times, default=0.0) if options.since is None else options.since
    until = max(times, default=0.0) if options.until is None else options.until
    return Scorer(
        Sets.of([event.probes for event in events]),
        Sets.of([event.causes for event in events]),
        Sets.of([event.targets for event in events]),
        Sets.of([event.asns for event in events]),
        np.array(times, np.float64),
        float(until - since),
        options.period,
        options.weights,
    )


def _place(ids: list[str], edges: Edges, options: SimilarityOptions) -> Points:
    # Where the edge limit broke a component into pieces, links of the forest hold them together.
    pieces, forest = components(len(ids), edges.ends), edges.forest
    links = forest[pieces[forest[:, 0]] != pieces[forest[:, 1]]]
    ends = np.concatenate((edges.ends, links))
    strengths = np.concatenate(
        (_LEAST_PULL + edges.scores[:, 0], np.full(len(links), _FOREST_PULL))
    )
    strengths /= np.bincount(ends.ravel(), minlength=len(ids))[ends].min(axis=1) ** _DEGREE_POWER
    previous = np.array(
        [options.previous.get(event, (np.nan, np.nan)) for event in ids], np.float64
    )
    return packed_layout(
        len(ids),
        ends,
        weights=strengths,
        previous=previous if options.previous else None,
        length=SPACING,
        aspect=options.aspect,
        iterations=_ROUNDS if len(ids) <= _FEW_EVENTS else _ROUNDS // 2,
        seed=options.seed % 2**64,
    )


def _largest_first(groups: Ints) -> Ints:
    return np.argsort(np.argsort(-np.bincount(groups), kind="stable"))[groups]
