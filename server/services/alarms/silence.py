"""Alarms for probes that have stopped reporting. Those that stop together share one.

A probe is silent when it has missed three rounds while others went on. When none goes on, the
feed has stopped; that is an alarm only if it was seen running, and was not one file of history.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta

from server.engine.times import moment
from server.integrations.messages import duration_text, listed
from server.records.alarms import AlarmSeverity, AlarmSource, ClearReason, Details
from server.services.alarms.rhythm import Rhythm, measure_intervals, notice
from server.services.alarms.writer import AlarmWriter, Evidence, open_writer
from server.services.core.runtime import Runtime
from server.services.probes import probe_asns
from server.store import alarms, outbox, rhythms, versions
from server.store.database import Transaction
from server.store.tables.alarms import AlarmRow

FEED = "feed"
_SEEN_RUNNING = "when the feed was last seen running"
_RUNNING_UPLOADS = 3  # from one probe, spread over at least one of its rounds
_SAME_ROUNDS = 2  # probes whose last traceroutes are closer than this stopped together
_MAJOR_SHARE = 0.1  # of the probes. In a large fleet some are always away
_MOST_NAMED = 3
_LONGEST_PATIENCE = 30 * 86_400  # seconds: enough for weekly rounds, and archives are not read
_MEASURED_AT_ONCE = 100  # probes, so that requests are answered in between


@dataclass
class SilenceWatch:
    """One server's watch. What it has learnt is only a reason to wait, so it need not be kept."""

    runtime: Runtime
    probes: dict[str, Rhythm] = field(default_factory=dict)
    data_version: tuple[int, ...] = ()
    looked_at: float = 0
    remaining: dict[int, tuple[list[str], float]] = field(default_factory=dict)
    """By alarm: its probes that are not back yet, and since when they have been just these."""

    @property
    def least(self) -> float:
        return self.runtime.settings.alarm_silence_seconds

    async def look(self, now: float | None = None) -> None:
        settings = self.runtime.settings
        async with self.runtime.database.write() as tx:
            now = now or (await outbox.now(tx)).timestamp()
            await self._learn(tx, now)
            is_feed_live = await self._is_feed_live(tx)
            recent = moment(now) - timedelta(seconds=settings.alarm_max_age_seconds)
            raised = await alarms.open_or_cleared_since(tx, AlarmSource.PROBE, recent)
        if not self._stopped(raised, now, is_feed_live) and all(it.cleared_at for it in raised):
            return
        asns = await probe_asns(self.runtime)
        async with open_writer(self.runtime) as writer:
            raised = await alarms.open_or_cleared_since(writer.tx, AlarmSource.PROBE, recent)
            for alarm in raised:
                if alarm.cleared_at is None:
                    await self._review(writer, alarm, now, asns)
            if stopped := self._stopped(raised, now, is_feed_live):
                is_feed = len(stopped) > 1 and not self._reporting(stopped)
                evidence = self._evidence(stopped, is_feed, asns)
                await writer.raise_alarm(AlarmSource.PROBE, _subject(stopped, is_feed), evidence)

    async def _learn(self, tx: Transaction, now: float) -> None:
        if now - self.looked_at > self.least + 5:  # it was the server that was away
            for rhythm in self.probes.values():
                rhythm.noticed = now
        self.looked_at = now
        if (version := await versions.read(tx, "traceroutes", "removals")) != self.data_version:
            self.probes = notice(self.probes, await rhythms.last_seen(tx), now)
            self.data_version = version
        horizon = now - self.runtime.settings.alarm_max_age_seconds - _LONGEST_PATIENCE
        unread = [
            (probe, rhythm)
            for probe, rhythm in self.probes.items()
            if rhythm.since > horizon and rhythm.needs_measuring(now, self.least)
        ]
        for first in range(0, len(unread), _MEASURED_AT_ONCE):
            await measure_intervals(tx, dict(unread[first : first + _MEASURED_AT_ONCE]))

    async def _is_feed_live(self, tx: Transaction) -> bool:
        """The answer is stored, since a feed that a restart has cut off matters most."""
        newest = max(self.probes.values(), key=lambda it: it.since, default=None)
        if newest is None:
            return False
        (mark,) = await versions.read(tx, _SEEN_RUNNING)
        running = [
            int(it.since)
            for it in self.probes.values()
            if len(it.waits) >= _RUNNING_UPLOADS and it.interval and sum(it.waits) >= it.interval
        ]
        if max(running, default=0) > mark:
            await versions.put(tx, _SEEN_RUNNING, mark := max(running))
        return newest.since - mark <= newest.patience(self.least) + 1

    def _stopped(self, raised: Sequence[AlarmRow], now: float, is_feed_live: bool) -> list[str]:
        """The probes of the next alarm to raise, if one is due."""
        known = {
            probe
            for alarm in raised
            for probe in alarm.probes
            if alarm.cleared_at is None or not self._has_reported(probe, alarm)
        }
        max_age = self.runtime.settings.alarm_max_age_seconds
        watched = {
            probe: it
            for probe, it in self.probes.items()
            if probe not in known
            and it.interval
            and now - it.since - it.patience(self.least) <= max_age
        }
        silent = (it for it in watched.values() if it.is_silent(now, self.least))
        if (first := min(silent, key=lambda it: it.since, default=None)) is None:
            return []
        interval = first.interval or 0
        together = first.since + _SAME_ROUNDS * interval
        if all(it.since <= together + interval for it in watched.values()):
            together += interval  # none has gone on for a whole round more: it may be the feed
        group = {
            probe: it.is_silent(now, self.least)
            for probe, it in watched.items()
            if first.since <= it.since <= together and (it.interval or 0) <= 2 * interval
        }
        # The others are given their full time, so that the one alarm is right when it is raised.
        if not all(group.values()) and now <= together + 2 * first.patience(self.least):
            return []
        stopped = sorted(probe for probe, is_silent in group.items() if is_silent)
        return stopped if is_feed_live or self._reporting(stopped) else []

    def _reporting(self, stopped: Sequence[str]) -> int:
        """How many other probes have traceroutes from after these stopped."""
        last = max(self.probes[probe].since for probe in stopped)
        return sum(it.since > last for it in self.probes.values())

    def _has_reported(self, probe: str, alarm: AlarmRow) -> bool:
        return probe in self.probes and self.probes[probe].last_seen > alarm.end.timestamp() + 1e-3

    async def _review(
        self, writer: AlarmWriter, alarm: AlarmRow, now: float, asns: Mapping[str, int]
    ) -> None:
        present = [probe for probe in alarm.probes if probe in self.probes]
        away = [
            probe
            for probe in present
            if not self._has_reported(probe, alarm)
            or now - self.probes[probe].since > self.probes[probe].patience(self.least)
        ]
        if not present:
            await writer.clear(alarm, ClearReason.WITHDRAWN, text="Its probes have been deleted.")
        elif not away:
            gap = duration_text(now - alarm.start.timestamp())
            text = f"Traceroutes are arriving again, after {gap}."
            await writer.clear(alarm, ClearReason.RETURNED, text=text)
        elif away != alarm.probes:
            # Probes come back one by one. Those that are still away after a round are told of.
            if self.remaining.get(alarm.id, ([], 0))[0] != away:
                self.remaining[alarm.id] = away, now
            patience = max(self.probes[probe].patience(self.least) for probe in away)
            if now - self.remaining[alarm.id][1] > patience / 2:
                await writer.update(alarm, self._evidence(away, False, asns))
        if alarm.cleared_at:
            self.remaining.pop(alarm.id, None)

    def _evidence(self, stopped: list[str], is_feed: bool, asns: Mapping[str, int]) -> Evidence:
        found = [self.probes[probe] for probe in stopped]
        others = self._reporting(stopped)
        usual = duration_text(min(it.interval or 0 for it in found))
        names, is_one = listed(stopped, _MOST_NAMED), len(stopped) == 1
        if is_feed:
            severity = AlarmSeverity.CRITICAL
            summary = f"No traceroutes are arriving: all {len(stopped):,} probes have gone silent"
            advice = "Check the way from the probes to this server, and their token."
        else:
            is_major = len(stopped) >= _MAJOR_SHARE * (len(stopped) + others)
            severity = AlarmSeverity.MAJOR if is_major else AlarmSeverity.WARNING
            summary = f"Probe {names} has" if is_one else f"Probes {names} have"
            summary += " gone silent"
            advice = "Check the box, its collector and its way to this server."
            if others:
                still = "other still reports" if others == 1 else "others still report"
                advice = f"{others:,} {still}. {advice}"
        habit = f"{'It reports' if is_one else 'They report'} every {usual} as a rule."
        return Evidence(
            severity=severity,
            summary=summary,
            impact=len(stopped),
            suspect=None,
            service_affecting=False,
            targets=[],
            start=moment(min(it.since for it in found)),
            end=moment(max(it.last_seen for it in found)),
            impacted_asns=sorted({asns[probe] for probe in stopped if probe in asns}),
            probes=stopped,
            details=Details(explanation=f"{habit} {advice}", picture="now"),
        )


def _subject(stopped: Sequence[str], is_feed: bool) -> str:
    return FEED if is_feed else f"probe {stopped[0]}"
