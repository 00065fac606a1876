"""Series of an anycast service's load."""

import numpy as np

from server.engine.stream.series import SeriesSet
from server.services.anycast.migrations import AnycastSelection, load_by_instance
from server.services.core.runtime import Runtime


async def load_series(runtime: Runtime, selection: AnycastSelection) -> SeriesSet:
    instances, times, loads = await load_by_instance(runtime, selection, "source.anycast")
    return SeriesSet(
        ids=instances,
        labels=instances,
        values=np.array(loads, np.float64).reshape(len(instances), len(times)),
        positions=np.array([time.timestamp() for time in times], np.float64),
        timed=True,
        unit=selection.measure.value,
        step_seconds=selection.step_seconds,
    )
