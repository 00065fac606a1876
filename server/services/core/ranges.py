"""Checks a numeric argument."""

from server.errors import BadInputError


def check_between(argument: str, value: float, low: float, high: float) -> None:
    """NaN is in no range."""
    if not low <= value <= high:
        raise BadInputError(f"{argument}: {value:g} is out of range; give {low:g} to {high:g}")
