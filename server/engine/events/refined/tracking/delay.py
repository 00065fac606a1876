"""The delay test: the RTT at the end of the path leaves its level, run after run.

Every hop has a level and a spread of its own, so a time is only ever compared with the same hop's.
A run beyond the gate is as surprising as such runs have been rare, and a CUSUM adds that up.
"""

import math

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
from server.engine.events.refined.tracking.reach import expects_answer
from server.engine.events.refined.tracking.state import (
    BEFORE,
    DELAY,
    MOST_UNDONE,
    PRESENT,
    RECENT,
    TARGET,
    Baseline,
    Output,
    Record,
)
from server.kernels import inner_kernel

LEAST_MILLISECONDS, LEAST_SHARE = 9.0, 0.1
"""A smaller change of RTT matters to no one."""
_SPREADS = 3.5
"""The gate in mean absolute deviations, which is about three standard deviations."""
_FOLLOWING_SECONDS = 1800.0
"""The level follows with this lag: quickly enough for the swing of a day."""
_DRIFTS = 2.5
"""While the RTT is on a slope, the gate ahead of it is wider by this many times its lead."""
_ABRUPT = 0.6
"""A departure begins with a step of this share of the gate. A slope is followed instead."""
_LEAST_SAMPLES = 2
_LAPSE = 2.0
"""Evidence that an ordinary run takes away."""
_UNSETTLED = 0.1
"""The spread of a new level, as a share of the shift, until it has been learnt."""
_RECOVERED = 0.3
"""A rise is over when no more than this share of it is left."""


@inner_kernel
def follow_delay(baseline: Baseline, out: Output) -> None:
    pair, departure, known = baseline.pair[0], baseline.departures[DELAY], baseline.hops
    is_whole = pair.was_reached or not (pair.is_cut or expects_answer(pair))
    pair.timed_end = _timed_end(baseline) if is_whole else -1
    is_judged = pair.timed_end >= 0
    if pair.end >= 0:
        pair.rtt = known[pair.end].rtt
    if not is_judged:
        if not departure.is_open:
            _learn(baseline)
            pair.last_timed = pair.runs if is_whole else pair.last_timed
        return
    end = known[pair.timed_end]
    excess = end.rtt - end.level
    gate = max(LEAST_MILLISECONDS, LEAST_SHARE * end.level, _SPREADS * end.spread)
    lead = _DRIFTS + (pair.runs - departure.start) / 2 * departure.is_open
    gate += lead * abs(pair.drift) * (pair.drift * excess > 0)
    undone = _rises_undone(pair, excess)
    sign = -1 if undone or excess < -gate else 1 if excess > gate else 0
    skipped = math.sqrt(min(pair.runs - pair.last_timed, 4))
    is_abrupt = abs(excess - pair.last_excess) > _ABRUPT * gate * skipped or abs(excess) > 3 * gate
    if not (is_abrupt or undone or departure.is_open):
        sign = 0
    if departure.is_open and departure.sign * excess > gate / 2 and not departure.undoes[0]:
        sign = departure.sign
    # A spike on a slope must not pass for a step: the next run has to stand out as well.
    is_second = departure.is_open and departure.runs == 1 and not departure.undoes[0]
    if is_second and departure.sign * (excess - pair.last_excess) <= _ABRUPT * gate * skipped:
        sign = 0
    if departure.is_open and sign != departure.sign:
        note_lapse(baseline, DELAY)
        departure.sum -= _LAPSE
        if departure.lapses >= 2 or departure.undoes[0] or departure.sum <= 0:
            _dismiss(baseline, out)
    if sign and not departure.is_open:
        open_departure(baseline, DELAY, sign, pair.runs).before = end.level
        baseline.snapshots[4 * DELAY + BEFORE] = baseline.recent[
            max(pair.last_timed, pair.runs - 4) % RECENT
        ]
        for slot in range(pair.hop_count):
            known[slot].excess = known[slot].excess_runs = 0
    if departure.is_open and sign == departure.sign:
        _add_run(baseline, excess, gate, undone)
        lasted = departure.runs >= LONGEST_OPEN
        if departure.evidence >= CONFIRMING * pair.threshold or lasted:
            _confirm(baseline, undone, out)
    elif not departure.is_open:
        level = end.level
        _learn(baseline)
        for place in range(pair.slow_count):
            pair.slow_left[place] += end.level - level
        pair.timed += 1
        pair.drift += (excess - pair.drift) / 3
        if pair.timed >= MEMORY:
            pair.timed, pair.slow, pair.fast = pair.timed / 2, pair.slow / 2, pair.fast / 2
            pair.peak /= 2
    if not departure.is_open:
        pair.last_timed, pair.last_excess = pair.runs, end.rtt - end.level
    pair.usual_rtt = end.level - (pair.slow_left[0] if pair.slow_count else 0)


@inner_kernel
def _timed_end(baseline: Baseline) -> int:
    """The target, or in a trace that lacks it, the deepest hop that has a level. Else -1."""
    pair, end = baseline.pair[0], -1
    for slot in range(1 if pair.was_reached else pair.hop_count):
        hop = baseline.hops[slot]
        is_deeper = end < 0 or hop.place > baseline.hops[end].place
        if is_deeper and hop.samples >= _LEAST_SAMPLES and not math.isnan(hop.rtt):
            end = slot
    return end


@inner_kernel
def _rises_undone(pair: Record, excess: float) -> int:
    """How many of the latest confirmed rises a run with this excess takes back."""
    for place in range(pair.slow_count):
        if pair.slow_left[place] + excess <= _RECOVERED * pair.slow_size[place]:
            return int(pair.slow_count - place)
    return 0


@inner_kernel
def _learn(baseline: Baseline) -> None:
    """Levels move by a clipped step, so a spike hardly counts. Early on, the lower time wins."""
    pair = baseline.pair[0]
    least_gain = min(max(pair.period / _FOLLOWING_SECONDS, 1 / 64), 1 / 3)
    for slot in range(pair.hop_count):
        hop = baseline.hops[slot]
        if math.isnan(hop.rtt):
            continue
        error, limit = hop.rtt - hop.level, 3 * hop.spread + LEAST_MILLISECONDS / 2
        if hop.samples == 0 or (hop.samples <= _LEAST_SAMPLES and error < -limit):
            hop.level = hop.rtt
        else:
            error = min(max(error, -limit), limit)
            hop.level += error * max(1 / (hop.samples + 1), least_gain)
            hop.spread += (abs(error) - hop.spread) / min(hop.samples, 24)
        hop.samples += 1


@inner_kernel
def _add_run(baseline: Baseline, excess: float, gate: float, undone: int) -> None:
    pair, departure, known = baseline.pair[0], baseline.departures[DELAY], baseline.hops
    chance = ((pair.slow if departure.sign > 0 else pair.fast) + 0.5) / (pair.timed + 2)
    departure.is_notable |= departure.sign > 0 and chance <= 0.2 and excess > 1.5 * gate
    if undone:
        step = CONFIRMING * pair.threshold / 2 + 0.01
        for place in range(MOST_UNDONE):
            departure.undoes[place] = pair.slow_since[pair.slow_count - 1 - place] * (
                place < undone
            )
    elif abs(excess) > gate:
        # RTT has a heavy tail: beyond the largest excess so far, the chance falls as 1/x.
        step = surprise(pair, chance * min(1.0, max(gate, pair.peak) / abs(excess)))
    else:
        step = 0.0
    departure.sum += step
    evidence = bounded(departure.sum, departure.history, departure.runs + 1)
    departure.evidence = max(departure.evidence, departure.sum if undone else evidence)
    departure.is_notable |= departure.evidence >= NOTABLE and not undone
    departure.runs += 1
    departure.lapses = 0
    for slot in range(pair.hop_count):
        hop = known[slot]
        if hop.samples and not math.isnan(hop.rtt):
            hop.excess += hop.rtt - hop.level
            hop.excess_runs += 1
    end = known[pair.timed_end]
    departure.after = departure.before + end.excess / end.excess_runs
    departure.suspect = _first_to_show(baseline, end.excess / end.excess_runs)


@inner_kernel
def _first_to_show(baseline: Baseline, shift: float) -> int:
    """The key of the first hop from which all later ones show at least half of the shift."""
    pair, known = baseline.pair[0], baseline.hops
    clear = -1
    for slot in range(1, pair.hop_count):
        hop = known[slot]
        if (
            hop.sight == PRESENT
            and hop.excess_runs
            and hop.excess * shift < hop.excess_runs * shift * shift / 2
        ):
            clear = max(clear, hop.place)
    first = int(pair.timed_end)
    for slot in range(1, pair.hop_count):
        if known[slot].sight == PRESENT and clear < known[slot].place < known[first].place:
            first = slot
    return int(pair.address if first == TARGET else known[first].key)


@inner_kernel
def _dismiss(baseline: Baseline, out: Output) -> None:
    """It did not last, so it was the kind of thing that this pair does."""
    pair, departure = baseline.pair[0], baseline.departures[DELAY]
    if departure.evidence < pair.threshold:
        pair.timed += departure.runs
        pair.slow += departure.runs * (departure.sign > 0)
        pair.fast += departure.runs * (departure.sign < 0)
        pair.peak = max(pair.peak, abs(departure.after - departure.before))
    close_departure(baseline, DELAY, True, out)


@inner_kernel
def _confirm(baseline: Baseline, undone: int, out: Output) -> None:
    """Move every level, and remember a rise until it is taken back."""
    pair, departure, known = baseline.pair[0], baseline.departures[DELAY], baseline.hops
    shift, suspect_place = departure.after - departure.before, known[pair.timed_end].place
    for slot in range(1, pair.hop_count):
        if known[slot].key == departure.suspect:
            suspect_place = known[slot].place
    for slot in range(pair.hop_count):
        hop = known[slot]
        if hop.excess_runs:
            hop.level += hop.excess / hop.excess_runs
            if not undone:
                hop.spread = max(hop.spread, _UNSETTLED * abs(hop.excess) / hop.excess_runs)
        elif hop.was_present and hop.place >= suspect_place:
            hop.level += shift
        elif hop.place >= suspect_place:
            hop.samples = 0
        hop.samples = min(hop.samples, 3)
    pair.slow_count, pair.drift = pair.slow_count - undone, 0
    for place in range(pair.slow_count):
        pair.slow_left[place] += shift
    if departure.sign > 0:
        if pair.slow_count == MOST_UNDONE:
            pair.slow_count -= 1
            for place in range(pair.slow_count):
                pair.slow_since[place] = pair.slow_since[place + 1]
                pair.slow_size[place] = pair.slow_size[place + 1]
                pair.slow_left[place] = pair.slow_left[place + 1]
        pair.slow_since[pair.slow_count] = onset_time(baseline, DELAY)
        pair.slow_size[pair.slow_count] = pair.slow_left[pair.slow_count] = shift
        pair.slow_count += 1
    departure.is_notable = True
    close_departure(baseline, DELAY, False, out)
