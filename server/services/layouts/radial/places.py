"""Where the nodes of a radial layout are in the world, as far as that is known."""

from collections.abc import Sequence
from dataclasses import dataclass

from server.services.addresses.mapping import locations
from server.services.core.runtime import Runtime
from server.services.probes import KnownProbe, find_probes

Whereabouts = tuple[str | None, tuple[str, ...]]
"""A node's address, and the probes that start in it."""


@dataclass(frozen=True)
class Place:
    country: str | None
    city: str | None
    latitude: float | None
    longitude: float | None


async def find_places(runtime: Runtime, nodes: Sequence[Whereabouts]) -> dict[Whereabouts, Place]:
    located = await locations(runtime, [address for address, _ in nodes if address])
    probes = await find_probes(runtime, [probe for _, own in nodes for probe in own])
    places = {}
    for address, own in nodes:
        if found := located.get(address or ""):
            places[address, own] = Place(found.country, found.city, found.latitude, found.longitude)
        elif place := _shared_place([probes[probe] for probe in own if probe in probes]):
            places[address, own] = place
    return places


def _shared_place(probes: list[KnownProbe]) -> Place | None:
    """Of several probes, only what they all have in common."""
    countries = {probe.country for probe in probes}
    points = {(probe.latitude, probe.longitude) for probe in probes}
    country = countries.pop() if len(countries) == 1 else None
    latitude, longitude = points.pop() if len(points) == 1 else (None, None)
    return Place(country, None, latitude, longitude) if country or latitude is not None else None
