"""What the probes see: traceroutes through balancers, silence, loss and evening congestion."""

import math
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random

import numpy as np
from numpy.typing import NDArray

from server.engine.simulator.incidents import Incident
from server.engine.simulator.mess import Mess
from server.engine.simulator.network import Lane, Link, Network, Source, Target
from server.engine.simulator.routing import Broken, Routing
from server.engine.simulator.scenario import Scenario
from server.records import SILENT_HOP, Traceroute

_MAX_HOPS = 64
_PACKETS = 3


@dataclass(frozen=True, slots=True)
class _Step:
    lanes: tuple[Lane, ...]
    rtt: float
    by_flow: Sequence[int] | None
    """The lane that each flow id takes; None where each packet picks its own."""
    link: Link | None = None


class Tracer:
    def __init__(
        self, scenario: Scenario, network: Network, routing: Routing, incidents: list[Incident]
    ) -> None:
        self._scenario = scenario
        self._routing = routing
        random = Random(f"probes {scenario.seed}")
        self._pairs = sorted(
            (
                (int(random.uniform(0, scenario.period)), random.randrange(16), source, target)
                for source in network.sources
                for target in network.targets
            ),
            key=lambda pair: pair[0],
        )
        failures = [it for it in incidents if it.impairment is None]
        self._timelines = {
            system: _timeline(failures, scenario.convergence, random) for system in network.systems
        }
        self._congestion = {
            system: random.expovariate(1 / scenario.swing) for system in network.systems
        }
        self._mess = Mess(scenario, network, incidents)
        self._steps: dict[tuple[Source, Target, Broken], list[_Step]] = {}

    def round(self, number: int) -> Iterator[Traceroute]:
        """One traceroute for each pair, in time order, whichever rounds were asked for before."""
        scenario = self._scenario
        random = Random(f"round {scenario.seed} {number}")
        noise = np.random.default_rng(random.getrandbits(64))
        jitter = noise.exponential(0.5, (len(self._pairs), _MAX_HOPS)).astype(np.float32)
        chance = Random(f"mess {scenario.seed} {number}")
        for row, (offset, first_flow, source, target) in enumerate(self._pairs):
            time = scenario.start + number * scenario.period + offset
            flow = (first_flow + number) % scenario.flows if scenario.flows else None
            hops, rivals, rtts, links = _walk(self._steps_at(time, source, target), flow, random)
            address, lost = self._mess.apply(time, source, target, hops, rtts, links, chance)
            _lose_replies(hops, scenario.loss, random)
            rivals = rivals[: len(hops)]
            yield Traceroute(
                probe=source.probe.id,
                target=address,
                time=time,
                path=" ".join(hops),
                rtts=_pack(hops, rtts, jitter[row], source, self._queueing(time, source)),
                rivals=_rival_path(hops, rivals),
                reached=bool(hops) and hops[-1] == address,
                replies=self._mess.replies(hops, lost),
                target_name=target.name,
                flow=flow,
                probe_address=source.probe.address,
            )

    def _queueing(self, time: float, source: Source) -> float:
        """Milliseconds added on the last mile, most at nine in the local evening."""
        hour = time / 3600 + source.router.city.longitude / 15
        busy = (1 + math.cos((hour - 21) * math.pi / 12)) / 2
        return self._congestion[source.router.system] * busy**5

    def _steps_at(self, time: float, source: Source, target: Target) -> list[_Step]:
        times, states = self._timelines[source.router.system]
        key = (source, target, states[bisect(times, time)])
        if key not in self._steps:
            self._steps[key] = list(self._lay_steps(*key))
        return self._steps[key]

    def _lay_steps(self, source: Source, target: Target, broken: Broken) -> Iterator[_Step]:
        router, rtt = source.router, source.last_mile
        if source.gateway:
            yield _Step(((source.gateway,),), 0.5, None)
        yield _Step(((SILENT_HOP if router.silent else router.address,),), rtt, None)
        for part in self._routing.route(router, target, broken):
            if isinstance(part, Target):
                yield _Step(((part.address,),), rtt + 0.2, None)
                return
            lanes, by_flow = part.lanes[router], None
            if len(lanes) > 1 and not router.per_packet:
                hashing = Random(f"{source.probe.id} {target.address} {router.address}")
                by_flow = hashing.choices(range(len(lanes)), k=self._scenario.flows)
            router, rtt = part.beyond(router), rtt + part.delay
            yield _Step(lanes, rtt, by_flow, part)


def _timeline(
    incidents: list[Incident], convergence: float, random: Random
) -> tuple[list[float], list[Broken]]:
    """When one system learns of each incident, and what it believes broken in between."""
    learnt = [(it.time + random.uniform(0, convergence), it.part) for it in incidents]
    learnt.sort(key=lambda news: news[0])
    states: list[Broken] = [frozenset()]
    for _, part in learnt:
        states.append(states[-1] ^ {part})
    return [time for time, _ in learnt], states


def _walk(
    steps: list[_Step], flow: int | None, random: Random
) -> tuple[list[str], list[str], list[float], list[Link | None]]:
    """Each hop's commonest responder, its runner-up (up to the last that has one), RTT and link."""
    hops: list[str] = []
    rivals: list[str] = []
    rtts: list[float] = []
    links: list[Link | None] = []
    for step in steps:
        lane = step.lanes[0]
        if step.by_flow is not None:
            lane = random.choice(step.lanes) if flow is None else step.lanes[step.by_flow[flow]]
        elif len(step.lanes) > 1:
            taken = random.choices(step.lanes, k=_PACKETS)
            lane = max(taken, key=taken.count)
            other = next((it for it in taken if it != lane and len(it) == len(lane)), None)
            if other:
                rivals += [SILENT_HOP] * (len(hops) - len(rivals)) + list(other)
        hops += lane
        rtts += [step.rtt] * len(lane)
        links += [None] * (len(lane) - 1) + [step.link]
    return hops, rivals, rtts, links


def _lose_replies(hops: list[str], loss: float, random: Random) -> None:
    # Gaps between losses are geometric, which saves a draw for each hop.
    place = -1
    while loss and (place := place + 1 + int(random.expovariate(loss))) < len(hops):
        hops[place] = SILENT_HOP
    while hops and hops[-1] == SILENT_HOP:
        hops.pop()


def _rival_path(hops: list[str], rivals: list[str]) -> str | None:
    if not rivals:
        return None
    shown = [SILENT_HOP] * len(hops)
    for place, rival in enumerate(rivals):
        if hops[place] not in (rival, SILENT_HOP):
            shown[place] = rival
    return " ".join(shown) if set(shown) != {SILENT_HOP} else None


def _pack(
    hops: list[str], rtts: list[float], jitter: NDArray[np.float32], source: Source, queueing: float
) -> bytes:
    at_home = source.gateway is not None
    times = [
        math.nan if hop == SILENT_HOP else rtt + (queueing if place >= at_home else 0.0)
        for place, (hop, rtt) in enumerate(zip(hops, rtts, strict=False))
    ]
    return np.asarray(np.array(times, "<f4") + jitter[: len(times)]).tobytes()
