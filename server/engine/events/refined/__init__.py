"""One event for each incident, through load balancing, lost replies and slow convergence."""

import math
from collections.abc import Sequence

import numpy as np

from server.engine.events.refined.clocks import drop_ghosts
from server.engine.events.refined.credibility import Judge
from server.engine.events.refined.diagnosis import diagnose, interval_of
from server.engine.events.refined.evidence import Bystanders, Clue
from server.engine.events.refined.grouping import form_groups
from server.engine.events.refined.merging import merge_fragments
from server.engine.events.refined.survey import Survey, make_surveys
from server.engine.events.refined.timing import Timing
from server.engine.paths.history import History
from server.records.events import AddressGroup, Finding

_TIMING = Timing()


def infer_refined(
    history: History,
    *,
    min_impact: int = 5,
    timing: Timing = _TIMING,
    groups: Sequence[AddressGroup] = (),
    learn: bool = True,
) -> list[Finding]:
    """Without `learn`, the only balancers are those that `groups` declares."""
    gaps = np.delete(np.diff(history.time), history.pair_starts[1:-1] - 1)
    timing = timing.for_period(float(np.median(gaps)) if len(gaps) else 0.0)
    surveys = list(make_surveys(history, timing, groups, learn=learn))
    return find_events(surveys, timing, min_impact)


def find_events(
    surveys: Sequence[Survey],
    timing: Timing,
    min_impact: int,
    since: float = -math.inf,
    until: float = math.inf,
) -> list[Finding]:
    """The events that start in the range, in time order."""
    bystanders = Bystanders(surveys, timing)
    clues = [Clue.of(change) for survey in surveys for change in survey.changes]
    clues = [clue for clue in clues if clue.marks]
    judge = Judge(clues, bystanders, timing.convergence)
    groups = form_groups(clues, judge)
    groups = drop_ghosts(merge_fragments(groups, bystanders, timing), bystanders, timing)
    events = [
        diagnose(group, bystanders)
        for group in groups
        if len(group) >= min_impact
        and since <= interval_of(group)[0] < until
        and judge.is_credible(group)
    ]
    return sorted(events, key=lambda event: (event.start, event.end, event.transitions[0].pair))
