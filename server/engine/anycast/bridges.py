"""Arcs for the flows that have no border or tentacle to follow."""

from dataclasses import dataclass

import numpy as np

from server.engine.anycast.steps import Flow, MapInput
from server.engine.arrays import Floats, Points
from server.engine.geometry.curves import bezier

_BENDS = np.array([0.14, 0.26, 0.4])
"""The bulges that are tried, as shares of the way. The flattest that clears most circles wins."""
_FARTHEST_FOOT = 0.9
"""Of the way from a centre to the arc's middle, so that a bridge is left where circles are
close."""
_CURVE_POINTS = 17
"""Enough for an arc to look smooth."""


@dataclass(frozen=True, slots=True)
class Bridge:
    flow: Flow
    width: float
    points: Points
    focus_width: float | None


def flow_width(clients: Floats, area_per_client: float) -> Floats:
    """The radius of a circle that would hold these clients: half of the paper's width.

    A tentacle and a bridge are both a thin line plus this width for their net flow (section 3.2).
    """
    return np.sqrt(clients * area_per_client / np.pi)


def focus_width(scene: MapInput, flows: list[Flow], width: float) -> float | None:
    """Of a stripe along these flows' shape: the focus AS's share of their migrants."""
    if not scene.is_focused:
        return None
    share = sum(flow.focus_migrants or 0 for flow in flows)
    return width * share / max(sum(flow.migrants for flow in flows), 1)


def bent(starts: Points, ends: Points, bends: Floats) -> Points:
    """The middle controls of curves that bulge sideways by that share of their length."""
    sideways = (ends - starts)[..., ::-1] * (1, -1)
    middles: Points = (starts + ends) / 2 + 2 * bends[..., None] * sideways
    return middles


def build_bridges(
    flows: list[Flow], scene: MapInput, centres: Points, radii: Floats, scale: float, line: float
) -> list[Bridge]:
    """Arcs from rim to rim that keep clear of other circles where they can.

    All bend to the same hand, so that the two directions of a pair stay apart. `line` is the
    width of one with no net flow.
    """
    if not flows:
        return []
    ends = np.array([(scene.index[flow.source], scene.index[flow.target]) for flow in flows])
    starts, stops = centres[ends.T][:, :, None]
    middles = np.clip(bent(starts, stops, _BENDS / 2), 0, (scene.width, scene.height))

    def rim(centre: Points, radius: Floats) -> Points:
        distances = np.linalg.norm(middles - centre, axis=-1, keepdims=True)
        points: Points = centre + (middles - centre) * np.minimum(
            radius[:, None, None] / np.maximum(distances, 1e-9), _FARTHEST_FOOT
        )
        return points

    controls = rim(starts, radii[ends[:, 0]]), middles, rim(stops, radii[ends[:, 1]])
    choices = bezier(np.stack(controls, axis=2), _CURVE_POINTS)
    net = np.array([flow.net for flow in flows], np.float64)
    widths = line + flow_width(net, scale * scene.load_per_client)
    bridges = []
    for flow, curves, width in zip(flows, choices, widths.tolist(), strict=True):
        distances = np.linalg.norm(curves[:, 2:-2:2, None] - centres, axis=-1)
        clearest = curves[np.argmin((distances < radii).sum(axis=(1, 2)))]
        bridges.append(Bridge(flow, width, clearest, focus_width(scene, [flow], width)))
    return bridges
