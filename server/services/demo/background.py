"""The demo goes on up to now: a small provider whose incidents open and clear while one watches.

It is a world of its own, with other addresses, probes and targets than the fixed day's, so that
day's pictures stay as they are. Its traceroutes follow from the clock, so a restart resumes it.
"""

import asyncio
import time
from dataclasses import dataclass, replace
from functools import lru_cache

from msgspec import structs

from server.engine.simulator import Scenario, World
from server.records import Probe, Traceroute
from server.services.core.runtime import Runtime
from server.services.demo.storing import store_traceroutes, store_world
from server.store import versions
from server.store.traceroute_rows import Encoded, encode

SCENARIO = Scenario(
    seed=4,
    probes=8,
    targets=6,
    rounds=540,
    period=10.0,
    packets=5,
    flows=0,
    per_packet=0.0,
    loss=0.002,
    swing=0.5,
    spikes=0.01,
    link_failures=3,
    target_outages=4,
    congested_links=8,
    lossy_links=6,
    shortest=12,
    convergence=5.0,
    min_pairs=3,
)
"""An hour and a half, which then repeats."""

_CYCLE = SCENARIO.rounds * SCENARIO.period
_BACKFILL_SECONDS = 1_800
_STEP_SECONDS = 5
_SILENCE = range(150, 330)  # the seconds of each half hour in which one box is switched off
_NAMES = ("shop", "voice", "vpn", "backup", "games", "mail")
_ASN_SHIFT = 400
_PLACE = "demo simulated until"


@dataclass(frozen=True)
class Provider:
    """A world under names and addresses that the fixed day does not use."""

    world: World

    @property
    def probe_names(self) -> dict[str, str]:
        names: dict[str, str] = {}
        for source in self.world.network.sources:
            city = source.router.city.name.lower().replace(" ", "-")
            number = sum(name.rpartition("-")[0] == city for name in names.values()) + 1
            names[source.probe.id] = f"{city}-{number}"
        return names

    @property
    def as_names(self) -> dict[int, str]:
        return {asn + _ASN_SHIFT: name for asn, name in self.world.as_names.items()}

    @property
    def origins(self) -> dict[str, int]:
        return {self.moved(it): asn + _ASN_SHIFT for it, asn in self.world.prefixes.items()}

    @staticmethod
    def moved(text: str) -> str:
        for number, block in enumerate(("192.0.2.", "198.51.100.", "203.0.113.")):
            text = text.replace(block, f"198.19.{250 + number}.")
        return text.replace("198.18.", "198.19.")

    def probes(self) -> list[Probe]:
        return [
            structs.replace(
                probe,
                id=self.probe_names[probe.id],
                asn=(probe.asn or 0) + _ASN_SHIFT,
                address=self.moved(probe.address or ""),
            )
            for probe in self.world.probes
        ]

    def traceroutes(self, since: float, until: float) -> list[Traceroute]:
        probes, resting = self.probe_names, self.world.probes[-1].id
        targets = dict(zip(self.world.targets, _NAMES, strict=True))
        return [
            structs.replace(
                run,
                probe=probes[run.probe],
                target=self.moved(run.target or ""),
                target_name=f"{targets[run.target or '']}.example.org",
                path=self.moved(run.path),
                rivals=run.rivals and self.moved(run.rivals),
                probe_address=self.moved(run.probe_address or ""),
            )
            for run in self.world.traceroutes(since, until)
            if run.probe != resting or int(run.time) % 1_800 not in _SILENCE
        ]


@lru_cache(maxsize=2)
def _provider(cycle: int) -> Provider:
    return Provider(World(replace(SCENARIO, start=cycle * _CYCLE)))


def _simulate(since: float, until: float) -> Encoded:
    cycles = range(int(since // _CYCLE), int(until // _CYCLE) + 1)
    return encode([run for cycle in cycles for run in _provider(cycle).traceroutes(since, until)])


async def advance(runtime: Runtime, now: int) -> None:
    async with runtime.database.write() as tx:
        await tx.lock("demo")
        (done,) = await versions.read(tx, _PLACE)
        if not done:
            provider = await asyncio.to_thread(_provider, int(now // _CYCLE))
            await store_world(tx, provider.probes(), provider.as_names, provider.origins)
        if done < now:
            rows = await asyncio.to_thread(_simulate, max(done, now - _BACKFILL_SECONDS), now)
            await store_traceroutes(tx, [rows])
            await versions.put(tx, _PLACE, now)


async def _keep_simulating(runtime: Runtime) -> None:
    while runtime.settings.demo and runtime.settings.demo_live:
        await advance(runtime, int(time.time()))
        await asyncio.sleep(_STEP_SECONDS)


TASKS = [_keep_simulating]
