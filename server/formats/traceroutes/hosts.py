"""Hosts and statistics as the tools print them."""

import math
import re
from collections.abc import Mapping

from server.addresses import canonical
from server.formats.text.headers import plain_name
from server.formats.traceroutes.replies import Reply, Summary
from server.formats.traceroutes.runs import Heard, host_name

FIGURES = {
    "sent": ("snt",),
    "loss": ("losspercent",),
    "best": ("min",),
    "last": (),
    "mean": ("avg", "avrg"),
    "worst": ("wrst", "max"),
    "deviation": ("stdev", "stddev"),
}
"""The statistics that are kept, each with the other names that it goes by."""

_FIGURE_NAMED = {name: figure for figure, names in FIGURES.items() for name in (figure, *names)}
_HOST = re.compile(r"(?:AS[\d?]+\s+)?([^\s(\[]+)(?:\s*[(\[]([^\s)\]]*)[)\]]?)?")


def read_host(text: str) -> Reply | None:
    """`address`, `name` or `name (address)`. None for `???`, `*` or a remark in words."""
    match = _HOST.fullmatch(text.strip()[:600])
    return host_of(match[1], match[2]) if match else None


def host_of(first: str, bracketed: str | None) -> Reply | None:
    address = canonical(bracketed or "") or canonical(first)
    name = host_name(first) or host_name(bracketed if address == canonical(first) else None)
    return Reply(address=address, name=name) if address or name else None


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
        if math.isfinite(value):
            figures[figure] = value
    return figures


def summary_of(figures: Mapping[str, float]) -> Summary | None:
    sent = figures.get("sent")
    summary = Summary(
        int(sent) if sent is not None and 0 <= sent < 2**31 else None,
        *map(figures.get, ("last", "mean", "worst", "deviation", "loss")),
    )
    return None if summary == Summary() else summary


def summarised(host: Reply | None, figures: Mapping[str, float]) -> Heard:
    """A hop of which only statistics are known. Its one reply carries the best time."""
    if host is None or figures.get("loss", 0) >= 100:
        # mtr prints zeros for the times that it never measured.
        figures = {name: figures[name] for name in ("sent", "loss") if name in figures}
    times = [figures[name] for name in ("last", "mean", "worst") if name in figures]
    best = figures.get("best", min(times, default=None))
    replies = [Reply(address=host.address, name=host.name, rtt=best)] if host else []
    return Heard(replies, summary=summary_of(figures))
