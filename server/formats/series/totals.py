"""Finds the totals that spreadsheets add to a table. Stacked, one would double the picture."""

import re

import numpy as np

from server.records.series import SeriesTable

_NAME = re.compile(
    r"(?:grand |sub-?)?tota+l[esi]?(?: g[ée]n[ée]ral)?|sum|summe|somme|suma|all|overall"
    r"|gesamt\w*|insgesamt|итого|всего|合计|合計|总计|総計",
    re.IGNORECASE,
)
_ROUNDING = 0.02
"""The share by which the sum of rounded parts may exceed their rounded total."""


def is_named_total(name: str) -> bool:
    return bool(_NAME.fullmatch(name.strip(" :*()")))


def find_totals(table: SeriesTable) -> list[int]:
    """The series that are named as totals, and are nowhere less than the others together."""
    named = [row for row, name in enumerate(table.ids) if is_named_total(name)]
    if not named or len(named) == len(table.ids):
        return []
    parts = np.nansum(np.delete(table.values, named, axis=0), axis=0)
    return [row for row in named if not (table.values[row] * (1 + _ROUNDING) < parts).any()]
