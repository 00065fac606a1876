"""Event inference as published (Di Bartolomeo, 2016, section 5.4)."""

from server.engine.events.effects import Transitions, measure_effects
from server.engine.events.empathy.candidates import Candidate, find_candidates, keep_maximal
from server.engine.events.empathy.routes import Routes, fold_balancers, routes_of
from server.engine.events.empathy.transitions import POST, PRE, find_transitions
from server.engine.paths.history import History
from server.records.events import Cause, Finding, Kind

_KINDS = {frozenset({PRE}): Kind.DOWN, frozenset({POST}): Kind.UP}


def infer_by_empathy(
    history: History, *, min_impact: int = 5, balancer_threshold: float | None = 0.2
) -> list[Finding]:
    routes = routes_of(history)
    if balancer_threshold is not None:
        routes = fold_balancers(routes, history, balancer_threshold)
    changed = find_transitions(routes, history)
    candidates = find_candidates(changed, history, min_impact)
    reader = Transitions(history)
    events = [
        _event(candidate, routes, reader)
        for candidate in keep_maximal(candidates, changed, history)
    ]
    return sorted(events, key=lambda it: (it.start, it.end, [one.pair for one in it.transitions]))


def _event(candidate: Candidate, routes: Routes, reader: Transitions) -> Finding:
    kind = _KINDS.get(frozenset(tagged % 2 for tagged in candidate.addresses), Kind.UNKNOWN)
    names = {routes.name(tagged // 2) for tagged in candidate.addresses}
    transitions = [reader.ending_at(row) for row in sorted(candidate.rows)]
    causes = [Cause(name, 1.0) for name in sorted(name for name in names if name)]
    effects = measure_effects(transitions, kind)
    return Finding(candidate.start, candidate.end, kind, transitions, causes, effects)
