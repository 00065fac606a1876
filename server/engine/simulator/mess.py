"""What real traceroutes suffer: queues, bad answers, rotating names and impaired links."""

from functools import lru_cache
from random import Random

from msgspec import msgpack

from server.engine.simulator.incidents import Impairment, Incident
from server.engine.simulator.network import Link, Network, Source, Target
from server.engine.simulator.scenario import Scenario
from server.records import SILENT_HOP

_ADDRESSES = 8
_CACHED_SECONDS = 1800
"""How long a probe keeps a name's address."""
_LATE_SECONDS = 4 * 3600
_STRAY_LOSS = 0.004
"""The share of single replies that are lost anywhere."""


class Mess:
    def __init__(self, scenario: Scenario, network: Network, incidents: list[Incident]) -> None:
        self._scenario = scenario
        random = Random(f"routers {scenario.seed}")
        routers = [router for system in network.systems for router in system.routers]
        self._late = {a for it in routers if random.random() < scenario.late for a in it.aliases}
        shy = {a: 0.6 for it in routers if random.random() < scenario.shy for a in it.aliases}
        self._answers = shy | {it.address: 0.75 for it in network.targets[: scenario.shy_targets]}
        self._rotating = set(network.targets[::-1][: scenario.rotating_targets])
        self._impairments = [it for it in incidents if it.impairment]
        self._is_clean = not (
            self._late or self._answers or self._rotating or self._impairments or scenario.spikes
        ) and (scenario.packets == 1)

    def apply(
        self,
        time: float,
        source: Source,
        target: Target,
        hops: list[str],
        rtts: list[float],
        links: list[Link | None],
        random: Random,
    ) -> tuple[str, list[int]]:
        """Alters `hops` and `rtts`. Gives the address traced, and each hop's lost packets."""
        if self._is_clean:
            return target.address, []
        address, scenario = target.address, self._scenario
        if target in self._rotating:
            resolver = f"{scenario.seed} {source.probe.id}"
            lookup = (time + Random(resolver).uniform(0, _CACHED_SECONDS)) // _CACHED_SECONDS
            number = Random(f"{resolver} {lookup}").randrange(_ADDRESSES)
            block = address.rpartition(".")[0]
            address = f"{block}.{10 + number}"
            if hops[-1:] == [target.address]:
                hops[-1:] = f"{block}.{100 + number}", address
                rtts.append(rtts[-1] + 0.3 * number)
                links.append(None)
        impaired: dict[object, Impairment | None] = {
            it.part: it.impairment if it.down else None
            for it in self._impairments
            if it.time <= time
        }
        queue = 5 * random.paretovariate(1.2) if random.random() < scenario.spikes else 0.0
        queued_from = random.randrange(len(hops))
        delay, delivered, lost = 0.0, 1 - _STRAY_LOSS, []
        for place, hop in enumerate(hops):
            if impairment := impaired.get(links[place]):
                delay += impairment.delay * random.uniform(0.85, 1.15)
                delivered *= 1 - impairment.loss
            rtts[place] += delay + queue * (place >= queued_from)
            if hop in self._late and Random(f"{hop} {time // _LATE_SECONDS}").random() < 0.5:
                rtts[place] += 30 + random.expovariate(1 / 60)
            lost.append(sum(random.random() > delivered for _ in range(scenario.packets)))
            if lost[-1] == scenario.packets or random.random() > self._answers.get(hop, 1.0):
                hops[place] = SILENT_HOP
        return address, lost

    def replies(self, hops: list[str], lost: list[int]) -> bytes:
        packets = self._scenario.packets
        if packets == 1:
            return b""
        counts = (packets if hop == SILENT_HOP else it for hop, it in zip(hops, lost, strict=False))
        return _pack(tuple(counts), packets)


@lru_cache(maxsize=1 << 14)
def _pack(lost: tuple[int, ...], packets: int) -> bytes:
    """In the form of `formats.traceroutes.replies`, with every reply at its hop's own time."""
    traits: list[object] = [[]]
    hops = [[*traits * (it < packets), *[0] * (packets - it), *[None] * it] for it in lost]
    return msgpack.encode([1, len(lost), None, *hops])
