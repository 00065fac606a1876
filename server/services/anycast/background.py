"""Keeps unusual flows up to date, and compiles the anycast kernels."""

import numpy as np

from server.engine.anycast.steps import AnycastStep, InstanceLoad, MapInput
from server.engine.times import to_time
from server.formats.anycast import packets
from server.services.anycast.changes import JOB
from server.services.anycast.maps import MapKind, draw_map
from server.services.anycast.revising import revise


def warm_up_maps() -> None:
    names = list("abcde")
    step = AnycastStep(to_time(0), [InstanceLoad(name, 1, 1) for name in names], [])
    scene = MapInput(names, [("a", "b"), ("b", "c"), ("c", "d")], [step])
    for kind in MapKind:
        draw_map(kind, scene)


def warm_up_captures() -> None:
    data, found = np.frombuffer(bytes(16), np.uint8), np.zeros((1, 5), np.int64)
    packets.cut_records(data, 0, False, False, found)
    packets.find_clients(data, found, np.ones(1, np.int64), np.zeros((1, 16), np.uint8))


JOBS = {JOB: revise}
WARM_UPS = [warm_up_maps, warm_up_captures]
