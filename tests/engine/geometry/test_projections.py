import numpy as np
import pytest

from server.engine.geometry.projections import AzimuthalEquidistant, Mercator, great_circle

LONDON, NEW_YORK = [51.5074, -0.1278], [40.7128, -74.006]


def random_places(seed, count=500):
    return np.random.default_rng(seed).uniform([-80, -180], [80, 180], (count, 2))


def test_great_circle_gives_a_known_distance():
    assert great_circle(np.array([LONDON]), np.array([NEW_YORK])) == pytest.approx(5570, abs=2)


@pytest.mark.parametrize("kind", [AzimuthalEquidistant, Mercator])
def test_unproject_undoes_project(kind):
    places, projection = random_places(0), kind(35.0, 170.0)
    assert projection.unproject(projection.project(places)) == pytest.approx(places, abs=1e-7)


@pytest.mark.parametrize("kind", [AzimuthalEquidistant, Mercator])
def test_neighbours_across_the_date_line_stay_neighbours(kind):
    places = np.array([[0, 179], [0, -179], [1, 180], [-1, 180], [np.nan, np.nan]])
    west, east, north, south, unknown = kind.around(places).project(places)
    assert east - west == pytest.approx([222.4, 0], abs=0.1)
    assert south - north == pytest.approx([0, 222.4], abs=0.1)
    assert np.isnan(unknown).all()


def test_a_move_on_the_azimuthal_map_is_no_longer_on_the_ground():
    places = random_places(1)
    projection = AzimuthalEquidistant.around(places)
    moves = np.random.default_rng(2).normal(0, 300, places.shape)
    moved = projection.unproject(projection.project(places) + moves)
    assert (great_circle(places, moved) <= np.hypot(*moves.T) + 1e-6).all()


@pytest.mark.parametrize("kind", [AzimuthalEquidistant, Mercator])
def test_no_known_place_centres_on_the_origin(kind):
    assert kind.around(np.full((2, 2), np.nan)) == kind(0, 0)
