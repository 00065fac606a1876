"""Ways to make many observations fewer."""

import numpy as np

from server.engine.arrays import Bools, Ints
from server.records.anycast import Observations


def aggregated(rows: Observations, resolution: int, *, add: bool = True) -> Observations:
    """One row for each client, server and span of `resolution` microseconds: the last.

    With `add` it has the sums of the queries and records; otherwise it has the most queries.
    """
    if not len(rows):
        return rows
    rows = rows[_order(rows, rows["time"] if add else rows["queries"], rows["time"] // resolution)]
    last = _ends_of_runs(rows["time"] // resolution, rows["server"], rows["client"])
    kept = rows[last]
    if add:
        starts = np.flatnonzero(np.roll(last, 1))
        for column in ("queries", "records"):
            kept[column] = np.add.reduceat(rows[column], starts)
    return kept


def merged(stored: Observations, new: Observations) -> tuple[Observations, int]:
    """Both together, and how many records of the new rows brought something.

    A new row with the time, client and server of a stored one replaces it if it has more queries.
    """
    if not len(stored):
        return new, int(new["records"].sum())
    rows = np.concatenate((new, stored))
    rows["records"][len(new) :] = 0
    rows = aggregated(rows, 1, add=False)
    return rows, int(rows["records"].sum())


def _order(rows: Observations, within: np.ndarray, spans: Ints) -> Ints:
    # Sorting by client first also puts equal addresses together, which compresses well.
    keys = [within, spans, rows["server"], rows["client"]]
    return np.lexsort([key for key in keys if key.min() != key.max()] or [within])


def _ends_of_runs(*columns: np.ndarray) -> Bools:
    return np.append(np.any([column[1:] != column[:-1] for column in columns], axis=0), True)
