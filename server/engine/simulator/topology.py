"""A three-tier Internet: backbones, regional carriers, and the networks of probes and targets."""

from itertools import combinations
from random import Random

from server.engine.simulator.network import Network, Router, Source, System, Target
from server.engine.simulator.places import CITIES, REGIONS, City
from server.engine.simulator.scenario import Scenario
from server.engine.simulator.wiring import Wiring
from server.records import Probe

_BACKBONES = 4
_ACCESS_TRADES = ("Broadband", "Fibre", "Cable", "Telecom", "Mobile")
_GATEWAYS = ("192.168.1.1", "192.168.0.1", "10.0.0.1", None, None)
_TARGET_BLOCKS = ("192.0.2", "198.51.100", "203.0.113")
_TARGET_NAMES = ("www", "video", "dns", "mail", "api")


def build_network(scenario: Scenario) -> Network:
    wiring = Wiring(scenario, Random(f"network {scenario.seed}"))
    backbones = _backbones(wiring)
    carriers = {region: _carriers(wiring, region, backbones) for region in REGIONS}
    for number in range(scenario.targets):
        _target(wiring, number, backbones, carriers)
    count = min(max(4, scenario.probes // 6), 200)
    edges = [_access_network(wiring, carriers) for _ in range(count)]
    # A few large networks host most probes, as on RIPE Atlas.
    weights = [1 / (rank + 4) for rank in range(count)]
    for number in range(scenario.probes):
        routers = edges[number] if number < count else wiring.random.choices(edges, weights)[0]
        _probe(wiring, number, wiring.random.choice(routers))
    return wiring.network


def _backbones(wiring: Wiring) -> list[System]:
    hubs = [city for city in CITIES if city.hub]
    backbones = [wiring.system("Backbone") for _ in range(_BACKBONES)]
    for system in backbones:
        absent = wiring.random.sample(hubs, 2)
        wiring.backbone(system, [city for city in hubs if city not in absent])
    for one, other in combinations(backbones, 2):
        wiring.random.shuffle(one.routers)  # or all would meet in the same three cities
        wiring.peer(one, other, 3)
    return backbones


def _carriers(wiring: Wiring, region: str, backbones: list[System]) -> list[System]:
    cities = [city for city in CITIES if city.region == region]
    carriers = [wiring.system("Transit") for _ in range(2 + wiring.scenario.probes // 600)]
    for system in carriers:
        wiring.backbone(system, wiring.random.sample(cities, 3))
        for provider in wiring.random.sample(backbones, 2):
            wiring.buy_transit(system.routers, provider)
    wiring.peer(carriers[0], carriers[1], 1)
    return carriers


def _target(
    wiring: Wiring, number: int, backbones: list[System], carriers: dict[str, list[System]]
) -> None:
    random, system = wiring.random, wiring.system("Hosting")
    city = random.choice([city for city in CITIES if city.hub and city.region in REGIONS[:3]])
    wiring.backbone(system, [city] * 3)
    *borders, inner = system.routers
    for border, provider in zip(borders, random.sample(backbones, 2), strict=True):
        wiring.buy_transit([border], provider)
    wiring.buy_transit(borders[1:], random.choice(carriers[city.region]))
    if number < len(_TARGET_BLOCKS):
        system.prefixes.append(f"{_TARGET_BLOCKS[number]}.0/24")
        address = f"{_TARGET_BLOCKS[number]}.10"
    else:
        address = wiring.subnet(system)[0]
    label = _TARGET_NAMES[number] if number < len(_TARGET_NAMES) else f"host{number}"
    wiring.network.targets.append(Target(address, f"{label}.example.net", inner))


def _access_network(wiring: Wiring, carriers: dict[str, list[System]]) -> list[Router]:
    """Build one, and return the routers to which subscribers attach."""
    random = wiring.random
    city: City = random.choice(CITIES)
    system = wiring.system(random.choice(_ACCESS_TRADES))
    border = wiring.router(system, city)
    for provider in random.sample(carriers[city.region], 2 if random.random() < 0.75 else 1):
        wiring.buy_transit([border], provider)
    edges = [wiring.router(system, city) for _ in range(random.choice((1, 2, 2)))]
    for edge in edges:
        wiring.link(border, edge)
    return edges


def _probe(wiring: Wiring, number: int, router: Router) -> None:
    random, city = wiring.random, router.city
    probe = Probe(
        id=str(1001 + number),
        asn=router.system.asn,
        address=wiring.subnet(router.system)[1],
        country=city.country,
        latitude=round(city.latitude + random.gauss(0, 0.5), 3),
        longitude=round(city.longitude + random.gauss(0, 0.7), 3),
        description=f"{router.system.name}, {city.name}",
    )
    source = Source(probe, router, random.choice(_GATEWAYS), random.lognormvariate(1.4, 0.6))
    wiring.network.sources.append(source)
