"""The reachability test: traces stop short of their end, run after run.

The end is the target. Where that seldom answers, it is the depth at which traces usually end. A
streak has the beta-binomial chance of the pair's own counts, so a target that answers one time in
three is not down after two misses.
"""

from server.engine.events.refined.tracking.evidence import (
    CONFIRMING,
    LONGEST_OPEN,
    MEMORY,
    NOTABLE,
    bounded,
    close_departure,
    note_lapse,
    onset_time,
    open_departure,
    surprise,
)
from server.engine.events.refined.tracking.state import LOSS, REACH, Baseline, Output, Record
from server.kernels import inner_kernel

_PRIOR = 0.25
"""Most targets answer always or never, so the prior leans to both ends."""
_SELDOM = 0.6
"""A target that misses more than this share of runs is not expected to answer."""
_OFTEN_CUT, _LEAST_RUNS = 0.15, 5
_RELIABLE = 0.06
"""Only for a pair that misses less than this share do repeated misses make a flap."""
_NOTABLE = 2.3
"""Evidence of one chance in ten. Outages are worth comparing early."""


@inner_kernel
def expects_answer(pair: Record) -> bool:
    return bool(pair.unreached <= _SELDOM * pair.tried and pair.tried > 0)


@inner_kernel
def _misses(pair: Record) -> float:
    return float((pair.unreached if expects_answer(pair) else pair.cut) / max(pair.tried, 1))


@inner_kernel
def goes_deep(pair: Record) -> bool:
    """Whether its traces are seldom cut short, so that it means something when they are."""
    return bool(pair.cut <= _OFTEN_CUT * pair.tried and pair.tried >= _LEAST_RUNS)


@inner_kernel
def follow_reach(baseline: Baseline, out: Output) -> None:
    pair, departure = baseline.pair[0], baseline.departures[REACH]
    reached = pair.was_reached
    is_ongoing = pair.down_since > 0 or (departure.is_open and departure.sign > 0)
    is_telling = is_ongoing or pair.depth == 0 or goes_deep(pair)
    fails = not reached and ((pair.is_cut and is_telling) or expects_answer(pair))
    if pair.down_since:
        if not fails:
            _open_notable(baseline, -1).undoes[0] = pair.down_since
            close_departure(baseline, REACH, False, out)
            pair.down_since = 0
        return
    sign = 1 if fails else -1 if reached and not expects_answer(pair) else 0
    if departure.is_open and sign != departure.sign:
        note_lapse(baseline, REACH)
        _dismiss(baseline, out)
    if sign == 0 or pair.runs == 0:
        _count(pair, 1, not reached, pair.is_cut)
        return
    if not departure.is_open:
        open_departure(baseline, REACH, sign, pair.runs)
        departure.repeats *= _misses(pair) <= _RELIABLE
        pair.open_cuts, departure.before, departure.after = 0, _misses(pair), sign > 0
    count = pair.tried - pair.unreached if sign < 0 else pair.cut if pair.is_cut else pair.unreached
    chance = (count + departure.runs + _PRIOR) / (pair.tried + departure.runs + 2 * _PRIOR)
    loss = baseline.departures[LOSS]
    if sign > 0 and (pair.lossy_since or (loss.is_open and loss.evidence >= pair.threshold)):
        chance = max(chance, min(pair.lossy_level if pair.lossy_since else loss.after, 0.7))
    departure.sum += surprise(pair, chance)
    departure.runs += 1
    departure.evidence = bounded(departure.sum, departure.history, departure.runs)
    pair.open_cuts += pair.is_cut
    departure.is_notable |= (departure.evidence >= NOTABLE and pair.tried >= _LEAST_RUNS) or (
        sign > 0 and (departure.evidence >= _NOTABLE or count == 0 or departure.repeats > 0)
    )
    lasted = departure.runs >= LONGEST_OPEN
    if departure.evidence >= (1.0 if lasted else CONFIRMING) * pair.threshold:
        if sign > 0:
            pair.down_since = onset_time(baseline, REACH)
        else:
            pair.tried, pair.unreached, pair.cut = departure.runs, 0, 0
        close_departure(baseline, REACH, False, out)
    elif departure.runs >= 4 * max(pair.tried, LONGEST_OPEN * (sign > 0)):
        _count(pair, departure.runs, departure.runs * (sign > 0), pair.open_cuts)
        close_departure(baseline, REACH, False, out)


@inner_kernel
def _open_notable(baseline: Baseline, sign: int) -> Record:
    departure = open_departure(baseline, REACH, sign, baseline.pair[0].runs)
    departure.is_notable, departure.runs = True, 1
    departure.before, departure.after = 1, _misses(baseline.pair[0])
    return departure


@inner_kernel
def _dismiss(baseline: Baseline, out: Output) -> None:
    pair, departure = baseline.pair[0], baseline.departures[REACH]
    # What was enough for an event is half forgiven, so that the next outage is seen as well.
    weight = 1.0 if departure.evidence < pair.threshold else 0.5
    runs = weight * departure.runs
    _count(pair, runs, runs * (departure.sign > 0), weight * pair.open_cuts)
    close_departure(baseline, REACH, True, out)


@inner_kernel
def _count(pair: Record, tried: float, unreached: float, cut: float) -> None:
    pair.tried += tried
    pair.unreached += unreached
    pair.cut += cut
    if pair.tried >= MEMORY:
        pair.tried, pair.unreached, pair.cut = pair.tried / 2, pair.unreached / 2, pair.cut / 2
