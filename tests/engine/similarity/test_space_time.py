import numpy as np
import pytest
from scipy.spatial.distance import pdist

from server.engine.similarity.clusters import clusters
from server.engine.similarity.leaders import leaders
from server.engine.similarity.space_time import SpaceTimeOptions, lay_out_disc, lay_out_ring

ROME, AMSTERDAM, SYDNEY, NOWHERE = (41.9, 12.5), (52.4, 4.9), (-33.9, 151.2), (np.nan, np.nan)
PLACES = np.array([ROME, AMSTERDAM, SYDNEY, NOWHERE])


def test_time_runs_clockwise_and_bars_show_impact():
    options = SpaceTimeOptions(since=0, until=86_400)
    ring = lay_out_ring(np.array([21_600.0, 43_200]), np.array([10, 20]), options)
    assert ring.markers / ring.inner_radius == pytest.approx(np.array([[1, 0], [0, 1]]))
    short, long = np.linalg.norm(ring.bars[:, 1] - ring.bars[:, 0], axis=1)
    assert long == pytest.approx(2 * short)
    assert ring.outer_radius < np.linalg.norm(ring.bars, axis=2).min()
    assert np.abs(ring.bars).max() <= 400
    assert {tick.label: tick.angle for tick in ring.ticks}["12:00"] == pytest.approx(np.pi)


@pytest.mark.parametrize("times", [[], [7.0], [7.0, 9e5]])
def test_an_open_window_holds_every_event(times):
    ring = lay_out_ring(np.array(times), np.ones(len(times), int), SpaceTimeOptions())
    assert ring.since < ring.until
    assert all(0.1 < angle < 6.2 for angle in ring.angles)


def test_the_map_fits_the_probes_unless_told_otherwise():
    fitted = lay_out_disc(PLACES, SpaceTimeOptions())
    assert (fitted.offscreen, fitted.unlocated) == (0, 1)
    close = lay_out_disc(PLACES, SpaceTimeOptions(centre=ROME, zoom=4))
    assert close.visible.tolist() == [True, True, False, False]
    assert close.offscreen == 1
    assert close.points[0] == pytest.approx([0, 0])
    assert close.points[1, 0] == pytest.approx((4.9 - 12.5) / 360 * 256 * 16)
    assert close.points[1, 1] < 0


def test_leaders_to_a_crowd_share_a_trunk():
    marker, probes = np.array([0.0, -300]), np.array([[0.0, 0], [200, 0], [9, 5], [-6, 12]])
    lines = leaders(marker, probes, reach=30)
    assert np.array([line[-1] for line in lines]) == pytest.approx(probes)
    assert lines[1].tolist() == [[0, -300], [200, 0]]
    assert lines[0][:2].tolist() == lines[2][:2].tolist() == lines[3][:2].tolist()
    assert lines[0][1, 1] > -50


@pytest.mark.parametrize("seed", range(5))
def test_clusters_hold_every_point_once_and_stay_apart(seed):
    rng = np.random.default_rng(seed)
    points = np.vstack(
        (rng.normal(0, 6, (60, 2)), rng.uniform(-200, 200, (60, 2)), np.zeros((5, 2)))
    )
    found = clusters(points, 16)
    assert sorted(np.concatenate(found)) == list(range(len(points))) and len(found[0]) > 50
    assert all(np.hypot(*(points[rows] - points[rows[0]]).T).max() <= 16 for rows in found)
    assert pdist(points[[rows[0] for rows in found]]).min() > 16
