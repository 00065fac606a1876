"""Gathers the hop lines of one run, and checks that together they make sense."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from msgspec.structs import replace

from server.addresses import canonical
from server.formats.text.values import quoted
from server.formats.traceroutes.hosts import MOST_RESPONDERS
from server.formats.traceroutes.runs import DraftRun, Heard
from server.formats.traceroutes.screens.headings import Heading
from server.formats.traceroutes.screens.hop_lines import NEXT_TTL, HopLine, has_address, has_time
from server.formats.traceroutes.screens.tables import BY_SHAPE, NMAP, TableFormat
from server.records import Rejected

Frame = dict[int, Heard]
"""The hops by TTL, as they were printed once."""

_MOST_LABELS = 32
"""Real MPLS stacks have a few. It bounds what endless label lines can add to one reply."""


@dataclass
class OpenRun:
    heading: Heading
    layout: TableFormat
    line: int
    frames: list[Frame] = field(default_factory=lambda: [{}])
    """Several if the tool draws its table again and again."""
    ttl: int = -1
    size: int = 0
    is_unbroken: bool = True
    """No foreign line has come since the last hop."""
    fault: Rejected | None = None
    borrowed: dict[int, str] = field(default_factory=dict)
    """The TTLs for which nmap refers to the run to another target."""
    _stray: tuple[int, str] | None = None
    _sender: str | None = None
    _reached: str | None = None
    _is_windows: bool = False
    _label_lines: int = 0
    _earlier_time: float | None = None
    _assumed: list[str] = field(default_factory=list)

    @property
    def last(self) -> Heard | None:
        return self.frames[-1].get(self.ttl)

    def ends_before(self, hop: HopLine) -> bool:
        """Whether the numbers start again, so that `hop` opens a run that has no heading."""
        if self.layout is not BY_SHAPE and not self.is_unbroken and hop.ttl in (0, 1):
            return True
        if hop.ttl in (None, NEXT_TTL) or hop.replaces or self.layout.redraws:
            return False
        if hop.ttl == 0 and hop.responder == self._sender and self._is_windows:
            return self._has_statistics()  # pathping goes through its hops a second time
        assert hop.ttl is not None
        if hop.ttl > self.ttl or (hop.ttl == self.ttl and self.is_unbroken):
            return False
        return hop.ttl <= max(1, min(self.frames[-1], default=1))

    def add(self, number: int, hop: HopLine) -> None:
        ttl = max(self.ttl, 0) + 1 if hop.ttl == NEXT_TTL else hop.ttl
        self._is_windows |= hop.times_lead
        self._assumed += hop.assumed
        if ttl == 0 and not hop.is_evident:
            self._sender, self.ttl = hop.responder, max(self.ttl, 0)
            if hop.is_bare:
                self._is_windows = True
                self.heading.take_source(hop.responder)
        elif ttl is None:
            self._extend(self.frames[-1].setdefault(self.ttl, Heard()), hop)
        else:
            self._check_order(number, ttl, hop)
            self.ttl, self._label_lines = ttl, 0
            if hop.replaces:
                self.frames[-1].pop(ttl, None)
            if hop.same_as:
                self.borrowed[ttl] = hop.same_as
            self._extend(self.frames[-1].setdefault(ttl, Heard()), hop)
        self.is_unbroken, self._stray = True, None

    def interrupt(self, number: int, text: str) -> None:
        self.is_unbroken = False
        if not self._stray and (has_address(text) or has_time(text)):
            self._stray = number, text

    def resume(self) -> None:
        """The table's header has come again."""
        self.is_unbroken, self._stray = True, None
        if self.layout.redraws and self.frames[-1]:
            self.frames.append({})
            self.ttl = -1

    def refuse(self, number: int, line: str, cause: str | None, ttl: int | None = None) -> None:
        message = f"{quoted(' '.join(line.split()))} is not understood as a hop"
        self.fault = self.fault or Rejected(number, f"{message}: {cause}" if cause else message)
        self.ttl, self.is_unbroken = self.ttl if ttl is None else ttl, True

    def follow(self, time: float, delay: float) -> None:
        """The run has no time of its own, but one before it has."""
        if self.layout is NMAP:
            self.heading.time = time  # that of the whole scan
        else:
            self._earlier_time = time + delay

    def drafts(self) -> Iterator[DraftRun | Rejected]:
        if self.fault:
            yield self.fault
        elif self.heading.is_run or self.heading.is_marked or self._names_a_host():
            yield from map(self._draft, _last_drawings(self.frames))
        elif self.frames[0]:
            yield Rejected(self.line, "the lines look like hops, but have no heading and no host")

    def _check_order(self, number: int, ttl: int, hop: HopLine) -> None:
        if ttl <= self.ttl and self.layout.redraws and (ttl < self.ttl or not self.is_unbroken):
            self.resume()
        elif hop.replaces:
            return
        elif self._stray:
            self.refuse(*self._stray, None)
        elif ttl < self.ttl and not hop.may_go_back:
            self.fault = self.fault or Rejected(number, f"hop {ttl} comes after hop {self.ttl}")
        elif self.frames[-1] and ttl > max(self.frames[-1]) + 1:
            self._assumed.append("some hop numbers are missing; those hops were taken as silent")

    def _extend(self, heard: Heard, hop: HopLine) -> None:
        replies = heard.replies
        if hop.times_last_host:
            replies.pop()
        known = {reply.responder for reply in replies[-MOST_RESPONDERS:]} if heard.summary else ()
        replies += [reply for reply in hop.heard.replies if reply.responder not in known]
        heard.lost += hop.heard.lost
        heard.summary = heard.summary or hop.heard.summary
        if hop.labels is not None and replies:
            place = min(self._label_lines, len(replies) - 1) if hop.labels_in_turn else -1
            stack = (replies[place].mpls + hop.labels)[:_MOST_LABELS]
            replies[place] = replace(replies[place], mpls=stack)
            self._label_lines += 1
        if hop.reached and replies:
            self._reached = replies[-1].responder

    def _has_statistics(self) -> bool:
        return any(heard.summary for heard in self.frames[-1].values())

    def _names_a_host(self) -> bool:
        replies = (reply for heard in self.frames[0].values() for reply in heard.replies)
        return any(reply.address or "." in reply.responder for reply in replies)

    def _draft(self, frame: Frame) -> DraftRun:
        run = self.heading.run(is_windows=self._is_windows)
        run.target = run.target or canonical(self._reached or "")
        run.target_name = run.target_name or self._reached
        run.earlier_time, run.assumed = self._earlier_time, tuple(dict.fromkeys(self._assumed))
        if run.probe_address and run.probe_address != run.target:
            # A host that has no route answers itself.
            for heard in frame.values():
                heard.replies = [r for r in heard.replies if r.address != run.probe_address]
        return DraftRun(self.line, run, frame)


def _last_drawings(frames: list[Frame]) -> Iterator[Frame]:
    """The state in which each run was last drawn. A drawing may stop short of the last hop."""
    state: Frame = {}
    for frame in frames:
        if not _is_redrawn(state, frame):
            yield state
            state = {}
        for ttl, heard in frame.items():
            if heard.replies or not (ttl in state and state[ttl].replies):
                state[ttl] = heard
    yield state


def _is_redrawn(earlier: Frame, later: Frame) -> bool:
    """Within a run the counts of packets never fall, and a hop changes only when they rise."""
    for ttl in earlier.keys() & later.keys():
        old, new = earlier[ttl], later[ttl]
        before, after = ((h.summary.sent or 0) if h.summary else 0 for h in (old, new))
        has_moved = old.replies and new.replies and old.replies[0].address != new.replies[0].address
        if after < before or (after == before and has_moved):
            return False
    return True


def with_borrowed_hops(runs: Iterable[OpenRun]) -> Iterator[OpenRun]:
    """nmap prints hops that targets share only once, which may be further down."""
    scan: list[OpenRun] = []
    for run in runs:
        if scan and (run.layout is not NMAP or run.heading.time is not None):
            yield from _completed(scan)
            scan = []
        if run.layout is NMAP:
            scan.append(run)
        else:
            yield run
    yield from _completed(scan)


def _completed(scan: list[OpenRun]) -> list[OpenRun]:
    by_target = {run.heading.target: run for run in scan if not run.fault}
    for run in scan:
        for ttl, target in run.borrowed.items():
            lender, asked = by_target.get(target), set()
            while lender and ttl in lender.borrowed and target not in asked:
                asked.add(target)
                lender = by_target.get(target := lender.borrowed[ttl])
            if lender and ttl not in lender.borrowed and ttl in lender.frames[0]:
                run.frames[0][ttl] = lender.frames[0][ttl]
            else:
                run.fault = Rejected(run.line, f"hop {ttl} is that to {target}, which is missing")
    return scan
