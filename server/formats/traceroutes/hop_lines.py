"""Reads one line of a hop by its shape, whichever tool printed it and in whatever language."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from server.formats.traceroutes.hosts import host_of, read_figures, read_host, summarised
from server.formats.traceroutes.replies import MplsLabel, Reply
from server.formats.traceroutes.runs import Heard

MTR_COLUMNS = ("Loss%", "Snt", "Last", "Avg", "Best", "Wrst", "StDev")
_WINMTR_COLUMNS = ("Loss", "Sent", "Recv", "Best", "Avrg", "Wrst", "Last")
_UNDER_ONE_MS = 0.5

_TOKEN = re.compile(
    r"""
      (?P<mpls>   \[MPLS:[^\]]*\]? | <MPLS:[^>]*>? | MPLS\ Label=.* )
    | (?P<aside>  \[(?:\*|!!|AS[^\]]*|open|closed|LOCALHOST)\] | asymm\s+\d+ | '-\d+' | <[a-z,]+> )
    | (?:pmtu\s+|F=) (?P<mtu> \d{1,6} )
    | (?P<under>  < )? (?P<time> \d{1,7} (?:[.,]\d+)? ) \s?
                  (?: msec\b | ms\b(?![.-]\w) | [^\0-\x7f]\S* )  # a unit in another script
    | (?P<lost>   \* )
    | ! <? (?P<mark> [\w-]{0,12} ) >?
    | (?P<word>   [^\s(\[*]+ )
                  (?: \s* [(\[] (?!AS|MPLS|\*|open|closed) (?P<inner> [^\s)\]]+ ) [)\]] )?
    """,
    re.VERBOSE,
)
_LABELS = re.compile(r"(?:L=|Lbl |Labels?[ =])(\d{1,7}(?:/\d{1,7})*)([^L]*)")
_LABEL_TTL = re.compile(r"\b(?:TTL|T)[ =](\d{1,3})")
_LABEL_CLASS = re.compile(r"\b(?:Exp|TC|CoS|E)[ =](\d)")
_FIGURE = re.compile(r"-?\d+[.,]?\d*%?|-?nan%?")
_WINMTR_ROW = re.compile(r"\|(.+) -\s+(\d+)\s*((?:\|\s*\d+\s*){6})\|")


@dataclass
class HopLine:
    heard: Heard = field(default_factory=Heard)
    is_evident: bool = False
    """It has times, stars or statistics, so it is a hop wherever it stands."""
    has_words: bool = False
    times_lead: bool = False
    """The times stand before the host, as only Windows prints them."""
    reached: bool = False
    labels: tuple[MplsLabel, ...] = ()
    """A label stack that found no host on this line."""


def read_replies(text: str, earlier_host: Reply | None = None) -> HopLine:
    """Each time belongs to the nearest host before it, or else to the first one after it."""
    reader = _ReplyReader(earlier_host)
    for token in _TOKEN.finditer(text):
        reader.take(token)
    return reader.finish()


def read_statistics(text: str, columns: Sequence[str]) -> HopLine | None:
    """A host and then bare numbers, as mtr and Junos print them."""
    words = text.split()
    start = len(words)
    while start > 1 and _FIGURE.fullmatch(words[start - 1]):
        start -= 1
    if len(words) - start < min(len(columns), 3) or start == len(words):
        return None
    figures = read_figures(dict(zip(columns, words[start:], strict=False)))
    return HopLine(summarised(read_host(" ".join(words[:start])), figures), is_evident=True)


def read_winmtr_row(text: str) -> HopLine | None:
    if not (row := _WINMTR_ROW.fullmatch(text)):
        return None
    cells = [row[2], *row[3].split("|")[1:]]
    figures = read_figures(dict(zip(_WINMTR_COLUMNS, cells, strict=True)))
    return HopLine(summarised(read_host(row[1]), figures), is_evident=True)


class _ReplyReader:
    def __init__(self, host: Reply | None) -> None:
        self.line = HopLine()
        self.replies = self.line.heard.replies
        self.host = host
        self.host_is_unused = False
        self.bare_name: Reply | None = None
        """A word that is a host only if a time follows it."""
        self.early_times: list[float] = []
        self.after_time = False
        self.reports = False
        """Windows prints `10.0.0.1 reports: Destination host unreachable`, with no time."""

    def take(self, token: re.Match[str]) -> None:
        if token["word"]:
            self._word(token["word"], token["inner"])
        elif token["time"]:
            time = float(token["time"].replace(",", "."))
            self._time(time * _UNDER_ONE_MS if token["under"] else time)
        elif token["lost"]:
            self.line.heard.lost += 1
            self.line.is_evident = True
        elif token["mark"]:
            self._mark(token["mark"])
        elif token["mpls"]:
            self._labels(_label_stack(token["mpls"]))
        elif token["mtu"] and self.replies and token[0].startswith("pmtu"):
            # tracepath's "packet too big" comes from a router before this TTL, so it must not vote.
            self.replies[-1] = replace(self.replies[-1], mtu=int(token["mtu"]), late=True)
        if not (token["aside"] or token["mtu"]):
            self.after_time = bool(token["time"])

    def finish(self) -> HopLine:
        if self.bare_name and self.early_times and not self.line.has_words:
            self._meet(self.bare_name)
        self.line.has_words |= self.bare_name is not None
        if self.host and self.host_is_unused:
            error = "unreachable" if self.reports else None
            self.replies.append(replace(self.host, error=error))
            self.line.is_evident |= self.reports
            self.line.times_lead |= self.reports
        self.line.times_lead |= self.line.has_words and self.line.heard.lost > 0
        return self.line

    def _word(self, word: str, inner: str | None) -> None:
        host = host_of(word, inner)
        if word == "reached" and self.after_time:
            self.line.reached = True
        elif host and (host.address or inner == word):
            self._meet(host)
        else:
            self.line.has_words |= self.bare_name is not None or host is None
            self.reports |= self.host_is_unused and word.endswith(":")
            self.bare_name = host

    def _meet(self, host: Reply) -> None:
        if self.host and self.host_is_unused:
            self.replies.append(self.host)
        self.host, self.host_is_unused, self.bare_name = host, not self.early_times, None
        self.replies += [replace(host, rtt=time) for time in self.early_times]
        self.line.times_lead |= bool(self.early_times)
        self.early_times = []

    def _time(self, time: float) -> None:
        self.line.is_evident = True
        if self.bare_name and not self.line.has_words:
            self._meet(self.bare_name)
        if self.host is None:
            self.early_times.append(time)
        else:
            self.replies.append(replace(self.host, rtt=time))
            self.host_is_unused = False

    def _mark(self, mark: str) -> None:
        """Unix prints `!H` after the time, Cisco in place of it."""
        if self.after_time and self.replies:
            self.replies[-1] = replace(self.replies[-1], error=mark)
        elif self.host:
            self.replies.append(replace(self.host, error=mark))
            self.host_is_unused, self.line.is_evident = False, True

    def _labels(self, labels: tuple[MplsLabel, ...]) -> None:
        if self.host and self.host_is_unused:
            self.host = replace(self.host, mpls=labels)
        elif self.replies:
            self.replies[-1] = replace(self.replies[-1], mpls=labels)
        else:
            self.line.labels += labels


def _label_stack(text: str) -> tuple[MplsLabel, ...]:
    stack = []
    for numbers, details in _LABELS.findall(text.replace("TTL", "T")):
        ttl, traffic_class = _LABEL_TTL.search(details), _LABEL_CLASS.search(details)
        stack += [
            MplsLabel(
                int(n),
                int(ttl[1]) if ttl else None,
                int(traffic_class[1]) if traffic_class else None,
            )
            for n in numbers.split("/")
        ]
    return tuple(stack)
