"""Where simulated routers stand, and what their networks are called."""

import math
from typing import NamedTuple


class City(NamedTuple):
    name: str
    country: str
    region: str
    latitude: float
    longitude: float
    hub: bool = False


CITIES = (
    City("Amsterdam", "NL", "western Europe", 52.4, 4.9, hub=True),
    City("London", "GB", "western Europe", 51.5, -0.1, hub=True),
    City("Paris", "FR", "western Europe", 48.9, 2.4),
    City("Madrid", "ES", "western Europe", 40.4, -3.7),
    City("Lisbon", "PT", "western Europe", 38.7, -9.1),
    City("Dublin", "IE", "western Europe", 53.3, -6.3),
    City("Marseille", "FR", "western Europe", 43.3, 5.4),
    City("Frankfurt", "DE", "central Europe", 50.1, 8.7, hub=True),
    City("Milan", "IT", "central Europe", 45.5, 9.2, hub=True),
    City("Rome", "IT", "central Europe", 41.9, 12.5),
    City("Vienna", "AT", "central Europe", 48.2, 16.4),
    City("Warsaw", "PL", "central Europe", 52.2, 21.0),
    City("Stockholm", "SE", "central Europe", 59.3, 18.1),
    City("Bucharest", "RO", "central Europe", 44.4, 26.1),
    City("New York", "US", "North America", 40.7, -74.0, hub=True),
    City("San Jose", "US", "North America", 37.3, -121.9, hub=True),
    City("Chicago", "US", "North America", 41.9, -87.6),
    City("Dallas", "US", "North America", 32.8, -96.8),
    City("Toronto", "CA", "North America", 43.7, -79.4),
    City("Atlanta", "US", "North America", 33.7, -84.4),
    City("Singapore", "SG", "Asia", 1.4, 103.8, hub=True),
    City("Tokyo", "JP", "Asia", 35.7, 139.7, hub=True),
    City("Mumbai", "IN", "Asia", 19.1, 72.9),
    City("Seoul", "KR", "Asia", 37.6, 127.0),
    City("Sydney", "AU", "Asia", -33.9, 151.0),
    City("São Paulo", "BR", "South America", -23.5, -46.6, hub=True),
    City("Buenos Aires", "AR", "South America", -34.6, -58.6),
    City("Santiago", "CL", "South America", -33.4, -70.7),
    City("Bogotá", "CO", "South America", 4.7, -74.1),
)
REGIONS = tuple(dict.fromkeys(city.region for city in CITIES))

_NAMES = """
    Alder Basalt Cinder Dune Ember Fjord Garnet Heron Indigo Juniper Kestrel Larch Marram Nimbus
    Osprey Petrel Quartz Rowan Sorrel Tern Umber Vetch Willow Yarrow Zephyr Avocet Bracken Curlew
    Dipper Egret Fulmar Gannet Hazel Ibis Jasper Kelp Linnet Myrtle Nettle Oriole Plover
"""


def network_name(number: int, trade: str) -> str:
    names = _NAMES.split()
    return f"{names[number % len(names)]} {trade}"


def delay(one: City, other: City) -> float:
    """Round-trip milliseconds in fibre that is a third longer than the great circle."""
    first, second = math.radians(one.latitude), math.radians(other.latitude)
    apart = math.radians(one.longitude - other.longitude)
    cosine = math.sin(first) * math.sin(second)
    cosine += math.cos(first) * math.cos(second) * math.cos(apart)
    return 0.4 + 6371 * math.acos(min(1.0, cosine)) * 1.33 / 100
