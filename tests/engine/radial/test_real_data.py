"""The promises hold on every Atlas set, for each set's most measured target."""

import gzip
from collections import Counter
from itertools import islice

import pytest

from server.addresses import packed
from server.engine.paths.history import History
from server.formats.traceroutes import read_traceroutes
from server.records import Traceroute
from tests.engine.radial.checker import (
    check_drawing,
    check_overview,
    check_routes,
    check_same_orders,
)
from tests.engine.radial.samples import Planned, as_json, plain

SETS = [
    "fetchmesh",
    "froot",
    "msm1033154",
    "*youtube-v4",
    "*youtube-v6",
    "*disney",
    "msm57017288",
    "msm57017289",
]


def read(path):
    with gzip.open(path) as stream:
        runs = [
            run for run in islice(read_traceroutes(stream), 2000) if isinstance(run, Traceroute)
        ]
    [(target, _)] = Counter(run.target_name or run.target for run in runs).most_common(1)
    probes = set(sorted({run.probe for run in runs})[:40])
    return [run for run in runs if run.probe in probes and target in (run.target_name, run.target)]


def network_of(address):
    """Stands in for an AS table: the geometry cares only that neighbours often share a number."""
    raw = packed(address or "") or b""
    return int.from_bytes(raw[: 2 if len(raw) == 4 else 4]) * (raw[:1] not in (b"\x0a", b"\xc0"))


@pytest.mark.parametrize("name", SETS)
def test_every_promise_holds(shared, name):
    [path] = (shared / "atlas").glob(f"{name}*")
    runs = read(path)
    asns = {hop: network_of(hop) for run in runs for hop in run.path.split()}
    probe_asns = {run.probe: network_of(run.probe_address) for run in runs}
    planned = Planned(History.from_records(runs, asns=asns, probe_asns=probe_asns))
    scenes = [planned.scene(expanded) for expanded in planned.expansions(0)]
    layouts = list(map(as_json, scenes))
    for scene, layout in zip(scenes, layouts, strict=True):
        check_drawing(layout)
        check_routes(layout, plain(scene.routes(4e9)))
    check_same_orders(*layouts)
    overview = planned.overview(25)
    check_drawing(as_json(overview))
    check_overview(as_json(overview), 25, planned.runs.history.probes)
