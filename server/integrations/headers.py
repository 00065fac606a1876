"""The HTTP headers that downloads and deliveries share."""

from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from server import __version__

USER_AGENT = {"User-Agent": f"hopscope/{__version__}"}


def retry_after(header: str, longest: float) -> float | None:
    """The wait that `Retry-After` asks for, in seconds or by a date; None if it asks for none."""
    try:
        if header.strip().isdecimal():
            return min(float(header), longest)
        date = parsedate_to_datetime(header)
        left = date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)
    except (ValueError, OverflowError):
        return None
    return min(max(left.total_seconds(), 0), longest)
