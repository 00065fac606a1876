"""Steps 2 and 3 of section 3.2: draw the octopus small, with room for every shape."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from server.engine.anycast.bridges import bent
from server.engine.arrays import Floats, Ints, Points
from server.engine.geometry.curves import bezier
from server.kernels import kernel

_BENDS = np.array([0.05, -0.05, 0.1, -0.1, 0.17, -0.17, 0.26, -0.26])
"""The bulges that are tried for a tentacle, as shares of its length, the slightest first."""
_MOST_BENT = 40
"""Tentacles for which bends are tried, those that need most room first. It bounds the time."""
_GRAVITY, _ASPECT_POWER = 0.05, 1.3
"""The pull to the middle is weak beside the pushes, and stronger along the box's short side."""
_TURNS = 24
"""Angles that are tried in a half turn, after which the boxes repeat."""
_MOST_STRETCH = 1.4
"""Towards the spare side of the box. More would look squashed."""
_TIGHT, _LOOSE = 0.9, 0.75
"""As shares of the scaling that the circles need anyway. A tentacle that needs more than the first
is bent, and one that needs less than the second gains nothing by bending further."""
_BEND_COST = 0.5
"""A bulge must save half its share in scaling, so that tentacles stay straight if they can."""
_CURVE_POINTS = 13
"""Enough for such slight bends to look smooth."""
_MOMENTUM, _STEP = 0.85, 0.7
"""The speed kept in each round, and the share taken of the move that would cancel the force."""
_SAFE_SHARE = 0.45
"""Of the way to the nearest obstacle. It is under a half, since the obstacle may move as well."""
_LEAST_STIFFNESS = 0.3
"""It keeps an instance that touches nothing from leaping."""
_REPULSION_REACH = 1.15
"""In sums of two radii. Circles push a little before they touch, as tentacles press them
together."""
_TENTACLE_STIFFNESS = 0.05
"""Far below that of an overlap, so that shortening a tentacle hardly ever causes one."""


@dataclass(frozen=True)
class Shapes:
    """The room to keep for one connected octopus."""

    radii: Floats
    edges: Ints
    half_widths: Floats
    comfort: float
    """The space that looks good between shapes."""

    @property
    def gap(self) -> float:
        """The space that is guaranteed."""
        return self.comfort / 5


def compact(points: Points, shapes: Shapes, aspect: float, rounds: int) -> Points:
    """A spring embedder that keeps the topology: no instance ever moves across an edge."""
    points = points.copy()
    points -= points.mean(axis=0)
    gravity = (
        _GRAVITY / np.sqrt(len(points)) * np.array([aspect**-_ASPECT_POWER, aspect**_ASPECT_POWER])
    )
    margin = shapes.comfort / 2
    _settle(
        points, shapes.edges, shapes.radii + margin, shapes.half_widths + margin, gravity, rounds
    )
    return points


def box_size(points: Points, aspect: float) -> float:
    """The side of a square as large as the smallest box of that aspect round the points."""
    return float((np.ptp(points, axis=0) * (aspect**-0.5, aspect**0.5)).max())


def turned(points: Points, aspect: float) -> Points:
    """The drawing at the angle at which it fits best."""
    angles = np.arange(_TURNS) * np.pi / _TURNS
    turns = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]]).T
    best: Points = min(points @ turns, key=lambda option: box_size(option, aspect))
    return best


def needed_zoom(points: Points, shapes: Shapes) -> float:
    """The least scaling that parts all shapes, if no tentacle bends."""
    return max(_circle_need(points, shapes), float(_straight_needs(points, shapes).max()))


def spread_out(points: Points, shapes: Shapes, aspect: float) -> tuple[Points, list[Points]]:
    """Bend the tightest tentacles, then scale the drawing by the least that parts all shapes.

    Returns the centres of the circles and the line of each tentacle.
    """
    # Stretching the drawing into the spare side of its box costs nothing, and gives more room.
    extent = np.ptp(points, axis=0) + 2 * shapes.radii.max()
    spare = aspect * extent[1] / extent[0]
    points = points * np.clip((spare, 1 / spare), 1, _MOST_STRETCH)
    least, needs = _circle_need(points, shapes), _straight_needs(points, shapes)
    lines = shapely.linestrings(points[shapes.edges])
    for edge in np.argsort(-needs)[: min(_MOST_BENT, (needs > _TIGHT * least).sum())]:
        start, end = np.broadcast_to(points[shapes.edges[edge], None], (2, len(_BENDS), 2))
        curves = bezier(np.stack((start, bent(start, end, _BENDS), end), axis=1), _CURVE_POINTS)
        courses = np.append(lines[edge], shapely.linestrings(curves))
        options = _course_needs(courses, edge, lines, points, shapes)
        costs = np.maximum(options, _LOOSE * least) * (
            1 + _BEND_COST * np.abs(np.append(0, _BENDS))
        )
        lines[edge], needs[edge] = courses[np.argmin(costs)], options[np.argmin(costs)]
    zoom = max(least, float(needs.max()))
    return points * zoom, [shapely.get_coordinates(line) * zoom for line in lines]


def _circle_need(points: Points, shapes: Shapes) -> float:
    distances = np.linalg.norm(points[:, None] - points, axis=-1)
    np.fill_diagonal(distances, np.inf)
    return float(((shapes.radii[:, None] + shapes.radii + shapes.gap) / distances).max())


def _course_needs(
    courses: np.ndarray, edge: int, lines: np.ndarray, points: Points, shapes: Shapes
) -> Floats:
    """The scaling that each course of a tentacle needs. None may cross what the first does not."""
    ends, reach = shapes.edges[edge], shapes.half_widths[edge] + shapes.gap
    to_circles = shapely.distance(courses[:, None], shapely.points(points))
    to_circles[:, ends] = np.inf
    to_lines = shapely.distance(courses[:, None], lines)
    to_lines[to_lines == 0] = np.inf  # It crosses these, or shares an end with them.
    needs: Floats = np.maximum(
        ((shapes.radii + reach) / np.maximum(to_circles, 1e-12)).max(axis=1),
        ((shapes.half_widths + reach) / to_lines).max(axis=1),
    )
    crossed = shapely.crosses(courses[:, None], np.delete(lines, edge))
    return np.where((crossed == crossed[0]).all(axis=1), needs, np.inf)


def _straight_needs(points: Points, shapes: Shapes) -> Floats:
    """The scaling that each straight tentacle needs to clear all circles but its own two."""
    edges, reaches = shapes.edges, shapes.half_widths[:, None] + shapes.gap
    starts, along = points[edges[:, :1]], np.diff(points[edges], axis=1)
    shares = ((points - starts) * along).sum(axis=-1) / (along**2).sum(axis=-1)
    distances = np.linalg.norm(points - starts - shares.clip(0, 1)[..., None] * along, axis=-1)
    np.put_along_axis(distances, edges, np.inf, axis=1)
    needs: Floats = ((shapes.radii + reaches) / np.maximum(distances, 1e-12)).max(axis=1)
    return needs


@kernel
def _settle(
    points: Points, edges: Ints, radii: Floats, half_widths: Floats, gravity: Floats, rounds: int
) -> None:
    """Move with momentum, but never half of the way to the nearest obstacle."""
    speeds = np.zeros_like(points)
    for _ in range(rounds):
        forces, stiffness, free = _forces(points, edges, radii, half_widths)
        for node in range(len(points)):
            for axis in range(2):
                force = forces[node, axis] - gravity[axis] * points[node, axis]
                speeds[node, axis] = (
                    _MOMENTUM * speeds[node, axis] + _STEP * force / stiffness[node]
                )
            speed = math.sqrt(speeds[node, 0] ** 2 + speeds[node, 1] ** 2)
            share = _SAFE_SHARE * free[node] / max(speed, _SAFE_SHARE * free[node] + 1e-300)
            for axis in range(2):
                speeds[node, axis] *= share
                points[node, axis] += speeds[node, axis]


@kernel
def _forces(
    points: Points, edges: Ints, radii: Floats, half_widths: Floats
) -> tuple[Points, Floats, Floats]:
    """For each instance: the force, how stiffly it is held, and how far the nearest obstacle is."""
    forces, stiffness = np.zeros_like(points), np.full(len(points), _LEAST_STIFFNESS)
    free = 2 * radii
    for node in range(len(points)):
        for other in range(node):
            dx, dy = points[node, 0] - points[other, 0], points[node, 1] - points[other, 1]
            wanted = _REPULSION_REACH * (radii[node] + radii[other])
            if dx * dx + dy * dy < wanted * wanted:
                distance = math.sqrt(dx * dx + dy * dy) + 1e-12
                push = 2 * (wanted / distance - 1)
                for point, sign in ((node, push), (other, -push)):
                    forces[point, 0] += sign * dx
                    forces[point, 1] += sign * dy
                    stiffness[point] += 2
    for edge in range(len(edges)):
        a, b = edges[edge, 0], edges[edge, 1]
        ux, uy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
        length = math.sqrt(ux * ux + uy * uy) + 1e-12
        covered = (radii[a] + radii[b]) / length
        pull = _TENTACLE_STIFFNESS * min(1 - covered, 2 * covered)
        for point, sign in ((a, pull), (b, -pull)):
            forces[point, 0] += sign * ux
            forces[point, 1] += sign * uy
            stiffness[point] += _TENTACLE_STIFFNESS
        for node in range(len(points)):
            vx, vy = points[node, 0] - points[a, 0], points[node, 1] - points[a, 1]
            along = min(max((ux * vx + uy * vy) / (length * length), 0.0), 1.0)
            dx, dy = vx - along * ux, vy - along * uy
            wanted = radii[node] + half_widths[edge]
            farthest = max(wanted, free[node], free[a], free[b])
            if dx * dx + dy * dy > farthest * farthest or node in (a, b):
                continue
            distance = math.sqrt(dx * dx + dy * dy) + 1e-12
            # The push has no bound, so that an instance wedged between edges prises them apart.
            hardness = 2 * wanted / distance if distance < wanted else 0.0
            push = hardness * (wanted / distance - 1)
            for point, share in ((node, 1.0), (a, along - 1), (b, -along)):
                forces[point, 0] += share * push * dx
                forces[point, 1] += share * push * dy
                stiffness[point] += abs(share) * hardness * wanted / distance
                free[point] = min(free[point], distance)
    return forces, stiffness, free
