"""Reads one line of a hop by its shape, whichever tool printed it and in whatever language.

Every word must be a host, a time, a star, a label, a mark or a known aside. Only after the last of
these may free words follow, such as a place or "Request timed out". Anything else raises
`BadRecordError`.
"""

import re
from dataclasses import dataclass, field

from msgspec.structs import replace

from server.addresses import canonical
from server.formats.text.values import quoted
from server.formats.traceroutes.hosts import NO_HOSTS, host_of, is_broken_address, summary_of
from server.formats.traceroutes.replies import MplsLabel, Reply
from server.formats.traceroutes.runs import BadRecordError, Heard

ADDRESS = r"(?<![\w.:])(?:\d++\.\d[\d.]*\d|\w*+:[\w:.%]*[\w:])"
NEXT_TTL = -1
"""For the tables that do not number their rows."""

_UNDER_ONE_MS = 0.5
"""Windows prints `<1 ms`, which is read as the middle of that range."""
_NUMBER = r"\d{1,7}(?:[.,]\d+)?"
_NUMBERED = re.compile(
    # Before the number, the traces of label-switched paths print a letter for the outcome.
    r"\s*+(?:[!.A-Za-z] ++(?=\d+ ++[\d*]))?(\d{1,3})(?!\s*(?:ms|msec)\b)"
    r"(\.(?:\s*\|--|(?=\s))|[:)](?=\s)|\||(?=\s|$))\s*(.*)",
    re.ASCII,
)
_TOKEN = re.compile(
    rf"""
      (?P<mpls>   \[(?:MPLS|Labels?)\b[^\]]*\]? | <MPLS:[^>]*>?
                | (?:entry\s+\d+:\s+)? MPLS\ Label\b.* | mplsLabel\d=\d+ | \[No\ MPLS\ labels\] )
    | (?P<aside>  \[(?:\*|!!|AS[^\]]*|open|closed|\w+-null|)\] | \(AS\ ?\d+\) | AS(?:\d+|\?+)(?!\S)
                | asymm\s+\d+ | '-\d+' | <(?!\ ?\d[\d.,]*\s?[^\d.,/\w-]|\d+\s?ms)[^<>\s]+>
                | (?:MRU|MTU|mtu)\ \d+ | P\(\d+,\s*\d+\) | !T\d+ | \d+\ bytes\ to\ \S+
                | \((?:ttl[=\ ]?\d+!?|\d+|\d+%\ loss|\S+/\d+,\s*\S+/\d+)\) | \(TOS=\d+!\)
                | (?:rs?c|size|mplsExpBits\d)=\S+ | ,?\ ?ret\ code\ \d+ | [/,](?!\S) )
    | (?:pmtu\s+|F=) (?P<mtu> \d{{1,6}} )
    | (?P<figures> (?:\d+\.\d+/){{3}} \d+\.\d+ ) \s? ms\b
    | (?:rtt=|RTT:)? (?P<under> <\ ? )? (?P<time> {_NUMBER} ) \s?
                  (?: (?P<micro> [uµμ]s(?:ec)?\b ) | msec\b | ms\b(?![.-]\w)
                    | [^\0-\x7f]\S* )  # a unit in another script
    | (?P<lost>   \*(?:\ ms\b)? | \?(?!\S) )
    | ! <? (?P<mark> [\w-]{{0,12}} ) >?
    | (?P<word>   [^\s(\[*]+ | \S )
                  (?: \s* [(\[] (?!AS\ ?[\d?]|MPLS|Label|\*|(?:open|closed|\w+-null|\d+)[)\]])
                      (?P<inner> [^\s)\]]+ ) [)\]] (?: :[\d,]+ )? )?
    """,
    re.VERBOSE,
)
_TIME = re.compile(r"\d\s?ms(?:ec)?\b")
_PROBE_NUMBER = re.compile(rf"\d\s++(?=\*|{ADDRESS}|\S+\s+\()")
"""Nokia's detailed form has a line for each packet."""
_DOWNSTREAM = re.compile(rf"^({ADDRESS}) ++{ADDRESS}(?= MRU)")
"""Cisco's verbose LSP trace follows the responder with its next hop."""
_PLACE = re.compile(
    rf"({ADDRESS})\s++(?:AS\d+|\*\s{{4}})(?:(?!\dms|\d ms).)*?((?:{_NUMBER}|\*) ms / .*)?"
)
"""NextTrace follows an address with its AS, or a star, and its place. The times come below."""
_LABELS = re.compile(r"(?:\bL=|Lbl |Labels?(?:\d=|[ =:]+))((?:\d{1,7}|[a-z-]+)(?:/[\w-]+)*)([^L]*)")
_LABEL_TTLS = re.compile(r"\bT[ =]+([\d/]+)")
_LABEL_CLASSES = re.compile(r"\b(?:Exp|TC|CoS|E)[ =:]+([\d/]+)")


@dataclass
class HopLine:
    ttl: int | None = None
    """None if the line adds to the hop above."""
    heard: Heard = field(default_factory=Heard)
    is_evident: bool = False
    """It has times, stars or statistics, so it is a hop wherever it stands."""
    is_bare: bool = False
    """It is a host and nothing else."""
    has_words: bool = False
    times_lead: bool = False
    """The times stand before the host, as only Windows prints them."""
    times_last_host: bool = False
    """Its times are those of the host above, which had none."""
    reached: bool = False
    may_go_back: bool = False
    """tracepath prints a late reply under its own TTL."""
    replaces: bool = False
    """pathping's statistics tell again of the hops that it has listed."""
    same_as: str | None = None
    labels: tuple[MplsLabel, ...] | None = None
    """A label stack that found no host on this line."""
    labels_in_turn: bool = False
    """NX-OS prints a line of labels for each reply."""
    assumed: tuple[str, ...] = ()

    @property
    def responder(self) -> str | None:
        return self.heard.replies[0].responder if self.heard.replies else None


def has_address(text: str) -> bool:
    return any(map(canonical, re.findall(ADDRESS, text, re.ASCII)))


def has_time(text: str) -> bool:
    return bool(_TIME.search(text))


def split_number(line: str) -> tuple[int, str, str] | None:
    """The hop's number, the mark that follows it, and the rest."""
    match = _NUMBERED.fullmatch(line)
    return (int(match[1]), match[2], match[3]) if match else None


def hop_number(line: str) -> int | None:
    numbered = split_number(line)
    return numbered[0] if numbered else None


def read_numbered(ttl: int, mark: str, text: str) -> HopLine | None:
    """None if the line has only words, as a sentence that starts with a number does."""
    if mark == ":" and text == "no reply":
        return HopLine(ttl, is_evident=True, may_go_back=True)
    if number := _PROBE_NUMBER.match(text):
        text = text[number.end() :]
    hop = _read_replies(_DOWNSTREAM.sub(r"\1", text), None)
    hop.ttl, hop.may_go_back = ttl, mark == ":"
    if hop.has_words and not hop.heard.replies:
        hop.is_evident = hop.heard.lost > 1
        return hop if hop.heard.lost else None
    return hop


def read_continuation(text: str, last: Heard) -> HopLine | None:
    """An unnumbered line with more responders, times or labels for the last hop."""
    if "**" in text:
        return None
    hop = _read_replies(text.strip(), last.replies[-1] if last.replies else None)
    if hop.has_words and not any(reply.rtt is not None for reply in hop.heard.replies):
        return None
    is_wanted = hop.is_evident or hop.labels is not None or _PLACE.fullmatch(text.strip())
    return hop if is_wanted else None


def label_stack(text: str) -> tuple[MplsLabel, ...]:
    """Labels as `16/17 Exp 0/0`, or each with its own details. A null label is none."""
    stack = []
    for numbers, details in _LABELS.findall(text.replace("TTL", "T")):
        ttls, classes = (_numbers(p.search(details)) for p in (_LABEL_TTLS, _LABEL_CLASSES))
        stack += [
            MplsLabel(int(label), ttls[min(n, len(ttls) - 1)], classes[min(n, len(classes) - 1)])
            for n, label in enumerate(numbers.split("/"))
            if label.isdecimal() and len(label) < 8
        ]
    return tuple(stack)


def _numbers(match: re.Match[str] | None) -> list[int | None]:
    return [int(part[:3]) if part else None for part in (match[1] if match else "").split("/")]


def _read_replies(text: str, earlier: Reply | None) -> HopLine:
    """Each time belongs to the nearest host before it, or else to the first one after it."""
    if place := _PLACE.fullmatch(text):
        text = f"{place[1]} {place[2] or ''}"
    reader = _ReplyReader(earlier)
    tokens = list(_TOKEN.finditer(text))
    for token in tokens:
        reader.take(token)
    hop = reader.finish()
    hop.is_bare = len(tokens) == 1
    return hop


class _ReplyReader:
    def __init__(self, earlier: Reply | None) -> None:
        self.line = HopLine()
        self.replies = self.line.heard.replies
        self.host = earlier and replace(earlier, rtt=None, error=None)
        self.earlier_is_untimed = earlier is not None and earlier == self.host
        self.host_is_unused = False
        self.host_is_hidden = False
        self.words: list[str] = []
        """Since the last host or time. One alone is a host if a time follows it."""
        self.early_times: list[float] = []
        self.after_time = False

    def take(self, token: re.Match[str]) -> None:
        if token["word"]:
            self._word(token["word"], token["inner"])
        elif token["time"]:
            time = float(token["time"].replace(",", ".")) / (1000 if token["micro"] else 1)
            self._time(time * _UNDER_ONE_MS if token["under"] else time)
        elif token["figures"]:
            best, mean, worst, deviation = map(float, token["figures"].split("/"))
            self._time(best)
            figures = {"mean": mean, "worst": worst, "deviation": deviation}
            self.line.heard.summary = self.line.heard.summary or summary_of(figures)
        elif token["lost"] and not self.words:
            self.line.heard.lost += 1
            self.line.is_evident = True
        elif token["mark"] and not self.words:
            self._mark(token["mark"])
        elif token["mpls"]:
            self._labels(token["mpls"])
        elif token["mtu"] and self.replies and token[0].startswith("pmtu"):
            # tracepath's "packet too big" comes from a router before this TTL, so it must not vote.
            self.replies[-1] = replace(self.replies[-1], mtu=int(token["mtu"]), late=True)
        if not (token["aside"] or token["mtu"]):
            self.after_time = bool(token["time"])

    def finish(self) -> HopLine:
        line = self.line
        if self.early_times and len(self.words) == 1:
            self._meet_name()
        if self.early_times:
            raise BadRecordError("it has times and no host")
        is_timed = any(reply.rtt is not None for reply in self.replies)
        # Windows prints `10.0.0.1 reports: Destination host unreachable`, with no time.
        reports = self.host_is_unused and any(word.endswith(":") for word in self.words[:3])
        for word in () if reports else self.words:
            if is_broken_address(word) and (self.host and (not is_timed or not word.isdecimal())):
                raise BadRecordError(f"{quoted(word)} is no address, and no time with a unit")
        if self.host and self.host_is_unused:
            if not reports and (is_timed or self.words):
                raise BadRecordError(f"{self.host.responder} has no time")
            self.replies.append(replace(self.host, error="unreachable" if reports else None))
        line.has_words = bool(self.words)
        line.is_evident |= reports
        line.times_lead |= reports or (line.has_words and line.heard.lost > 0)
        return line

    def _word(self, word: str, inner: str | None) -> None:
        host = host_of(word, inner)
        if word == "reached" and self.after_time:
            self.line.reached = True
        elif word in NO_HOSTS and not (host and host.address) and not self.words:
            self.host, self.host_is_unused, self.host_is_hidden = None, False, True
        elif host and (host.address or inner == word):
            if self.words and (name := self._lone_name()) and "." in name:
                host, self.words = replace(host, name=host.name or name), []
            self._meet(host)
        elif inner and is_broken_address(inner):
            raise BadRecordError(f"{quoted(inner)} is not a whole address")
        else:
            self.words.append(word if inner is None else f"{word} ({inner})")

    def _lone_name(self) -> str | None:
        host = host_of(self.words[0], None) if len(self.words) == 1 else None
        return host.name if host else None

    def _meet_name(self) -> None:
        name, host = self._lone_name(), self.host
        if name is None or (host and host.address and "." not in name and self.replies):
            raise BadRecordError(f"{quoted(' '.join(self.words))} is no host and no time")
        self.words = []
        if host and host.address and (self.host_is_unused or self.earlier_is_untimed):
            self.host = replace(host, name=host.name or name)
        else:
            self._meet(Reply(name=name))

    def _meet(self, host: Reply) -> None:
        if self.words:
            raise BadRecordError(f"{quoted(' '.join(self.words))} is no host and no time")
        if self.host and self.host_is_unused:
            if not self.line.heard.lost:
                raise BadRecordError(f"{self.host.responder} has no time")
            self.replies.append(self.host)
        self.host, self.host_is_unused = host, not self.early_times
        self.earlier_is_untimed = self.host_is_hidden = False
        self.replies += [replace(host, rtt=time) for time in self.early_times]
        self.line.times_lead |= bool(self.early_times)
        self.early_times = []

    def _time(self, time: float) -> None:
        self.line.is_evident = True
        if self.line.times_lead:
            raise BadRecordError("it has times both before and after a host")
        if self.words:
            self._meet_name()
        if self.host_is_hidden:
            if time:
                self.line.assumed = ("a hop has a time and no host, and was taken as silent",)
        elif self.host is None:
            self.early_times.append(time)
        else:
            self.replies.append(replace(self.host, rtt=time))
            self.line.times_last_host |= self.earlier_is_untimed
            self.host_is_unused = self.earlier_is_untimed = False

    def _mark(self, mark: str) -> None:
        """Unix prints `!H` after the time, Cisco in place of it."""
        if self.after_time and self.replies:
            self.replies[-1] = replace(self.replies[-1], error=mark)
        elif self.host:
            self.replies.append(replace(self.host, error=mark))
            self.host_is_unused, self.line.is_evident = False, True

    def _labels(self, text: str) -> None:
        labels = label_stack(text)
        if self.host and self.host_is_unused:
            self.host = replace(self.host, mpls=labels)
        elif self.replies:
            self.replies[-1] = replace(self.replies[-1], mpls=self.replies[-1].mpls + labels)
        else:
            self.line.labels = (self.line.labels or ()) + labels
            self.line.labels_in_turn = text.startswith(("[Label=", "[No "))
