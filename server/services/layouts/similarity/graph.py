"""The similarity graph of stored events or of a client's own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from server.addresses import canonical
from server.engine.arrays import Floats, Ints, Points
from server.engine.geometry.boxes import Box
from server.engine.similarity.graph import (
    EventFacts,
    SimilarityLayout,
    SimilarityOptions,
    lay_out_similarity,
    radii_of,
)
from server.engine.similarity.scores import Weights
from server.errors import BadInputError
from server.formats.text.values import quoted
from server.services.core.cache import digest
from server.services.core.compute.executor import in_thread
from server.services.core.ranges import check_between
from server.services.core.runtime import Runtime
from server.services.core.selection import spell_target
from server.services.events.filters import EventFilter
from server.services.events.model import Event
from server.services.events.reading import events_version, load_events
from server.services.probes import probe_asns

MOST_EDGES = 500_000
_FARTHEST = 1e9


class EventNode(NamedTuple):
    id: str
    x: float
    y: float
    radius: float
    component: int
    degree: int
    neighbours: list[str]
    event: Event | None

    @property
    def key(self) -> str:
        return self.id


class EventEdge(NamedTuple):
    source: str
    target: str
    similarity: float
    probe_similarity: float
    cause_similarity: float
    time_similarity: float
    target_similarity: float
    asn_similarity: float


@dataclass(frozen=True)
class SimilarityGraph:
    """Serves a layout as objects, which are made only when asked for, and as columns."""

    layout: SimilarityLayout
    events: Sequence[Event | None]
    radii: Floats

    @property
    def nodes(self) -> list[EventNode]:
        ids, edges = self.layout.ids, self.layout.edges
        neighbours: list[list[str]] = [[] for _ in ids]
        for a, b in edges.ends[np.argsort(-edges.scores[:, 0], kind="stable")].tolist():
            neighbours[a].append(ids[b])
            neighbours[b].append(ids[a])
        columns = [
            it.tolist()
            for it in (*self.points.T, self.radii, self.layout.components, edges.degrees)
        ]
        return list(map(EventNode, ids, *columns, neighbours, self.events))

    @property
    def edges(self) -> list[EventEdge]:
        ends = ([self.layout.ids[event] for event in end] for end in self.edge_ends.T.tolist())
        return list(map(EventEdge, *ends, *self.layout.edges.scores.T.tolist()))

    @property
    def points(self) -> Points:
        return self.layout.points

    @property
    def edge_ends(self) -> Ints:
        return self.layout.edges.ends

    @property
    def edge_similarities(self) -> Floats:
        return self.layout.edges.scores[:, 0]

    @property
    def edge_count(self) -> int:
        return int(self.layout.edges.degrees.sum()) // 2

    @property
    def truncated(self) -> bool:
        return len(self.edge_ends) < self.edge_count

    @property
    def component_count(self) -> int:
        return int(self.layout.components.max(initial=-1)) + 1

    @property
    def bounds(self) -> Box:
        return Box.framing(self.points, self.radii)


async def stored_events(runtime: Runtime, wanted: EventFilter, argument: str) -> list[Event]:
    """Cached, because each move of a slider asks for the same events again."""
    return await runtime.cache.get(
        ("events to explore", digest(wanted)),
        lambda: load_events(runtime, wanted, limit="max_similarity_events", argument=argument),
        await events_version(runtime),
    )


async def of_stored(
    runtime: Runtime, wanted: EventFilter, options: SimilarityOptions
) -> SimilarityGraph:
    _check(options)
    events = await stored_events(runtime, wanted, "source.stored")
    asns = await probe_asns(runtime)
    facts = [_facts(event, asns) for event in events]
    since, until = (end.timestamp() if end else None for end in (wanted.since, wanted.until))
    layout = await _lay_out(runtime, facts, replace(options, since=since, until=until))
    return SimilarityGraph(layout, events, radii_of(np.array([it.impact for it in events], int)))


def _facts(event: Event, probe_asns: Mapping[str, int]) -> EventFacts:
    """A probe's AS counts wholly, and a cause's by the best score among its causes."""
    asns: dict[str, float] = {}
    for cause in sorted(event.causes, key=lambda cause: cause.score):
        if cause.asn:
            asns[str(cause.asn)] = cause.score
    asns |= {str(probe_asns[probe]): 1.0 for probe in event.probe_ids if probe in probe_asns}
    causes = {cause.address: cause.score for cause in event.causes}
    return EventFacts(
        event.id, event.time.timestamp(), event.probe_ids, causes, event.measured, asns
    )


async def of_inline(
    runtime: Runtime, events: Sequence[EventFacts], options: SimilarityOptions
) -> SimilarityGraph:
    _check(options)
    runtime.settings.check("max_similarity_events", len(events), "source.inline", "send fewer")
    places: dict[str, int] = {}
    for place, event in enumerate(events):
        if (first := places.setdefault(event.id, place)) != place:
            raise BadInputError(
                f"source.inline[{place}]: inline[{first}] has the id {quoted(event.id)} too; "
                "give each event its own"
            )
    spelt = await in_thread(lambda: list(map(_canonical, events)))
    radii = radii_of(np.array([len(event.probes) for event in events], int))
    return SimilarityGraph(await _lay_out(runtime, spelt, options), [None] * len(events), radii)


def scored(causes: Sequence[str], scores: Sequence[float] | None, place: int) -> dict[str, float]:
    """The causes of a client's event, each with its score."""
    if scores is None:
        return dict.fromkeys(causes, 1.0)
    if len(scores) != len(causes) or not all(0 <= score <= 1 for score in scores):
        raise BadInputError(
            f"source.inline[{place}].causeScores: give a number from 0 to 1 for each of `causes`"
        )
    return dict(zip(causes, scores, strict=True))


def check_tuning(weights: Weights, threshold: float, prefix: str = "") -> None:
    for name, weight in vars(weights).items():
        if not 0 <= weight < math.inf:
            raise BadInputError(f"{prefix}weights.{name}: {weight:g} is no weight; give 0 or more")
    if not any(vars(weights).values()):
        raise BadInputError(f"{prefix}weights: all are zero; make at least one positive")
    check_between(f"{prefix}threshold", threshold, 0, 1)


def _check(options: SimilarityOptions) -> None:
    check_tuning(options.weights, options.threshold)
    check_between("maxEdges", options.max_edges, 0, MOST_EDGES)
    check_between("aspect", options.aspect, 0.1, 10)
    for event, place in options.previous.items():
        if not math.hypot(*place) <= _FARTHEST:
            raise BadInputError(
                f"previous: {quoted(event)} is too far out; pass an earlier x and y"
            )


def _canonical(event: EventFacts) -> EventFacts:
    given = event.causes if isinstance(event.causes, Mapping) else dict.fromkeys(event.causes, 1.0)
    causes = {canonical(cause) or cause: score for cause, score in given.items()}
    return replace(event, causes=causes, targets=list(map(spell_target, event.targets)))


async def _lay_out(
    runtime: Runtime, events: Sequence[EventFacts], options: SimilarityOptions
) -> SimilarityLayout:
    key = "similarity", await in_thread(digest, events, options)
    return await runtime.cache.get(
        key, lambda: runtime.executor.run(lay_out_similarity, events, options)
    )
