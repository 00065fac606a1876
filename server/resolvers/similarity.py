"""The two views in which events are explored."""

from typing import cast

from server.engine.similarity.graph import DEFAULT_MAX_EDGES, EventFacts, SimilarityOptions
from server.engine.similarity.scores import TimePeriod
from server.engine.similarity.space_time import SpaceTimeOptions
from server.schema.core.context import Info
from server.schema.core.roots import layout
from server.schema.events.filter import EventFilter, to_filter
from server.schema.similarity.graph import (
    EventSource,
    PreviousPlace,
    SimilarityGraph,
    SimilarityWeights,
    to_weights,
)
from server.schema.similarity.space_time import MapCentre, SpaceTimeView
from server.services.layouts.similarity import graph as similarity
from server.services.layouts.similarity.space_time import space_time


@layout("event-similarity", {"source.inline": "max_similarity_events"})
async def event_similarity(
    info: Info,
    source: EventSource,
    weights: SimilarityWeights | None = None,
    period: TimePeriod = TimePeriod.ABSOLUTE,
    threshold: float = 0.5,
    seed: int = 0,
    previous: list[PreviousPlace] | None = None,
    max_edges: int = DEFAULT_MAX_EDGES,
    aspect: float = 1,
) -> SimilarityGraph:
    """Events joined by their probes, causes and times, as in section 6.4 of the thesis.

    Args:
        source: The events.
        weights: Absent: probes, causes and time count alike.
        period: How time is judged.
        threshold: The least similarity that makes an edge, from 0 to 1.
        seed: The same seed gives the same picture.
        previous: Earlier places, from which the picture moves as little as it can.
        max_edges: Past this many, each node keeps only its strongest. At most 500,000.
        aspect: The width over the height of the area into which components are packed.
    """
    runtime = info.context.runtime
    options = SimilarityOptions(
        to_weights(weights),
        period,
        threshold,
        max_edges=max_edges,
        previous={place.id: (place.x, place.y) for place in previous or ()},
        aspect=aspect,
        seed=seed,
    )
    if source.stored:
        graph = await similarity.of_stored(runtime, to_filter(source.stored.value), options)
    else:
        given = source.inline.value if source.inline else []
        events = [
            EventFacts(
                it.id,
                it.time.timestamp(),
                it.probes,
                similarity.scored(it.causes, it.cause_scores, place),
                it.targets or (),
                list(map(str, it.asns or ())),
            )
            for place, it in enumerate(given)
        ]
        graph = await similarity.of_inline(runtime, events, options)
    return cast(SimilarityGraph, graph)


@layout("event-space-time")
async def event_space_time(
    info: Info,
    filter: EventFilter | None = None,
    size: float = 800,
    centre: MapCentre | None = None,
    zoom: float | None = None,
    bundle: bool = True,
    cluster_distance: float | None = None,
) -> SpaceTimeView:
    """Stored events on a ring of time, around a map of the probes that saw them.

    Args:
        filter: The events. Its `since` and `until` are the ring's window.
        size: The width and the height of the view.
        centre: Absent: the middle of the probes.
        zoom: As on web maps, where the world is 256 × 2^zoom wide. Absent: all probes fit.
        bundle: Leaders to a crowd of probes share a trunk.
        cluster_distance: Probes or markers this near form a cluster. Absent: `size` / 50.
    """
    middle = None if centre is None else (centre.latitude, centre.longitude)
    options = SpaceTimeOptions(size, centre=middle, zoom=zoom, cluster_distance=cluster_distance)
    view = await space_time(info.context.runtime, to_filter(filter), options, bundle=bundle)
    return cast(SpaceTimeView, view)
