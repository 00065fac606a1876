"""Lays a traceroute over a baseline: which hops are present, missed, or hidden by silence."""

import math

from server.engine.arrays import Ints
from server.engine.events.refined.runs import DECLARED_LANE, LOCAL, SILENT_KEY, Hops
from server.engine.events.refined.tracking.state import (
    HIDDEN,
    LONGEST_PATH,
    MISSED,
    MOST_HOPS,
    PRESENT,
    TARGET,
    Baseline,
    Record,
)
from server.kernels import inner_kernel

_NONE = 127
_MOST_PACKETS = 10
"""Packets of one run that count. More are scaled down, as their losses come in bursts."""
_NEW_TAIL = 3
"""Hops that must appear beyond a trace's usual end before that is worth noting."""
_CUT = 1.75
"""A trace is cut short when this many hops usually answer after its last."""
_MOST_BEYOND = 3
"""No more hops than this count for that, so that a few long traces do not outweigh many short."""


@inner_kernel
def align(baseline: Baseline, run: Record, hops: Hops, scratch: Ints) -> None:
    """Sets each hop's `sight`, time and packets for this run, and admits the new hops."""
    pair, known = baseline.pair[0], baseline.hops
    slots, shifts = scratch[:64], scratch[64:128]
    depth = _depth(run, hops)
    for slot in range(pair.hop_count):
        known[slot].sight, known[slot].rtt = HIDDEN, math.nan
        known[slot].sent_now = known[slot].answered_now = 0
    shifts[:] = _NONE
    for place in range(depth):
        slot = slots[place] = _find(baseline, hops.keys[run.hops + place])
        if slot > 0 and known[slot].sight != PRESENT:
            if known[slot].was_present:
                shifts[known[slot].place] = place - known[slot].place
            known[slot].sight, known[slot].place = PRESENT, place
    if run.reached and pair.was_reached:
        shifts[pair.depth] = depth - pair.depth
    _find_rivals(baseline, run, hops, depth)

    last = depth - 1
    while last >= 0 and slots[last] < 0:
        last -= 1
    ends_as_known = last < 0 or (slots[last] > 0 and known[slots[last]].seen > 0)
    missed = _judge_absent(baseline, run, hops, depth, shifts, ends_as_known)
    _admit(baseline, run, hops, depth, slots, shifts, missed)
    _read_replies(baseline, run, hops, depth, slots)

    pair.end = TARGET if run.reached else slots[last] if last >= 0 else -1
    pair.is_cut = not run.reached and (pair.end < 0 or _is_midway(known[pair.end]))
    pair.silences = 0
    for place in range(depth):
        pair.silences |= (slots[place] < 0) << place
    pair.depth, pair.was_reached = depth, run.reached


@inner_kernel
def _is_midway(hop: Record) -> bool:
    return bool(hop.beyond >= _CUT and hop.seen >= 3)


@inner_kernel
def _depth(run: Record, hops: Hops) -> int:
    """The places before the target."""
    depth = min(run.length, LONGEST_PATH)
    if run.reached:
        for place in range(depth):
            if hops.keys[run.hops + place] == run.address:
                return place
        return int(max(depth - 1, 0))
    return int(depth)


@inner_kernel
def _find(baseline: Baseline, key: int) -> int:
    """The hop's slot; 0 for a new one, and -1 for silence."""
    if key == SILENT_KEY:
        return -1
    known = baseline.hops
    for slot in range(1, baseline.pair[0].hop_count):
        if known[slot].key == key:
            return slot
    return 0


@inner_kernel
def _find_rivals(baseline: Baseline, run: Record, hops: Hops, depth: int) -> None:
    """Two answers at one place show a balancer, so both hops are lanes and neither is new."""
    for place in range(depth if run.rivals >= 0 else 0):
        if hops.keys[run.rivals + place] in (SILENT_KEY, run.address):
            continue
        elected, rival = hops.keys[run.hops + place], hops.keys[run.rivals + place]
        if max(_find(baseline, elected), _find(baseline, rival)) <= 0 and baseline.pair[0].runs:
            continue  # the whole balancer is new
        for at in (run.hops + place, run.rivals + place):
            slot = _find(baseline, hops.keys[at])
            if slot == 0:
                slot = _new_hop(baseline, hops.keys[at], place)
                baseline.hops[slot].network, baseline.hops[slot].was_present = (
                    hops.networks[at],
                    True,
                )
            if slot > 0:
                hop = baseline.hops[slot]
                hop.missed += 0.5
                if hop.sight != PRESENT:
                    hop.sight, hop.place = PRESENT, place


@inner_kernel
def _judge_absent(
    baseline: Baseline, run: Record, hops: Hops, depth: int, shifts: Ints, ends_as_known: bool
) -> int:
    """Looks for each absent hop where its neighbours put it. Gives the number newly missed."""
    missed = 0
    for slot in range(1, baseline.pair[0].hop_count):
        hop = baseline.hops[slot]
        if hop.sight == PRESENT:
            continue
        near = _nearest_shift(shifts, hop.place, -1, 0)
        far = _nearest_shift(shifts, hop.place, 1, near)
        expected = min(max(hop.place + near, 0), LONGEST_PATH)
        if expected >= depth:
            is_hidden = not run.reached and ends_as_known
        elif far == near:
            is_hidden = hops.keys[run.hops + expected] == SILENT_KEY
            # A hop that is gone may have left its place to a router that is always silent.
            was_silent = baseline.pair[0].silences >> hop.place & 1 == 1
            is_hidden &= hop.was_present or not (hop.is_rare and was_silent)
        else:
            # The stretch has another length, so a silence is this hop's only if it is a new one.
            first = last = int(hop.place)
            while first > 0 and shifts[first - 1] == _NONE:
                first -= 1
            while last < LONGEST_PATH and shifts[last + 1] == _NONE:
                last += 1
            silences = 0
            for place in range(max(first + near, 0), min(last + far + 1, depth)):
                silences += hops.keys[run.hops + place] == SILENT_KEY
            for place in range(first, last + 1):
                silences -= place != hop.place and baseline.pair[0].silences >> place & 1 == 1
            is_hidden = silences > 0
        hop.sight, hop.place = HIDDEN if is_hidden else MISSED, expected
        missed += hop.was_present and not is_hidden
    return missed


@inner_kernel
def _nearest_shift(shifts: Ints, place: int, direction: int, otherwise: int) -> int:
    """How far the nearest present hop on one side has moved since the last run."""
    place += direction
    while 0 <= place <= LONGEST_PATH:
        if shifts[place] != _NONE:
            return int(shifts[place])
        place += direction
    return otherwise


@inner_kernel
def _admit(
    baseline: Baseline, run: Record, hops: Hops, depth: int, slots: Ints, shifts: Ints, missed: int
) -> None:
    """A new hop was missed in all earlier runs, unless it answers where there was silence."""
    pair, known = baseline.pair[0], baseline.hops
    shift = tail = 0
    for place in range(depth):
        former = place - shift
        if 0 <= former <= LONGEST_PATH and slots[place] > 0:
            for old in range(max(former - 8, 0), min(former + 9, LONGEST_PATH + 1)):
                if shifts[old] != _NONE and old + shifts[old] == place:
                    shift = shifts[old]
        if slots[place] != 0:
            continue
        key = hops.keys[run.hops + place]
        slot = _find(baseline, key)
        if slot == 0:
            slot = _new_hop(baseline, key, place)
            hop, traits = known[slot], hops.traits[run.hops + place]
            hop.network = hops.networks[run.hops + place]
            behind_gateway = place == 1 and hops.traits[run.hops] & LOCAL and not traits & LOCAL
            hop.is_exempt = place == 0 or behind_gateway or traits & DECLARED_LANE != 0
            is_beyond = former >= pair.depth and not pair.was_reached and missed == 0
            was_silent = 0 <= former < pair.depth and pair.silences >> former & 1 == 1
            was_silent = was_silent and _nearest_shift(shifts, former, 1, shift) <= shift
            tail += is_beyond
            hop.was_present = is_beyond or was_silent or pair.runs == 0
            if not hop.was_present:
                hop.missed, hop.misses = _runs_as_deep(baseline, place), 0xFFFF
                hop.flows_without = pair.flows
        slots[place] = slot
    pair.new_tail = tail >= _NEW_TAIL and pair.runs > 0


@inner_kernel
def _runs_as_deep(baseline: Baseline, place: int) -> float:
    """How many earlier runs got as far as a place, and so could have shown a hop there."""
    pair, target = baseline.pair[0], baseline.hops[TARGET]
    most = pair.tried - pair.unreached if target.samples else 0.0
    for slot in range(1, pair.hop_count):
        hop = baseline.hops[slot]
        if hop.place >= place - 1 and hop.born < pair.runs:
            most = max(most, hop.seen + hop.missed)
    return float(min(most, pair.route_runs))


@inner_kernel
def _new_hop(baseline: Baseline, key: int, place: int) -> int:
    """In a full baseline it replaces the absent hop that was seen least."""
    pair, known = baseline.pair[0], baseline.hops
    slot = int(pair.hop_count)
    if slot < MOST_HOPS:
        pair.hop_count += 1
    else:
        least = math.inf
        for other in range(1, MOST_HOPS):
            hop = known[other]
            worth = (hop.seen + hop.former_seen) / (1 + pair.runs - hop.last_seen)
            if hop.sight != PRESENT and worth < least:
                slot, least = other, worth
    known[slot] = known[MOST_HOPS]
    hop = known[slot]
    hop.key, hop.place, hop.sight, hop.rtt = key, place, PRESENT, math.nan
    hop.born = hop.start = pair.runs
    return slot


@inner_kernel
def _read_replies(baseline: Baseline, run: Record, hops: Hops, depth: int, slots: Ints) -> None:
    """A hop's time is the least from it onwards: delay that later hops lack is the router's own."""
    pair, known = baseline.pair[0], baseline.hops
    least, answering, most = math.inf, 0, 0
    for place in range(depth - 1 + run.reached, -1, -1):
        slot = TARGET if place == depth else slots[place]
        if slot < 0 or place >= run.length:
            continue
        hop, at = known[slot], run.replies + place
        if hops.rtts[at] < least:
            least = hops.rtts[at]
        sent, answered = hops.sent[at], max(hops.answered[at], 1)
        hop.sent_now = min(max(sent, 1), _MOST_PACKETS)
        hop.answered_now = max(round(hop.sent_now * answered / max(sent, answered)), 1)
        hop.sight, hop.place, hop.rtt = PRESENT, place, least if least < math.inf else math.nan
        if answering or hop.beyond < _CUT:
            hop.beyond += (min(answering, _MOST_BEYOND) - hop.beyond) / min(hop.seen + 1, 8)
        answering, most = answering + 1, max(most, hop.sent_now)
    if most:
        pair.packets += (most - pair.packets) / min(pair.runs + 1, 4)
