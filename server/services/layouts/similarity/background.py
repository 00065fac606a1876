"""Compiles the kernels of the event similarity graph."""

from server.engine.similarity.graph import EventFacts, SimilarityOptions, lay_out_similarity


def _similarity() -> None:
    events = [EventFacts(name, 0.0, ["probe"], ["cause"]) for name in "abc"]
    lay_out_similarity(events, SimilarityOptions(max_edges=2))


WARM_UPS = [_similarity]
