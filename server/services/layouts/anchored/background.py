"""Compiles the kernels of the anchored drawing."""

from server.services.graphs.placed import crossed_square
from server.services.layouts.anchored import drawing


def warm_up() -> None:
    drawing.compute(crossed_square(), drawing.AnchoredRequest(delta=1))


WARM_UPS = [warm_up]
