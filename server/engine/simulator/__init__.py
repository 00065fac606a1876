"""A seeded Internet with known incidents: the demo's data, and the truth for scoring inference."""

import math
from collections.abc import Iterator
from functools import cached_property

from server.engine.paths.history import History
from server.engine.simulator.incidents import Incident, plan_incidents
from server.engine.simulator.routing import Routing
from server.engine.simulator.scenario import Scenario
from server.engine.simulator.topology import build_network
from server.engine.simulator.tracing import Tracer
from server.records import Traceroute

__all__ = ["Incident", "Scenario", "World"]


class World:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.network = build_network(scenario)
        routing = Routing(self.network)
        self.incidents = plan_incidents(scenario, self.network, routing)
        self._tracer = Tracer(scenario, self.network, routing, self.incidents)

        self.probes = [source.probe for source in self.network.sources]
        self.targets = [target.address for target in self.network.targets]
        self.as_names = {system.asn: system.name for system in self.network.systems}
        self.prefixes = {
            prefix: system.asn for system in self.network.systems for prefix in system.prefixes
        }

    def traceroutes(
        self, since: float = -math.inf, until: float = math.inf
    ) -> Iterator[Traceroute]:
        """In time order. A range gives exactly that part of the whole."""
        scenario = self.scenario
        for number in range(scenario.rounds):
            start = scenario.start + number * scenario.period
            if since < start + scenario.period and start < until:
                yield from (run for run in self._tracer.round(number) if since <= run.time < until)

    @cached_property
    def asns(self) -> dict[str, int]:
        """The origin of every public address."""
        return {
            f"{prefix.removesuffix('.0/24')}.{host}": asn
            for prefix, asn in self.prefixes.items()
            for host in range(256)
        }

    def history(self) -> History:
        """Every traceroute, as the engines take them."""
        probe_asns = {probe.id: probe.asn or 0 for probe in self.probes}
        return History.from_records(self.traceroutes(), asns=self.asns, probe_asns=probe_asns)
