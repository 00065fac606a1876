"""The route test: a usual hop is missed, or an unusual one is there, run after run.

Each hop is a coin whose bias is learnt from its counts, so a streak of `k` runs against `n` has the
beta-binomial chance `Π (c + i + β) / (n + i + 2β)`. A balancer's lane has a high count `c`, and its
streaks are no surprise. A change among lanes alone shows as a streak of runs with new hops.
"""

import math

from server.engine.events.refined.tracking.evidence import (
    CONFIRMING,
    LONGEST_OPEN,
    MEMORY,
    NOTABLE,
    bounded,
    close_departure,
    is_soon,
    note_lapse,
    onset_time,
    open_departure,
    surprise,
)
from server.engine.events.refined.tracking.state import (
    HIDDEN,
    MISSED,
    MOST_MARKED,
    MOST_UNDONE,
    PRESENT,
    RECENT,
    ROUTE,
    Baseline,
    Output,
    Record,
)
from server.kernels import inner_kernel

_PRIOR, _PRIOR_SAME_FLOW = 0.5, 0.15
"""β. A balancer that hashes flows cannot explain a change under a flow id that was seen before."""
_PRIOR_FOREIGN = 0.2
"""Nor does a balancer often lead into another network."""
_HABIT_PRIOR = 3.0
"""A pair's own streaks count against this many that were never seen."""
_ORDINARY, _FOREIGN, _LONG_STEADY, _ROTATED = range(4)
"""Kinds of streak, whose habits are learnt apart: one that changes the networks on the route, one
that drops a hop seen in `_LONG` runs or more, and one that came with a new address of the name."""
_LONG = 20
_AMONG_LANES = 0.6
"""The worth of a change that moves no steady hop and no network, on a path that has lanes."""
_LEAP, _SEVERAL = 3, 2
_BOTH_SIDES = 2.0
"""Evidence that is added when steady hops are lastingly replaced by another network's."""
_FIRST_RUNS = 3
"""New hops in these are no habit: the baseline is only filling."""
_TELLING_RUNS = 4
"""Among lanes, later runs of a streak count half: some balancers keep a choice for hours."""
_RARE = 0.25
"""A hop's first turn to what it did in at most this share of runs is notable at once,"""
_FEW_TURNS = 8
"""unless it has come or gone more often than this: then it is a lane."""
_STEADY, _LANE = 0.85, 0.15
"""The shares of runs from which a hop is steady, and a lane."""
_NOVELTY_MEMORY, _HABIT_MEMORY = 16, 64
"""In runs."""
_MOST_BLIPS = 4
"""Stays of one run, net of longer ones, after which two routes are taken for lanes."""


@inner_kernel
def follow_route(baseline: Baseline, flow: int, learns: bool, out: Output) -> None:
    pair, departure = baseline.pair[0], baseline.departures[ROUTE]
    pair.opened = pair.opened << 1 & 0xFFFF
    _count_hops(baseline, 1 << flow % 16 if flow >= 0 else 0, learns)
    if departure.is_open:
        if _goes_on(baseline):
            if not pair.has_leapt or departure.evidence >= NOTABLE:
                _weigh(baseline)
        else:
            _dismiss(baseline, out)
    if pair.has_leapt and departure.is_open and departure.evidence < NOTABLE:
        _settle(baseline, out)
    start, evidence = _best_streak(baseline)
    is_standing = departure.evidence >= pair.threshold and evidence >= NOTABLE / 2
    if start >= 0 and (not departure.is_open or evidence > departure.sum or is_standing):
        if departure.is_open:
            _settle(baseline, out)
        _open(baseline, start)
        _weigh(baseline)
    elif pair.new_tail and not departure.is_open:
        _open(baseline, pair.runs)
        departure.is_faint = True
        _weigh(baseline)
    if departure.is_open:
        is_proved = departure.evidence >= CONFIRMING * pair.threshold
        if is_proved or pair.runs - departure.start + 1 >= LONGEST_OPEN:
            _settle(baseline, out)


@inner_kernel
def _dismiss(baseline: Baseline, out: Output) -> None:
    """The pair is back on its old route, which is no departure of its own."""
    pair = baseline.pair[0]
    for slot in range(1, pair.hop_count):
        hop = baseline.hops[slot]
        hop.was_lead = hop.is_lead and not baseline.departures[ROUTE].is_faint
        hop.led_present = hop.sight == MISSED
        if hop.start == pair.runs and (hop.is_lead or not hop.is_rare):
            hop.surprise, hop.is_notable = -math.inf, False
    note_lapse(baseline, ROUTE)
    close_departure(baseline, ROUTE, True, out)


@inner_kernel
def _open(baseline: Baseline, start: int) -> None:
    """No two departures begin with one run, as its time identifies them."""
    pair = baseline.pair[0]
    age = min(pair.runs - start, RECENT - 2)
    while age and pair.opened >> age & 1:
        age -= 1
    pair.opened |= 1 << age
    departure = open_departure(baseline, ROUTE, 0, pair.runs - age)
    departure.history = max(min(departure.history, pair.route_runs - age - pair.cut), 1)
    departure.is_notable, is_alike = True, False
    for slot in range(1, pair.hop_count):
        hop = baseline.hops[slot]
        is_alike |= hop.was_lead and hop.start == start and hop.surprise > 0
    departure.repeats *= is_alike


@inner_kernel
def _count_hops(baseline: Baseline, flow: int, learns: bool) -> None:
    pair, known = baseline.pair[0], baseline.hops
    if pair.depth == 0:
        return
    pair.new_flow = flow != 0 and pair.flows & flow == 0
    same_flow = flow != 0 and not pair.new_flow and not pair.rotated
    lanes, fresh, is_novel = 0, 0, False
    for slot in range(1, pair.hop_count):
        hop = known[slot]
        lanes += min(hop.seen, hop.missed) > 1 and hop.sight != HIDDEN
    pair.lanes = lanes * learns
    begun = kept = ended = 0
    for slot in range(1, pair.hop_count):
        hop = known[slot]
        present = hop.sight == PRESENT
        hop.sightings = hop.sightings << 1 | present
        hop.misses = hop.misses << 1 | (hop.sight == MISSED)
        if hop.sight == HIDDEN:
            continue
        if present:
            hop.last_seen = pair.runs
            if hop.seen == 0:
                hop.born = pair.runs
            if not hop.is_exempt and hop.missed >= 1:
                fresh += hop.born == pair.runs
                is_novel |= 0 < pair.novel_start <= hop.born
        hop.addresses += pair.rotated and present and hop.was_present
        if hop.is_rare:
            ended |= (present != hop.was_present) << hop.kind
            kept |= (present == hop.was_present and pair.runs - hop.start <= 3) << hop.kind
        if present != hop.was_present:
            hop.was_present, hop.start, hop.began_rotated = present, pair.runs, pair.rotated
            hop.turns += 1
            _begin_streak(baseline, hop, lanes)
            begun |= hop.is_rare << hop.kind
        if hop.surprise > -math.inf and hop.start > 0 and hop.turns > 0:
            _extend_streak(pair, hop, flow, same_flow, learns)
        hop.seen += present
        hop.missed += not present
        hop.flows_with |= flow * present
        hop.flows_without |= flow * (not present)
    _count_novelty(pair, fresh, is_novel)
    for kind in range(4):
        is_begun = begun >> kind & 1 == 1 and pair.runs > _FIRST_RUNS
        pair.streaks_begun[kind] += is_begun - pair.streaks_begun[kind] / _HABIT_MEMORY
        pair.streaks_kept[kind] += (kept >> kind & 1) - pair.streaks_kept[kind] / _HABIT_MEMORY
        pair.streaks_ended[kind] += (ended >> kind & 1) - pair.streaks_ended[kind] / _HABIT_MEMORY
    pair.flows |= flow
    pair.route_runs += 1
    pair.rotations += pair.rotated
    if pair.route_runs >= MEMORY:
        pair.route_runs /= 2
        pair.rotations /= 2
        for slot in range(1, pair.hop_count):
            known[slot].seen /= 2
            known[slot].missed /= 2
            known[slot].turns /= 2
            known[slot].flows_with = known[slot].flows_without = 0


@inner_kernel
def _begin_streak(baseline: Baseline, hop: Record, lanes: int) -> None:
    pair = baseline.pair[0]
    same = hop.seen if hop.was_present else hop.missed
    share = same / max(hop.seen + hop.missed, 1)
    is_restless = hop.was_present and pair.novelty > _RARE and pair.route_runs > 3
    hop.is_notable = share <= _RARE and hop.turns <= _FEW_TURNS and not is_restless
    is_repeat = hop.was_lead and hop.was_present == hop.led_present and hop.turns <= 2 * _FEW_TURNS
    hop.is_notable |= is_repeat and is_soon(baseline, ROUTE, pair.runs)
    hop.is_rare = share <= _RARE and not hop.is_exempt and not _flips_back(hop)
    hop.kind = _ROTATED if pair.rotated else _ORDINARY
    if hop.is_rare and _is_foreign(baseline, hop):
        hop.kind = _FOREIGN
    elif hop.seen >= _LONG and hop.missed <= 0.02 * hop.seen and not hop.was_present:
        hop.kind = _LONG_STEADY
    hop.habit = 0.0
    if hop.is_rare:
        kind = hop.kind
        hop.habit = pair.streaks_kept[kind] / (
            pair.streaks_kept[kind] + pair.streaks_ended[kind] + _HABIT_PRIOR
        )
    # A hop that goes with one address of a name comes and goes with it.
    is_local = (
        pair.rotated and hop.addresses < _SEVERAL and not (hop.was_present and hop.kind == _FOREIGN)
    )
    if is_local or hop.is_exempt or (share > 0.6 and not _flips_back(hop) and not hop.is_notable):
        hop.surprise, hop.is_notable = -math.inf, False
    else:
        # Among many lanes, one is bound to have a long streak.
        hop.surprise = -math.log(1 + lanes) * (
            1 if same > 1 else 0 if hop.kind == _FOREIGN else 0.5
        )


@inner_kernel
def _is_foreign(baseline: Baseline, hop: Record) -> bool:
    """Whether it is the first hop of its network to come, or the last to go."""
    for slot in range(1, baseline.pair[0].hop_count):
        other = baseline.hops[slot]
        if other.network == hop.network and other.key != hop.key:
            is_old = other.seen > 0 and other.born < hop.start
            if is_old if hop.was_present else other.sight == PRESENT:
                return False
    return True


@inner_kernel
def _flips_back(hop: Record) -> bool:
    """Whether it now does what it steadily did before the last confirmed change."""
    former = hop.former_seen + hop.former_missed
    since = hop.seen if hop.was_present else hop.missed
    wanted = hop.former_seen if hop.was_present else hop.former_missed
    return bool(former >= 3 and wanted >= _STEADY * former and since <= 1)


@inner_kernel
def _extend_streak(pair: Record, hop: Record, flow: int, same_flow: bool, learns: bool) -> None:
    if not learns:
        hop.surprise, hop.is_notable = CONFIRMING * pair.threshold + 0.01, True
        return
    alike = hop.flows_with if hop.was_present else hop.flows_without
    if alike & flow and hop.flows_with & hop.flows_without == 0:
        hop.is_notable &= hop.surprise > 0  # this flow id has always gone this way
        return
    is_own = not hop.began_rotated or hop.addresses >= _SEVERAL
    if hop.was_present and is_own and _flips_back(hop):
        hop.surprise += CONFIRMING * pair.threshold / (2 if pair.new_flow else 1) + 0.01
        hop.is_notable = True
        return
    # Runs to one address of a name say little more than the first of them did.
    has_held = hop.addresses >= _LONG / 2
    weight = _independence(pair) if hop.began_rotated and not has_held else 1.0
    prior = _PRIOR_SAME_FLOW if same_flow else _PRIOR_FOREIGN if hop.kind == _FOREIGN else _PRIOR
    same = hop.seen if hop.was_present else hop.missed
    chance = (weight * same + prior) / (weight * (hop.seen + hop.missed) + 2 * prior)
    # A pair whose hops often turn, or often stay turned, is not surprising when another one does.
    if hop.start == pair.runs:
        memory = min(pair.route_runs, _HABIT_MEMORY) + _HABIT_PRIOR
        chance = max(chance, min(pair.streaks_begun[hop.kind] / memory, 1.0))
    else:
        chance = max(chance, hop.habit)
    weight = 1.0 if pair.rotated else weight
    if pair.lanes and hop.kind != _FOREIGN and pair.runs - hop.start >= _TELLING_RUNS:
        weight /= 2
    hop.surprise += surprise(pair, chance) * weight


@inner_kernel
def _independence(pair: Record) -> float:
    return float(min(1.0, 1.5 * (pair.rotations + 1) / (pair.route_runs + 1)))


@inner_kernel
def _count_novelty(pair: Record, fresh: int, is_novel: bool) -> None:
    """A leap in the number of new hops begins a new streak: the last was only a late lane."""
    is_fresh, is_leap = fresh > 0, fresh > (1 if pair.novel_hops == 1 else pair.novel_hops + _LEAP)
    pair.has_leapt = is_leap and pair.novel_start > 0 and fresh > _LEAP
    pair.is_novel = (is_fresh or is_novel) and pair.runs > 0
    if not pair.is_novel:
        pair.novel_start = 0
    elif pair.novel_start == 0 or is_leap:
        pair.novel_start, pair.novel_surprise, pair.novel_rotated = pair.runs, 0, pair.rotated
        pair.novel_count, pair.novel_hops = pair.novelty, fresh
    memory = min(pair.route_runs, _NOVELTY_MEMORY)
    # A name's new address brings new hops as a matter of course.
    if pair.is_novel and not pair.novel_rotated:
        history, runs = min(pair.novel_start - 1, _HABIT_MEMORY), pair.runs - pair.novel_start
        count = max(
            pair.novel_count * min(history, _NOVELTY_MEMORY), pair.streaks_begun[_ORDINARY] - runs
        )
        chance = (count + runs + _PRIOR) / (history + runs + 2 * _PRIOR)
        sticky = pair.streaks_kept[_ORDINARY] - min(runs, 3)
        chance = min(
            max(chance, sticky / (sticky + pair.streaks_ended[_ORDINARY] + 2 * _HABIT_PRIOR)), 1.0
        )
        weight = 0.0 if pair.rotated else 0.5 if pair.lanes and runs >= _TELLING_RUNS else 1.0
        pair.novel_surprise += surprise(pair, chance) * weight
    if pair.runs:
        pair.novelty += (is_fresh - pair.novelty) / max(memory, 1)


@inner_kernel
def _best_streak(baseline: Baseline) -> tuple[int, float]:
    """The start and the evidence of the most surprising streak that is not accounted for yet."""
    pair, departure = baseline.pair[0], baseline.departures[ROUTE]
    after = departure.start + 1 if departure.is_open else pair.switched_at
    start, best = -1, 0.0
    for slot in range(1, pair.hop_count):
        hop = baseline.hops[slot]
        is_new = hop.start > after or (departure.is_open and hop.start < departure.start)
        is_notable = hop.is_notable or hop.surprise >= NOTABLE
        if is_new and is_notable and hop.sight != HIDDEN and hop.surprise > best:
            start, best = hop.start, hop.surprise
    if pair.novel_start > after and pair.novel_surprise > max(best, NOTABLE):
        start, best = pair.novel_start, pair.novel_surprise
    return start, best


@inner_kernel
def _goes_on(baseline: Baseline) -> bool:
    """The hops that were left decide, since those that were taken may be lanes."""
    pair, departure = baseline.pair[0], baseline.departures[ROUTE]
    away = back = taken = dropped = hidden = 0
    for slot in range(1, pair.hop_count):
        hop = baseline.hops[slot]
        hidden += hop.is_lead and hop.sight == HIDDEN
        if hop.is_lead and hop.sight != HIDDEN:
            turned = hop.start == pair.runs
            away += hop.sight == MISSED and not turned
            back += hop.sight == PRESENT and turned
            taken += hop.sight == PRESENT and not turned
            dropped += hop.sight == MISSED and turned
    if departure.is_faint:
        return taken > 0
    if away or back:
        return away > back
    is_novel = pair.is_novel and pair.novel_start <= departure.start + 1
    return is_novel or taken > 0 or (dropped == 0 and hidden > 0)


@inner_kernel
def _weigh(baseline: Baseline) -> None:
    """Bring the open departure's evidence and hops up to date."""
    pair, departure, known = baseline.pair[0], baseline.departures[ROUTE], baseline.hops
    first, runs = departure.start, pair.runs - departure.start + 1
    best, has_foreign, has_left, is_known_route = 0.0, False, False, False
    for slot in range(1, pair.hop_count):
        hop = known[slot]
        if first <= hop.start <= first + 1 and hop.surprise > 0:
            has_foreign |= hop.was_present and hop.kind == _FOREIGN
            has_left |= not hop.was_present and hop.missed <= runs and hop.seen > _FIRST_RUNS
            is_known_route |= hop.changed_by != 0
            is_known_route |= not hop.was_present and hop.seen >= max(_LONG, 4 * hop.missed)
        if first <= hop.start <= first + 1 or (hop.start < first and hop.surprise >= NOTABLE):
            best = max(best, hop.surprise)
    evidence = max(best, pair.novel_surprise if first <= pair.novel_start <= first + 1 else 0.0)
    evidence += _BOTH_SIDES * (has_foreign and has_left and runs >= 3)
    if pair.lanes > 1 and not (has_foreign or has_left or is_known_route):
        evidence *= _AMONG_LANES
    departure.sum = max(departure.sum, 0.0 if departure.is_faint else evidence)
    counted = min(runs, departure.history)
    is_proved = departure.sum >= (runs / 2 + 0.3) * pair.threshold  # as only a known route can be
    departure.evidence = (
        departure.sum if is_proved else bounded(departure.sum, departure.history, counted)
    )
    departure.runs = runs
    left = taken = undone = 0
    for slot in range(1, pair.hop_count):
        hop = known[slot]
        is_near = hop.start <= first + 1 and hop.surprise >= 0.6 * best and hop.surprise > 0
        is_near &= hop.start >= first or hop.surprise >= NOTABLE
        hop.is_lead = hop.born == first and hop.was_present if departure.is_faint else is_near
        if _was_left(hop, runs) and left < MOST_MARKED:
            departure.left[left] = hop.key
            left += 1
        elif (_was_taken(hop, runs) or hop.is_lead) and hop.sightings and taken < MOST_MARKED:
            departure.taken[taken] = hop.key
            taken += 1
        else:
            continue
        if hop.changed_by and undone < MOST_UNDONE and _undoes(hop, runs):
            is_known = False
            for place in range(undone):
                is_known |= departure.undoes[place] == hop.changed_by
            if not is_known:
                departure.undoes[undone] = hop.changed_by
                undone += 1
    for place in range(MOST_MARKED):
        departure.left[place] *= place < left
        departure.taken[place] *= place < taken
    for place in range(undone, MOST_UNDONE):
        departure.undoes[place] = 0


@inner_kernel
def _recent(bits: int, runs: int) -> int:
    count = 0
    for place in range(min(runs, RECENT)):
        count += bits >> place & 1
    return count


@inner_kernel
def _was_left(hop: Record, runs: int) -> bool:
    missed = _recent(hop.misses, runs)
    if missed == 0 or hop.seen == 0 or _recent(hop.sightings, runs):
        return False
    share = hop.seen / (hop.seen + max(hop.missed - missed, 0))
    return bool(hop.is_lead or share >= _STEADY or (1 - share) ** missed <= _LANE)


@inner_kernel
def _was_taken(hop: Record, runs: int) -> bool:
    seen = _recent(hop.sightings, runs)
    return bool(seen and hop.missed > 0 and hop.seen - seen <= _LANE / 2 * hop.missed)


@inner_kernel
def _undoes(hop: Record, runs: int) -> bool:
    """A hop that is back undoes the change that left it. One that goes undoes only an insertion."""
    is_back = _recent(hop.sightings, runs) > 0
    return bool(hop.changed_by > 0 if is_back else hop.changed_by < 0)


@inner_kernel
def _settle(baseline: Baseline, out: Output) -> None:
    """Close the open departure. If it has lasted, the hops that it moved begin a new count."""
    pair, departure, known = baseline.pair[0], baseline.departures[ROUTE], baseline.hops
    runs = pair.runs - departure.start + 1
    has_lasted = runs >= LONGEST_OPEN and departure.evidence >= NOTABLE
    if not departure.is_faint and (departure.evidence >= pair.threshold or has_lasted):
        stay = departure.start - pair.switched_at
        pair.blips = pair.blips + 1 if stay <= 1 else max(pair.blips - 1, 0)
        # `changed_by` is negative on the hops of an insertion, and 0 after a return.
        time = 0.0 if departure.undoes[0] else onset_time(baseline, ROUTE)
        for slot in range(1, pair.hop_count):
            hop = known[slot]
            if _was_left(hop, runs):
                _flip(hop, runs, pair.blips < _MOST_BLIPS)
                hop.changed_by = time
            elif _was_taken(hop, runs) or (hop.is_lead and hop.was_present):
                _flip(hop, runs, pair.blips < _MOST_BLIPS)
                hop.changed_by = 0 if departure.left[0] else -time
            else:
                continue
            if departure.evidence < pair.threshold:
                hop.former_seen = hop.former_missed = 0  # a return must bring its own evidence
        pair.switched_at, pair.novel_start, pair.flows = pair.runs, 0, 0
    for slot in range(1, pair.hop_count):
        hop = known[slot]
        if hop.is_lead or hop.start <= min(departure.start + 1, pair.runs - 1):
            hop.surprise, hop.is_notable, hop.is_rare = -math.inf, False, False
    if pair.novel_start <= min(departure.start + 1, pair.runs - 1):
        pair.novel_start = 0
    close_departure(baseline, ROUTE, False, out)


@inner_kernel
def _flip(hop: Record, runs: int, keeps_apart: bool) -> None:
    """Swap a hop's counts with those that it had before its last change, if they fit."""
    seen, missed = _recent(hop.sightings, runs), _recent(hop.misses, runs)
    old_seen, old_missed = max(hop.seen - seen, 0), max(hop.missed - missed, 0)
    fits = hop.former_seen > 0 if seen else hop.former_missed > hop.former_seen
    hop.seen, hop.missed = seen + fits * hop.former_seen, missed + fits * hop.former_missed
    hop.former_seen, hop.former_missed = old_seen, old_missed
    hop.turns = 0
    hop.surprise, hop.is_notable = -math.inf, False
    if not keeps_apart:
        hop.seen = hop.missed = _NOVELTY_MEMORY
        hop.former_seen = hop.former_missed = 0
        hop.turns = _FEW_TURNS


@inner_kernel
def note_usual_hops(baseline: Baseline, time: float, is_resumed: bool, out: Output) -> None:
    """End the stretch of time over which the pair kept its usual hops, if those have changed."""
    pair, known = baseline.pair[0], baseline.hops
    total = 0
    for slot in range(1, pair.hop_count):
        total ^= known[slot].key * _is_usual(known[slot], pair.runs)
    if total != pair.usual_sum or is_resumed or pair.runs == 0:
        if pair.usual_since < pair.last_time < time:
            report_stretch(baseline, time, out)
        for slot in range(1, pair.hop_count):
            known[slot].is_usual = _is_usual(known[slot], pair.runs)
        pair.usual_sum, pair.usual_since = (
            total,
            time if is_resumed or pair.runs == 0 else pair.last_time,
        )


@inner_kernel
def _is_usual(hop: Record, now: int) -> bool:
    """The two shares keep a lane from entering and leaving with every run."""
    if hop.is_notable or hop.surprise >= NOTABLE:
        # One that has just come, or just gone, speaks against the pairs that did the opposite.
        return bool(hop.was_present or (hop.is_usual and hop.start == now))
    share = _LANE if hop.is_usual else 2 * _LANE
    return bool(hop.seen > 0 and hop.seen >= share * (hop.seen + hop.missed))


@inner_kernel
def report_stretch(baseline: Baseline, closed_at: float, out: Output) -> None:
    pair, count = baseline.pair[0], out.counts[1]
    out.stretch_times[count, 0], out.stretch_times[count, 1] = pair.usual_since, pair.last_time
    out.stretch_times[count, 2] = closed_at
    for slot in range(1, pair.hop_count):
        if baseline.hops[slot].is_usual:
            out.stretch_hops[out.counts[2]] = baseline.hops[slot].key
            out.counts[2] += 1
    out.stretch_ends[count] = out.counts[2]
    out.counts[1] += 1
