"""Hosts and statistics as the tools print them."""

import math
import re
from collections.abc import Mapping

from server.addresses import canonical
from server.formats.text.headers import plain_name
from server.formats.text.values import quoted
from server.formats.traceroutes.replies import HopStatistics, Reply
from server.formats.traceroutes.runs import BadRecordError, Heard, host_name

FIGURES = {
    "sent": ("snt",),
    "loss": ("losspercent", "losspct"),
    "best": ("min",),
    "last": (),
    "mean": ("avg", "avrg"),
    "worst": ("wrst", "max"),
    "deviation": ("stdev", "stddev"),
}
"""The statistics that are kept, each with the other names that it goes by."""

NO_HOSTS = ("0.0.0.0", "::", "???", "*", "-")
"""What tools print where no host is known."""
MOST_RESPONDERS = 32
"""More than any tool prints for one hop."""

_FIGURE_NAMED = {name: figure for figure, names in FIGURES.items() for name in (figure, *names)}
_HOST = re.compile(
    # mtr can print the AS, prefix, country, registry or date of allocation before a host.
    r"(?:(?:AS[\d?]+(?: (?:AS)?\d++(?= ))*|\?{3}|\S+/\d+|[A-Z]{2}"
    r"|arin|ripencc|\w+nic|\d{4}-\d\d-\d\d)\s+)?"
    r"([^\s(\[]+)(?:\s*[(\[]([^\s)\]]*)[)\]])?"
)
_BROKEN_ADDRESS = re.compile(
    r"\d+(?:[.,](?:\d*|[xX*]+))*(?:/\d+)?|[\da-fx]*:[\da-fx]*:.*|\d.*[:/].*", re.I
)
_AS_NUMBER = re.compile(r"AS[\d?]+", re.IGNORECASE)
_REMARK = re.compile(r"(?:AS[\d?]+\s+)?\([A-Za-z][^()]* [^()]*\)?")


def read_host(text: str) -> Reply | None:
    """`address`, `name` or `name (address)`. None for anything else."""
    match = _HOST.fullmatch(text.strip()[:600])
    if not match or (match[2] and not canonical(match[2]) and is_broken_address(match[2])):
        return None
    return host_of(match[1], match[2])


def checked_host(text: str, figures: Mapping[str, float] | None = None) -> Reply | None:
    """As `read_host`, but None only where nothing answered, as `text` or the `figures` say."""
    text = text.strip()
    if host := read_host(text):
        return host
    words = text.split()
    is_silent = not words or words[-1].strip("[]") in NO_HOSTS or _REMARK.fullmatch(text)
    if is_silent or (figures and figures.get("loss", 0) >= 100 and len(words) > 1):
        return None
    raise BadRecordError(f"the hop {quoted(text)} is no address and no name")


def host_of(first: str, bracketed: str | None) -> Reply | None:
    address = canonical(bracketed or "") or canonical(first)
    if address in NO_HOSTS:
        return None
    name = _name(first) or _name(bracketed if address == canonical(first) else None)
    return Reply(address=address, name=name) if address or name else None


def is_broken_address(text: str) -> bool:
    """A bare number, or an address that was cut short or masked."""
    return bool(_BROKEN_ADDRESS.fullmatch(text))


def _name(text: str | None) -> str | None:
    name = host_name(text)
    return None if not name or is_broken_address(name) or _AS_NUMBER.fullmatch(name) else name


def read_figures(cells: Mapping[str, object]) -> dict[str, float]:
    """The known statistics among named cells. One that is not a number is left out."""
    figures = {}
    for name, cell in cells.items():
        if (figure := _FIGURE_NAMED.get(plain_name(name[:40]))) is None:
            continue
        try:
            value = float(str(cell).strip(" %").replace(",", "."))
        except ValueError:
            continue
        if 0 <= value < math.inf:
            figures[figure] = value
    return figures


def summary_of(figures: Mapping[str, float]) -> HopStatistics | None:
    sent = figures.get("sent")
    summary = HopStatistics(
        int(sent) if sent is not None and 0 <= sent < 2**31 else None,
        *map(figures.get, ("last", "mean", "worst", "deviation", "loss")),
    )
    return None if summary == HopStatistics() else summary


def summarised(host: Reply | None, figures: Mapping[str, float]) -> Heard:
    """A hop of which only statistics are known. Its one reply carries the best time."""
    if host is None or figures.get("loss", 0) >= 100:
        # mtr prints zeros for the times that it never measured.
        figures = {name: figures[name] for name in ("sent", "loss") if name in figures}
    times = [figures[name] for name in ("last", "mean", "worst") if name in figures]
    best = figures.get("best", min(times, default=None))
    replies = [Reply(address=host.address, name=host.name, rtt=best)] if host else []
    return Heard(replies, summary=summary_of(figures))
