"""Saved analyses of events."""

from datetime import datetime
from typing import Any

import strawberry
from strawberry import ID
from strawberry.scalars import JSON

from server.engine.similarity.scores import TimePeriod
from server.schema.core.paging import Connection
from server.schema.events.filter import EventFilter, to_filter
from server.schema.similarity.graph import SimilarityWeights, to_weights
from server.services.events.analyses import Draft


@strawberry.input
class AnalysisInput:
    """The state of an exploration of events."""

    title: str = ""
    """Up to 200 characters."""
    note: str = ""
    """Up to 20,000 characters."""
    filter: EventFilter | None = None
    """The events in view."""
    weights: SimilarityWeights | None = None
    """As for `eventSimilarity`."""
    period: TimePeriod = TimePeriod.ABSOLUTE
    """As for `eventSimilarity`."""
    threshold: float = 0.5
    """As for `eventSimilarity`."""
    selected: list[ID] | None = None
    """The selected events, whether or not they are in view."""


@strawberry.type
class AnalysisWeights:
    """How much each partial score of similarity counts."""

    probes: float
    """For having probes in common."""
    causes: float
    """For having causes in common."""
    targets: float
    """For having targets in common."""
    asns: float
    """For having ASes in common, among their probes and suspects."""
    time: float
    """For being close in time."""


@strawberry.type
class Analysis:
    """A saved exploration. It holds the filter, not its events, which may since have changed."""

    id: ID
    """The viewer opens it at `#events?analysis=ID`."""
    created_at: datetime
    """When it was first saved."""
    updated_at: datetime
    """When it was last saved."""
    title: str
    """It may be empty."""
    note: str
    """It may be empty."""
    filter: JSON
    """An `EventFilter`, ready to be sent as a variable."""
    weights: AnalysisWeights
    """For `eventSimilarity`."""
    period: TimePeriod
    """For `eventSimilarity`."""
    threshold: float
    """For `eventSimilarity`."""
    selected: list[ID]
    """The selected events."""


@strawberry.type
class AnalysisConnection(Connection):
    """A page of analyses."""

    nodes: list[Analysis]
    """The newest first."""


def to_draft(given: AnalysisInput) -> Draft:
    filled: dict[str, Any] = {
        "filter": to_filter(given.filter),
        "weights": to_weights(given.weights),
        "selected": given.selected or [],
    }
    return Draft(**vars(given) | filled)
