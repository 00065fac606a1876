import pytest

from server.engine.paths.as_paths import Announcements, in_force, measure_as_path
from server.records.bgp import BgpPath
from tests.engine.radial.samples import address, history_of, run

ANNOUNCED = Announcements([(1, 2, 2, 2, 3, 4), (5, 6, 4), (5, 7, 4)])


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("1.1 2.1 2.2 3.1 4.1", ("AGREES", None, None, None)),
        ("9.1 2.1 3.1 4.1", ("AGREES", None, None, None)),
        ("1.1 99.1 2.1 3.1 4.1", ("AGREES", None, None, None)),
        ("1.1 * * 4.1", ("AGREES", None, None, None)),
        ("5.1 7.1 4.1", ("AGREES", None, None, None)),
        ("1.1 2.1", ("AGREES_SO_FAR", None, None, None)),
        ("1.1 * 4.1", ("DIFFERS", 1, 2, 4)),
        ("1.1 99.1 3.1 4.1", ("DIFFERS", 1, 2, 3)),
        ("1.1 2.1 8.1 4.1", ("DIFFERS", 2, 3, 8)),
        ("3.1 4.1 8.1", ("DIFFERS", 4, None, 8)),
        ("9.1 4.1", ("UNKNOWN", None, None, None)),
        ("", ("UNKNOWN", None, None, None)),
    ],
)
def test_prepending_exchanges_and_silence_are_allowed_for(path, expected):
    history = history_of([run("a", path)], ixps={address("99.1"): "An exchange"})
    found = ANNOUNCED.compare(measure_as_path(history, 0))
    assert (
        found.verdict.name,
        found.parts_at,
        found.announced_next,
        found.measured_next,
    ) == expected


def test_each_peer_has_its_latest_path_to_its_most_specific_prefix():
    said = [
        BgpPath((1, 9), "192.0.0.0/16", "a", 10),
        BgpPath((1, 2, 9), "192.0.2.0/24", "a", 10),
        BgpPath((1, 3, 9), "192.0.2.0/24", "a", 20),
        BgpPath((), "192.0.2.0/24", "a", 30),
        BgpPath((5, 9), "192.0.0.0/16", "b", 10),
    ]
    assert in_force(said, 0) == in_force(said, 15) == [(1, 2, 9), (5, 9)]
    assert in_force(said, 20) == [(1, 3, 9), (5, 9)]
    assert in_force(said, 30) == [(1, 9), (5, 9)]
