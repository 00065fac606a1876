"""Compiles the kernels of the Retina layout."""

from server.services.graphs.placed import crossed_square
from server.services.layouts.retina import layout


def warm_up() -> None:
    layout.compute(crossed_square(), layout.RetinaRequest())


WARM_UPS = [warm_up]
