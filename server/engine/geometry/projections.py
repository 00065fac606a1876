"""Map projections. A place is a row of latitude and longitude in degrees; NaN passes through.

Projected points are in kilometres from the centre, x to the east and y to the south. Each
projection is centred on its data, so a network across the date line stays in one piece.
"""

from dataclasses import dataclass
from enum import Enum
from typing import ClassVar, Self

import numpy as np

from server.engine.arrays import Floats, Points

EARTH_RADIUS = 6371.0088
"""The mean radius, in kilometres."""
MERCATOR_LIMIT = 85.05112878
"""The latitude at which the Mercator world is square, as on web maps."""


class ProjectionKind(Enum):
    """A projection of a sphere of radius 6371.0088 km."""

    AZIMUTHAL_EQUIDISTANT = "azimuthal equidistant"
    """Distance and direction from the centre are true."""
    MERCATOR = "Mercator"
    """As on web maps; true to scale on the equator."""


@dataclass(frozen=True)
class AzimuthalEquidistant:
    """True distance and direction from the centre.

    Its scale is nowhere below 1, so a move of d on the map is at most d on the ground.
    """

    kind: ClassVar[ProjectionKind] = ProjectionKind.AZIMUTHAL_EQUIDISTANT
    latitude: float
    longitude: float

    @classmethod
    def around(cls, places: Points) -> Self:
        """Centred on the mean direction of the known places."""
        mean = _directions(_known(places)).sum(axis=0)
        latitude, longitude = _places(mean[None])[0]
        return cls(float(latitude), float(longitude))

    def project(self, places: Points) -> Points:
        east, south, up = (_directions(places) @ self._axes().T).T
        reach = EARTH_RADIUS * np.arctan2(np.hypot(east, south), up)
        bearing = np.arctan2(south, east)
        return np.column_stack((reach * np.cos(bearing), reach * np.sin(bearing)))

    def unproject(self, points: Points) -> Points:
        angle = np.hypot(*points.T) / EARTH_RADIUS
        flat = points * (np.sinc(angle / np.pi) / EARTH_RADIUS)[:, None]
        return _places(np.column_stack((flat, np.cos(angle))) @ self._axes())

    def _axes(self) -> Points:
        """East, south and up at the centre."""
        latitude, longitude = self.latitude, self.longitude
        return _directions(
            np.array([[0, longitude + 90], [latitude - 90, longitude], [latitude, longitude]])
        )


@dataclass(frozen=True)
class Mercator:
    """The projection of web maps: north is up and shapes are kept. True to scale on the equator."""

    kind: ClassVar[ProjectionKind] = ProjectionKind.MERCATOR
    latitude: float
    longitude: float

    @classmethod
    def around(cls, places: Points) -> Self:
        """Centred on the smallest box that holds the known places."""
        known = _known(places)
        if not len(known):
            return cls(0.0, 0.0)
        northings = _northing(known[:, 0])
        middle = _latitude(np.array([(northings.min() + northings.max()) / 2]))
        return cls(float(middle[0]), central_longitude(known[:, 1]))

    def project(self, places: Points) -> Points:
        x = np.radians(wrap_longitude(places[:, 1] - self.longitude))
        y = _northing(np.array([self.latitude])) - _northing(places[:, 0])
        return EARTH_RADIUS * np.column_stack((x, y))

    def unproject(self, points: Points) -> Points:
        x, y = (points / EARTH_RADIUS).T
        latitudes = _latitude(_northing(np.array([self.latitude])) - y)
        return np.column_stack((latitudes, wrap_longitude(np.degrees(x) + self.longitude)))

    @staticmethod
    def scale(places: Points) -> Floats:
        """Map kilometres to one kilometre on the ground, at each place."""
        return 1 / np.cos(np.radians(np.clip(places[:, 0], -MERCATOR_LIMIT, MERCATOR_LIMIT)))


def wrap_longitude(degrees: Floats) -> Floats:
    return (degrees + 180) % 360 - 180


def central_longitude(longitudes: Floats) -> float:
    """The meridian opposite the widest gap between the longitudes."""
    ordered = np.sort(wrap_longitude(longitudes))
    gaps = np.diff(ordered, append=ordered[0] + 360)
    widest = gaps.argmax()
    return float(wrap_longitude(ordered[widest] + gaps[widest] / 2 + 180))


def great_circle(first: Points, second: Points) -> Floats:
    """Kilometres on the ground between places, row by row."""
    a, b = _directions(first), _directions(second)
    sine = np.linalg.norm(np.cross(a, b), axis=1)
    return np.asarray(EARTH_RADIUS * np.arctan2(sine, (a * b).sum(axis=1)))


def _known(places: Points) -> Points:
    return np.asarray(places[~np.isnan(places).any(axis=1)])


def _directions(places: Points) -> Points:
    latitude, longitude = np.radians(places).T
    ring = np.cos(latitude)
    return np.column_stack((ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)))


def _places(directions: Points) -> Points:
    x, y, z = directions.T
    return np.asarray(np.degrees((np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x))).T)


def _northing(latitudes: Floats) -> Floats:
    return np.arcsinh(np.tan(np.radians(np.clip(latitudes, -MERCATOR_LIMIT, MERCATOR_LIMIT))))


def _latitude(northings: Floats) -> Floats:
    return np.asarray(np.degrees(2 * np.arctan(np.tanh(northings / 2))))
