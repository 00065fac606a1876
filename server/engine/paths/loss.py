"""Packet loss, from the packets that each run sent to its hops and the answers that came."""

import numpy as np

from server.engine.arrays import Bools, Floats, Ints
from server.engine.paths.history import History


def packets(history: History, rows: Ints, hops: Ints) -> tuple[Ints, Ints]:
    """Those sent to one hop of each row, and those answered; both 0 where unknown."""
    sent, answered = history.hop_sent, history.hop_answered
    if sent is None or answered is None or not len(sent):
        return 0 * hops, 0 * hops
    places = (history.rtt_starts[rows] + hops).clip(0)
    return np.where(hops < 0, 0, sent[places]), np.where(hops < 0, 0, answered[places])


def run_losses(history: History, rows: Ints, reachable: Bools) -> Floats:
    """The share of packets that each row's last hop left unanswered; NaN when that is unknown.

    Earlier hops do not count, since a router may forward well and seldom answer. A run that fell
    short of a target that is `reachable` has lost everything.
    """
    path, starts = history.path[rows], history.paths.starts
    sent, answered = packets(history, rows, starts[path + 1] - starts[path] - 1)
    is_lost = reachable & ~history.reached[rows]
    return np.where(is_lost, 1.0, 1 - answered / np.where(sent, sent, np.nan))
