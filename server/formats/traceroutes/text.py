"""The screen output of traceroute, tracert, tracepath, mtr, WinMTR and routers.

There is one reader for all of them. A line is a hop if it has the shape of one; any other line
may say something about the next run. A run ends at a new heading, or where the hop numbers fall.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from msgspec.structs import replace

from server.formats.traceroutes.headings import Heading, begins_run
from server.formats.traceroutes.hop_lines import (
    HopLine,
    read_replies,
    read_statistics,
    read_winmtr_row,
)
from server.formats.traceroutes.hosts import read_host
from server.formats.traceroutes.runs import Draft, Heard, check_size

_LONGEST_LINE = 2000
_MOST = 32
"""More responders of one hop, or labels of one reply, than any tool prints."""
_PATIENCE = 20_000
"""A file with no sign of a run in so many lines is of another kind."""
_NUMBERED = re.compile(r"(\d{1,3})(\.(?:\s*\|--|(?=\s))|:(?=\s)|(?=\s|$))\s*(.*)", re.ASCII)
_BRANCH = re.compile(r"^[|`\s]*(?:--)?\s*")
_TERMINAL_CODES = re.compile(r"\x1b\[[\d;?]{0,20}[A-Za-z]|--More--|[\x00-\x08]")


def read_text(lines: Iterable[str], max_record: int) -> Iterator[Draft]:
    reader = _Reader(max_record)
    for number, line in enumerate(lines, 1):
        if number > _PATIENCE and not reader.has_begun:
            return
        if len(line) <= _LONGEST_LINE:
            line = _TERMINAL_CODES.sub("", line).replace("\xa0", " ")
            if line.strip():
                yield from reader.take(number, line)
    yield from reader.close()
    yield from reader.close_heading()


@dataclass
class _OpenRun:
    heading: Heading
    line: int
    heard: dict[int, Heard] = field(default_factory=dict)
    ttl: int = -1
    size: int = 0
    is_windows: bool = False
    reached: str | None = None

    def add(self, ttl: int, hop: HopLine) -> None:
        self.ttl = ttl
        self.is_windows |= hop.times_lead
        heard = self.heard.setdefault(ttl, Heard())
        heard.replies += hop.heard.replies
        heard.lost += hop.heard.lost
        heard.summary = heard.summary or hop.heard.summary
        if hop.labels and heard.replies:
            heard.replies[-1] = replace(
                heard.replies[-1], mpls=(heard.replies[-1].mpls + hop.labels)[:_MOST]
            )
        if hop.reached and heard.replies:
            self.reached = heard.replies[-1].responder

    def draft(self) -> Draft:
        run = self.heading.run(is_windows=self.is_windows)
        run.target_name = run.target_name or self.reached
        return Draft(self.line, run, self.heard)


class _Reader:
    def __init__(self, max_record: int) -> None:
        self.max_record = max_record
        self.heading = Heading()
        self.run: _OpenRun | None = None
        self.has_begun = False

    def take(self, number: int, line: str) -> Iterator[Draft]:
        text = line.strip()
        self.has_begun |= self.run is not None or self.heading.is_run
        if self.run:
            self.run.size += len(line)
            check_size(self.run.size, self.max_record, self.run.line)
        if found := self._numbered(text):
            ttl, hop, may_go_back = found
            if self.run and ttl <= self.run.ttl and not may_go_back:
                yield from self.close()
            self._open(number).add(ttl, hop)
        elif row := read_winmtr_row(text):
            run = self._open(number)
            run.add(max(run.ttl, 0) + 1, row)
        elif self.run and (more := self._continuation(self.run, line)):
            self.run.add(self.run.ttl, more)
        else:
            if self.heading.is_run and begins_run(text):
                yield from self.close_heading()
            self.heading.take(number, text)
            if self.heading.is_marked or text.startswith("Resume:"):
                yield from self.close()

    def close(self) -> Iterator[Draft]:
        if self.run:
            yield self.run.draft()
        self.run = None

    def close_heading(self) -> Iterator[Draft]:
        """A run that failed before its first hop is data too."""
        if self.heading.is_run:
            yield _OpenRun(self.heading, self.heading.line).draft()
        self.heading = Heading()

    def _open(self, number: int) -> _OpenRun:
        if self.run is None:
            self.run = _OpenRun(self.heading, self.heading.line or number)
            self.heading = Heading()
        return self.run

    def _numbered(self, text: str) -> tuple[int, HopLine, bool] | None:
        """The TTL, the replies, and whether the TTL may be an earlier one, as in tracepath."""
        if not (match := _NUMBERED.fullmatch(text)):
            return None
        ttl, mark, rest = int(match[1]), match[2], match[3]
        columns = (self.run.heading if self.run else self.heading).columns
        hop = read_statistics(rest, columns) if mark.startswith(".") else None
        hop = hop or read_replies(rest)
        is_expected = ttl == self.run.ttl + 1 if self.run else self.heading.is_run and ttl == 1
        is_tracepath = mark == ":"
        if hop.is_evident or is_expected or (is_tracepath and rest == "no reply"):
            return ttl, hop, is_tracepath and not (ttl == 1 and self.run and self.run.ttl > 1)
        return None

    def _continuation(self, run: _OpenRun, line: str) -> HopLine | None:
        """An unnumbered line with more responders, times or labels for the last hop."""
        heard = run.heard[run.ttl]
        text = _BRANCH.sub("", line)
        if heard.summary is not None and text != line and (host := read_host(text)):
            is_new = all(reply.responder != host.responder for reply in heard.replies[-_MOST:])
            if host.address or "." in host.responder:
                return HopLine(Heard([host] if is_new else []))
        last = heard.replies[-1] if heard.replies else None
        hop = read_replies(text, last and replace(last, rtt=None, error=None))
        is_rule = hop.heard.lost > 0 and not hop.heard.replies and "**" in text
        return hop if (hop.is_evident or hop.labels) and not (hop.has_words or is_rule) else None
