"""Ways to make many observations fewer."""

import numpy as np

from server.engine.arrays import Bools, Ints
from server.records.anycast import OBSERVATION, Observations


def aggregated(rows: Observations, resolution: int, *, add: bool = True) -> Observations:
    """One row for each client, server and span of `resolution` microseconds: the last.

    With `add` it has the sums of the queries and records; otherwise it has the most queries.
    """
    if not len(rows):
        return rows
    # Sorting by client first also puts equal addresses together, which compresses well.
    keys = rows["client"].copy(), rows["server"].copy(), rows["time"] // resolution
    order = order_by(*keys, rows["time" if add else "queries"])
    last = _ends_of_runs(*(key[order] for key in keys))
    kept = rows.take(order[last])
    if add:
        starts = np.flatnonzero(np.roll(last, 1))
        for column in ("queries", "records"):
            kept[column] = np.add.reduceat(rows[column][order], starts)
    return kept


def merged(stored: Observations, new: Observations) -> tuple[Observations, int]:
    """Both together, and how many records of the new rows brought something.

    A new row with the time, client and server of a stored one replaces it if it has more queries.
    """
    if not len(stored):
        return new, int(new["records"].sum())
    rows = joined([new, stored])
    rows["records"][len(new) :] = 0
    rows = aggregated(rows, 1, add=False)
    return rows, int(rows["records"].sum())


def latest(rows: Observations) -> Observations:
    """Each client's last row at each server, of rows in the order that `aggregated` gives."""
    return rows.take(np.flatnonzero(_ends_of_runs(rows["client"], rows["server"])))


def joined(parts: list[Observations]) -> Observations:
    # NumPy copies plain bytes several times faster than it copies named fields.
    return np.concatenate([part.view(np.uint8) for part in parts]).view(OBSERVATION)


def order_by(*columns: np.ndarray) -> Ints:
    """The order that sorts by the first column, then the second, and so on.

    It is `np.lexsort` in a third of the time: NumPy's unstable sorts are much the faster, so each
    pass is made stable by sorting ranks and places packed into one number.
    """
    order = np.arange(len(columns[0]))
    for column in reversed(columns):
        values = column[order]
        if (values[1:] < values[:-1]).any():
            rough = np.argsort(values)
            values = values[rough]
            rough[1:] |= np.cumsum(values[1:] != values[:-1]) << 32
            order = order[np.sort(rough) & 0xFFFFFFFF]
    return order


def _ends_of_runs(*columns: np.ndarray) -> Bools:
    return np.append(np.any([column[1:] != column[:-1] for column in columns], axis=0), True)
