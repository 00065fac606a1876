"""What an event of EMPATHY did to its pairs, and how much that matters."""

import math
from statistics import median

from server.engine.paths.history import SILENT, History
from server.records import SILENT_HOP
from server.records.events import Effect, Effects, Kind, Sample, Severity, Signal, Transition

_OUTAGE_PAIRS = 5
_WIDE_PAIRS = 50
_SLOWER_MILLISECONDS, _SLOWER_SHARE = 10.0, 0.2


class Transitions:
    """Reads transitions out of a history, each row and each path once."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._read: dict[int, Transition] = {}
        self._texts: dict[int, str] = {}

    def ending_at(self, row: int) -> Transition:
        if row not in self._read:
            history = self._history
            probe = history.probes[history.probe.item(row)]
            target = history.targets[history.target.item(row)]
            self._read[row] = Transition(probe, target, self._sample(row - 1), self._sample(row))
        return self._read[row]

    def _sample(self, row: int) -> Sample:
        history = self._history
        path, rtt = self._text(history.path.item(row)), history.rtt.item(row)
        known_rtt = round(rtt, 3) if math.isfinite(rtt) else None
        return Sample(history.time.item(row), path, known_rtt, history.reached.item(row))

    def _text(self, path: int) -> str:
        if path not in self._texts:
            names, hops = self._history.paths.addresses, self._history.paths[path].tolist()
            self._texts[path] = " ".join([SILENT_HOP if n == SILENT else names[n] for n in hops])
        return self._texts[path]


def measure_effects(transitions: list[Transition], kind: Kind) -> Effects:
    """RTTs are medians over the pairs that neither lost nor regained their target."""
    lost = sum(it.before.reached and not it.after.reached for it in transitions)
    regained = sum(it.after.reached and not it.before.reached for it in transitions)
    rtts = comparable_rtts(transitions)
    before = after = change = None
    slower = False
    # A few pairs that kept their answer say nothing of an outage's RTT.
    if rtts and 2 * (lost + regained) <= len(transitions):
        before, after = (round(median(column), 3) for column in zip(*rtts, strict=True))
        change = round(median(new - old for old, new in rtts), 3)
        slower = change > max(_SLOWER_MILLISECONDS, _SLOWER_SHARE * before)

    # A few last replies are always lost, so an outage takes a quarter of the pairs.
    if lost >= _OUTAGE_PAIRS and 4 * lost >= len(transitions):
        severity = Severity.CRITICAL
    elif slower or 4 * lost >= len(transitions):
        severity = Severity.MAJOR
    elif kind is Kind.UP:
        severity = Severity.INFO
    else:
        severity = Severity.MAJOR if len(transitions) >= _WIDE_PAIRS else Severity.MINOR
    gate = max(_SLOWER_MILLISECONDS, _SLOWER_SHARE * min(before or 0, after or 0))
    signs = {
        Signal.REACHABILITY: (lost - regained) * (4 * abs(lost - regained) >= len(transitions)),
        Signal.DELAY: change if change and abs(change) > gate else 0,
    }
    signals = (Signal.PATH, *(signal for signal, sign in signs.items() if sign))
    sign = next(filter(None, signs.values()), 0)
    effect = Effect.WORSE if sign > 0 else Effect.BETTER if sign else Effect.NEUTRAL
    return Effects(severity, before, after, change, lost, regained, signals, effect)


def comparable_rtts(transitions: list[Transition]) -> list[tuple[float, float]]:
    return [
        (it.before.rtt, it.after.rtt)
        for it in transitions
        if it.before.rtt is not None
        and it.after.rtt is not None
        and it.before.reached == it.after.reached
    ]
