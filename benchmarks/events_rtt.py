"""`rttChanges` against the changes that Shao and colleagues labelled in 25 series."""

import csv
import gzip
from collections.abc import Sequence

import numpy as np

from benchmarks.support import real_data, table
from server.engine.events.rtt_changes import find_changes

WINDOW = 2


def matched(found: Sequence[int], labelled: Sequence[int]) -> int:
    """The largest one-to-one matching. On a line, taking the earliest match gives it."""
    one = other = count = 0
    while one < len(found) and other < len(labelled):
        gap = found[one] - labelled[other]
        count += abs(gap) <= WINDOW
        one, other = one + (gap <= WINDOW), other + (gap >= -WINDOW)
    return count


def report() -> str:
    scores = []
    for path in sorted((real_data() / "rtt").glob("*.csv.gz")):
        with gzip.open(path, "rt") as file:
            rows = list(csv.DictReader(file, delimiter=";"))
        rtts = np.array([float(row["rtt"].replace(",", ".")) for row in rows])
        labelled = [place for place, row in enumerate(rows) if row["cp"] == "1"]
        found = [place for place, _, _ in find_changes(np.where(rtts < 0, np.nan, rtts))]
        count = matched(found, labelled)
        precision, recall = count / max(len(found), 1), count / len(labelled)
        scores.append((5 * count / (4 * len(labelled) + len(found)), precision, recall))
    halves = {"Tuning: every other series": scores[::2], "Held out": scores[1::2], "All": scores}
    rows_out = [
        ("Goal", "", "0.75", "0.55", ""),
        *((name, len(it), *(f"{x:.2f}" for x in np.median(it, 0))) for name, it in halves.items()),
        ("The best published method, on all", 25, "0.73", "0.47", ""),
    ]
    return (
        "### RTT changes\n\nMedians over series whose changes were labelled by Wenqin Shao and "
        "colleagues (*One-to-One Matching of RTT and Path Changes*, ITC 29, 2017), matched one to "
        f"one within {WINDOW} samples.\n\n"
    ) + table(("Series", "Count", "F2", "Precision", "Recall"), rows_out)
