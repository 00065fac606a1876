"""Small histories written by hand. A hop is a word, and stands for a public address of its own."""

import struct

from server.engine.paths.history import History
from server.records import Traceroute

START, PERIOD = 1_767_225_600, 900


def address(word):
    if word == "*" or "." in word:
        return word
    number = int(word, 36)
    return f"20.{number // 256 % 256}.{number % 256}.{4 * (number // 65536) + 1}"


def run(probe, time, words, *, target="t", rtt=10.0, flow=None, rivals=None, name=None):
    hops = [address(word) for word in words.split()]
    return Traceroute(
        str(probe),
        address(target),
        float(time),
        " ".join(hops),
        struct.pack(f"<{len(hops)}f", *[rtt] * len(hops)),
        reached=hops[-1:] == [address(target)],
        flow=flow,
        target_name=name,
        rivals=rivals and " ".join(map(address, rivals.split())),
    )


def rounds(paths, probes=range(8), *, start=START, **fields):
    """Each probe takes each path in turn, behind a first hop of its own, a few seconds apart.

    A path may be a function of the probe and the round.
    """
    return [
        run(
            probe,
            start + PERIOD * number + 7 * probe,
            f"p{probe} {path(probe, number) if callable(path) else path}",
            **fields,
        )
        for probe in probes
        for number, path in enumerate(paths)
    ]


def history(*runs):
    return History.from_records(run for some in runs for run in some)


def probes_of(event):
    return sorted({int(transition.probe) for transition in event.transitions})
