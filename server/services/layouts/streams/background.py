"""Compiles the streamgraph kernels."""

import numpy as np

from server.engine.stream.layout import lay_out_stream
from server.engine.stream.options import Baseline, StreamOptions
from server.engine.stream.series import SeriesSet


def _streamgraph() -> None:
    values = np.array(((1.0, 3.0, 2.0), (2.0, 2.0, 5.0), (4.0, 1.0, 1.0)))
    series = SeriesSet(["a", "b", "c"], ["a", "b", "c"], values, np.arange(3.0))
    for baseline in (Baseline.WIGGLE_L1, Baseline.WIGGLE_L2):
        lay_out_stream(series, StreamOptions(baseline=baseline))


WARM_UPS = [_streamgraph]
