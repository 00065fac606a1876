"""The loss test: a CUSUM of the packets lost at the end of the path and at the hops just before it.

Each hop has its own chances of ignoring a whole run and of dropping one reply, so a router that
limits its replies, or a target that answers now and then, is in the baseline. Loss at a hop counts
only if the end loses too.
"""

import math

from server.engine.events.refined.tracking.evidence import (
    CONFIRMING,
    MEMORY,
    RUN_SHARE,
    bounded,
    close_departure,
    note_lapse,
    onset_time,
    open_departure,
)
from server.engine.events.refined.tracking.reach import expects_answer, goes_deep
from server.engine.events.refined.tracking.state import (
    HIDDEN,
    LOSS,
    REACH,
    TARGET,
    Baseline,
    Output,
    Record,
)
from server.kernels import inner_kernel

_LOSSY = 0.35
"""The share of packets that the test supposes a fault to lose."""
_LEAST_LOSS = 0.12
"""The end must lose this share more than it usually does."""
_WITNESSES = 4
"""The hops before the end whose losses add to the evidence."""
_ALONE = 0.6
"""What a run's evidence is worth when only the end loses, as it does when it limits its replies."""
_DOUBT = 0.3
"""The weight of a departure's own runs in the baseline, which matters when that is short."""
_NOTABLE = 2.5
_LEAST_RUNS, _KNOWN_RUNS = 2, 9
"""Runs before loss counts at all, and before the end's own limit on replies is known."""


@inner_kernel
def follow_loss(baseline: Baseline, out: Output) -> None:
    pair, departure = baseline.pair[0], baseline.departures[LOSS]
    outage = baseline.departures[REACH]
    is_cut_off = outage.is_open and outage.sign > 0 and outage.evidence >= pair.threshold
    if pair.down_since or is_cut_off:
        pair.loss = 1
        if departure.is_open:
            departure.is_notable &= departure.evidence >= pair.threshold
            _close(baseline, departure.sign > 0, 0.0, out)
        return
    _ask_silent_hops(baseline)
    slot = _end(baseline)
    end = baseline.hops[slot]
    if slot < 0 or end.sent_now == 0 or end.asked < _LEAST_RUNS:
        if departure.is_open and slot < 0:
            _close(baseline, True, 1.0, out)
        _learn(baseline)
        if slot >= 0 and end.sent_now:
            pair.loss = 1 - end.answered_now / end.sent_now
        return
    share = 1 - end.answered_now / end.sent_now
    pair.loss += (share - pair.loss) / 5
    if pair.lossy_since:
        _await_recovery(baseline, slot, share, out)
        return
    step = _run_evidence(baseline, slot, _LOSSY)
    if not departure.is_open:
        if step <= 0 or share == 0:
            _learn(baseline)
            return
        open_departure(baseline, LOSS, 1, pair.runs).before = _usual_loss(end)
    _add_run(baseline, slot, step, share > 0)
    if departure.sum <= 0 or departure.lapses >= 8:
        _close(baseline, True, 1.0 if departure.evidence < pair.threshold else 0.25, out)
    elif departure.evidence >= CONFIRMING * pair.threshold and departure.is_notable:
        pair.lossy_since, pair.lossy_level = onset_time(baseline, LOSS), departure.after
        _close(baseline, False, 0.0, out)


@inner_kernel
def _is_steady(hop: Record) -> bool:
    return bool(hop.was_present and hop.missed <= 0.1 * hop.seen)


@inner_kernel
def _ask_silent_hops(baseline: Baseline) -> None:
    """A steady hop that is hidden lost all its packets."""
    pair = baseline.pair[0]
    for slot in range(pair.hop_count if pair.depth else 0):
        hop = baseline.hops[slot]
        if hop.sight == HIDDEN and (slot == TARGET or _is_steady(hop)):
            hop.sent_now = max(round(pair.packets), 1)


@inner_kernel
def _end(baseline: Baseline) -> int:
    """The target, or where that seldom answers, the deepest hop that mostly does."""
    pair, known = baseline.pair[0], baseline.hops
    if expects_answer(pair):
        return TARGET
    if not goes_deep(pair):
        return -1
    end = -1
    for slot in range(1, pair.hop_count):
        hop = known[slot]
        is_deeper = end < 0 or hop.place > known[end].place
        if is_deeper and _is_steady(hop) and hop.unanswered <= 0.5 * hop.asked:
            end = slot
    # Loss that does not carry on is the router's own, so the last hop to answer speaks for it.
    if end > 0 and pair.end > 0 and known[pair.end].place > known[end].place:
        known[end].answered_now = known[pair.end].answered_now
        known[end].sent_now = known[pair.end].sent_now
    return end


@inner_kernel
def _usual_loss(hop: Record) -> float:
    silent = hop.unanswered / max(hop.asked, 1)
    return float(silent + (1 - silent) * hop.lost / max(hop.sent, 1))


@inner_kernel
def _hop_evidence(hop: Record, lossy: float) -> float:
    """The log likelihood ratio of this run's replies: a lossy link before the hop, or none."""
    sent, lost = hop.sent_now, hop.sent_now - hop.answered_now
    dropped = (hop.lost + _DOUBT * hop.open_lost + 0.3) / (hop.sent + _DOUBT * hop.open_sent + 3)
    worse = dropped + (1 - dropped) * lossy
    if lost == sent:
        silent = hop.unanswered + _DOUBT * hop.open_unanswered + 0.3
        silent /= hop.asked + _DOUBT * hop.open_asked + 2
        return math.log((silent + (1 - silent) * worse**sent) / silent)
    return float(lost * math.log(worse / dropped) + (sent - lost) * math.log(1 - lossy))


@inner_kernel
def _run_evidence(baseline: Baseline, slot: int, lossy: float) -> float:
    pair, known = baseline.pair[0], baseline.hops
    end = known[slot]
    if end.answered_now == end.sent_now and not baseline.departures[LOSS].is_open:
        return -1.0
    most, own, before, lost = RUN_SHARE * pair.threshold, _hop_evidence(end, lossy), 0.0, 0
    is_told = False  # whether the hop just before the end had a chance to lose too
    for other in range(1, pair.hop_count):
        hop = known[other]
        if hop.sent_now and 0 < end.place - hop.place <= _WITNESSES:
            before += _hop_evidence(hop, lossy)
            lost += hop.sent_now - hop.answered_now
            is_told |= end.place - hop.place == 1
    if before <= 0 or lost == 0:
        return float(
            min(own, (_ALONE if is_told else 1.0) * most * min(end.asked / _KNOWN_RUNS, 1.0) ** 2)
        )
    return float(min(own + before, most))


@inner_kernel
def _add_run(baseline: Baseline, slot: int, step: float, has_loss: bool) -> None:
    pair, departure, known = baseline.pair[0], baseline.departures[LOSS], baseline.hops
    for other in range(pair.hop_count):
        hop = known[other]
        if hop.sent_now:
            hop.open_asked += 1
            hop.open_unanswered += hop.answered_now == 0
            hop.open_sent += hop.sent_now * (hop.answered_now > 0)
            hop.open_lost += (hop.sent_now - hop.answered_now) * (hop.answered_now > 0)
            hop.loss_surprise += min(_hop_evidence(hop, _LOSSY), 4.0) if hop.asked else 0.0
    departure.sum += step
    departure.runs += 1
    end = known[slot]
    if has_loss:
        departure.lapses = 0
    else:
        note_lapse(baseline, LOSS)
    # While no packet at all comes through, it may be an outage. So wait for some to be answered.
    is_partial = has_loss and end.answered_now > 0
    if is_partial or (end.sent_now == 1 and 1 <= departure.lapses <= 2):
        silent = end.open_unanswered / end.open_asked
        departure.after = silent + (1 - silent) * end.open_lost / max(end.open_sent, 1)
        if departure.after >= departure.before + _LEAST_LOSS:
            evidence = bounded(departure.sum, departure.history, departure.runs)
            departure.evidence = max(departure.evidence, evidence)
            departure.is_notable |= departure.evidence >= _NOTABLE
            departure.suspect = _first_to_lose(baseline, slot)


@inner_kernel
def _first_to_lose(baseline: Baseline, end: int) -> int:
    """The key of the hop from which the evidence up to the end is greatest."""
    pair, known = baseline.pair[0], baseline.hops
    first, best = end, 0.0
    for slot in range(1, pair.hop_count):
        if known[slot].open_asked and known[slot].place < known[end].place:
            total = 0.0
            for later in range(1, pair.hop_count):
                if known[slot].place <= known[later].place < known[end].place:
                    total += known[later].loss_surprise
            if total > best:
                first, best = slot, total
    return int(pair.address if first == TARGET else known[first].key)


@inner_kernel
def _await_recovery(baseline: Baseline, slot: int, share: float, out: Output) -> None:
    """The same test the other way round. The baseline stays as it was before the loss."""
    pair, departure, end = baseline.pair[0], baseline.departures[LOSS], baseline.hops[slot]
    pair.lossy_level += (share - pair.lossy_level) / 16
    step = -_hop_evidence(end, min(max(pair.lossy_level - _usual_loss(end), 0.3), 0.6))
    if not departure.is_open:
        if step <= 0:
            return
        open_departure(baseline, LOSS, -1, pair.runs).undoes[0] = pair.lossy_since
        departure.before, departure.after = pair.lossy_level, _usual_loss(end)
    departure.sum += min(step, RUN_SHARE * pair.threshold)
    departure.runs += 1
    if departure.sum >= pair.threshold:
        departure.is_notable, pair.lossy_since, pair.loss = True, 0, share
        _close(baseline, False, 0.0, out)
    elif departure.sum <= 0:
        _close(baseline, True, 0.0, out)


@inner_kernel
def _close(baseline: Baseline, is_reversed: bool, weight: float, out: Output) -> None:
    """The baseline learns this much of what happened during the departure."""
    for slot in range(baseline.pair[0].hop_count):
        hop = baseline.hops[slot]
        hop.asked += weight * hop.open_asked
        hop.unanswered += weight * hop.open_unanswered
        hop.sent += weight * hop.open_sent
        hop.lost += weight * hop.open_lost
        hop.open_asked = hop.open_unanswered = hop.open_sent = hop.open_lost = 0
        hop.loss_surprise = 0
    if is_reversed and baseline.departures[LOSS].lapses == 0:
        note_lapse(baseline, LOSS)
    close_departure(baseline, LOSS, is_reversed, out)


@inner_kernel
def _learn(baseline: Baseline) -> None:
    for slot in range(baseline.pair[0].hop_count):
        hop = baseline.hops[slot]
        if hop.sent_now:
            hop.asked += 1
            if hop.answered_now:
                hop.sent += hop.sent_now
                hop.lost += hop.sent_now - hop.answered_now
            else:
                hop.unanswered += 1
            if hop.asked >= MEMORY:
                hop.asked, hop.unanswered = hop.asked / 2, hop.unanswered / 2
                hop.sent, hop.lost = hop.sent / 2, hop.lost / 2
