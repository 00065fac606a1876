"""The screen output of traceroute tools and routers.

A line is a hop, a part of the next run's heading, or foreign, as a prompt or a banner is. A line
that stands where a hop is due must be understood in full, or its whole run is rejected: a wrong
path is worse than none. `hop_lines` reads hops by their shape, and `tables` those that have
columns. A run ends at a new heading, or where the hop numbers start again.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import tzinfo

from server.formats.text.values import quoted
from server.formats.traceroutes.runs import TIME_STEP, BadRecordError, DraftRun, check_size
from server.formats.traceroutes.screens import tables
from server.formats.traceroutes.screens.headings import FAILURE, Heading, begins_run, failure_text
from server.formats.traceroutes.screens.hop_lines import (
    NEXT_TTL,
    HopLine,
    has_address,
    has_time,
    hop_number,
)
from server.formats.traceroutes.screens.open_runs import OpenRun, with_borrowed_hops
from server.records import Rejected

_LONGEST_LINE = 2000
"""Characters. Lines are cut here, which bounds the time that patterns take on them."""
_PATIENCE = 20_000
"""A file with no sign of a run in so many lines is of another kind."""
_TERMINAL_CODES = re.compile(
    r"\x1b\[[\d;?]{0,20}[A-Za-z]|\x1b\][^\a]{0,200}\a|<?-{2,4} ?More ?-{2,4}>?|[\x00-\x08]|\^C"
)
_SEND_ERROR = re.compile(
    r"(?:traceroute6?: )?(?:(send(?:to|msg)?: .*)|wrote \S+ \d+ chars, ret=-?\d+)"
)
"""BSD prints these in the middle of a hop's line."""
_PING = re.compile(r"\d (?:bytes from|packets transmitted)")
_DETAIL = re.compile(
    r"""
      [-=+|_:─-╿\s]++ | ```\w* | \(ms\)                  # rules and fences
    | \d+/\s*\d+\s*=\s*\d+%\s*\|                         # pathping's loss on a link
    | -?\[Q\ quit.* | --\ \[Q\ quit.*                    # MikroTik's keys
    | (?:returned\ MPLS|DS\ \d+:|label\[\d+\]=|fecchange\[|FEC-Stack-|FEC-Change-
        |(?i:downstream\ |label\ stack|(?:interface|IP)\ address:)).*    # of label-switched paths
    """,
    re.VERBOSE,
)


def read_screens(
    lines: Iterable[str], max_record: int, zone: tzinfo | None = None
) -> Iterator[DraftRun | Rejected]:
    """`zone` is that of the dates above the runs, unless they give an offset."""
    last_time, later = None, 0
    for run in with_borrowed_hops(_ScreenReader(max_record, zone).runs(lines)):
        if run.heading.time is not None or run.heading.time_fault:
            last_time, later = run.heading.time, 0
        elif last_time is not None:
            later += 1
            run.follow(last_time, later * TIME_STEP)
        yield from run.drafts()


class _ScreenReader:
    def __init__(self, max_record: int, zone: tzinfo | None) -> None:
        self.max_record = max_record
        self.heading = Heading(zone)
        self.layout: tables.TableFormat | None = None
        """That of the next run, once its header has been seen."""
        self.run: OpenRun | None = None
        self.has_begun = False

    def runs(self, lines: Iterable[str]) -> Iterator[OpenRun]:
        for number, line in enumerate(lines, 1):
            self.has_begun |= self.run is not None or self.heading.is_run
            if number > _PATIENCE and not self.has_begun:
                return
            if self.run and self.run.is_unbroken:
                self.run.size += len(line)
                check_size(self.run.size, self.max_record, self.run.line)
            if len(line) > _LONGEST_LINE:
                line = line[:_LONGEST_LINE] + " … 0 ms"  # so that it cannot pass for a whole hop
            if not line.isprintable() or "More" in line or "^C" in line:
                line = _TERMINAL_CODES.sub("", line)
            line = self._without_send_error(line).rstrip()
            if line and not _DETAIL.fullmatch(line.lstrip()):
                yield from self._take(number, line)
        yield from self._close()
        yield from self._close_heading()

    def _without_send_error(self, line: str) -> str:
        if ("send" in line or "wrote" in line) and (error := _SEND_ERROR.search(line)):
            heading = self.run.heading if self.run else self.heading
            heading.failure = heading.failure or error[1]
            return line[: error.start()]
        return line

    def _take(self, number: int, line: str) -> Iterator[OpenRun]:
        if layout := tables.layout_of(line):
            yield from self._begin_table(number, line, layout)
            if not layout.header_is_row:
                return
        run = self.run
        layout = run.layout if run and run.is_unbroken else self.layout or tables.BY_SHAPE
        try:
            last = run.last if run and run.is_unbroken else None
            hops, fault = layout.read(line, run.heading if run else self.heading, last), None
        except BadRecordError as error:
            hops, fault = [], str(error)
        if hops and self._is_wanted(hops[0]):
            for hop in hops:
                yield from self._add(number, hop)
        elif self._is_due(line) or (fault and layout is not tables.BY_SHAPE):
            ttl = hop_number(line)
            if run and not run.is_unbroken and ttl is not None and ttl <= run.ttl:
                yield from self._close()
            self._open(number).refuse(number, line, fault, ttl)
        else:
            yield from self._take_foreign(number, line)

    def _begin_table(self, number: int, line: str, layout: tables.TableFormat) -> Iterator[OpenRun]:
        if self.run and self.run.layout is layout and layout.repeats_header:
            self.run.resume()
            return
        yield from self._close()
        if self.layout and not (self.layout is layout and layout.repeats_header):
            yield from self._close_heading()
        self.layout = layout
        self.heading.begin_table(number, line)

    def _is_wanted(self, hop: HopLine) -> bool:
        run = self.run
        if hop.ttl is None:
            return run is not None and run.is_unbroken
        if hop.is_evident or hop.ttl in (0, NEXT_TTL):
            return True
        if run:
            return hop.ttl == run.ttl + 1 or (hop.ttl == run.ttl and run.is_unbroken)
        return self.heading.is_run and hop.ttl == 1

    def _is_due(self, line: str) -> bool:
        """Whether a line that could not be read stands where only a hop can."""
        ttl, run = hop_number(line), self.run
        address, time = has_address(line), has_time(line)
        if _PING.search(line) or (FAILURE.search(line) and not (address or time or "%" in line)):
            return False
        if ttl is None:
            is_indented = line[0].isspace()
            return bool(run and run.is_unbroken and is_indented and address and time)
        if run and run.is_unbroken and ttl == run.ttl + 1 and len(re.findall(r"\d+", line)) > 1:
            return True
        if run and (run.is_unbroken or ttl == run.ttl + 1):
            return address or time or "*" in line or "%" in line
        if address and time:
            return True
        return ttl == 1 and (time or (self.heading.is_run and (address or "%" in line)))

    def _add(self, number: int, hop: HopLine) -> Iterator[OpenRun]:
        if self.run and self.run.ends_before(hop):
            yield from self._close()
        self._open(number).add(number, hop)

    def _take_foreign(self, number: int, line: str) -> Iterator[OpenRun]:
        text = line.strip()
        if self.heading.is_run and begins_run(text):
            yield from self._close_heading()
        self.heading.take(number, text)
        if self.heading.is_marked or text.startswith("Resume:"):
            yield from self._close()
        elif self.run:
            if self.run.is_unbroken and FAILURE.search(text):
                self.run.heading.failure = self.run.heading.failure or failure_text(text)
            self.run.interrupt(number, text)

    def _open(self, number: int) -> OpenRun:
        if self.run is None:
            layout = self.layout or tables.BY_SHAPE
            self.run = OpenRun(self.heading, layout, self.heading.line or number)
            self.heading, self.layout = Heading(self.heading.zone), None
        return self.run

    def _close(self) -> Iterator[OpenRun]:
        if self.run:
            yield self.run
        self.run = None

    def _close_heading(self) -> Iterator[OpenRun]:
        """A run that failed before its first hop is data too, if its tool said so."""
        if self.heading.is_run:
            run = self._open(self.heading.line)
            heading = run.heading
            if heading.unread or not (heading.failure or run.layout.may_be_empty):
                line, text = heading.unread or (run.line, "")
                cause = f"{quoted(text)} is no hop that is understood" if text else "it is cut off"
                run.fault = Rejected(line, f"the run has a heading and no hops: {cause}")
            yield from self._close()
