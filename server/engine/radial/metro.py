"""The polylines of routes: parallel tracks along the edges, and pairs of them to morph between."""

from functools import cached_property

import numpy as np

from server.engine.arrays import Floats, Points
from server.engine.radial.drawing import Drawing, Polylines

_FAN = 10.0
"""The length over which the tracks of an edge spread out from a node's centre."""


class Metro:
    """A line keeps its track at every instant, so a route moves only when it changes."""

    def __init__(self, drawing: Drawing) -> None:
        self._drawing = drawing
        self._tracks: dict[int, dict[int, float]] = {}
        points = drawing.nodes.points
        self._bearing = np.arctan2(points[:, 0], -points[:, 1])

    @cached_property
    def _curves(self) -> Polylines:
        """The edges, with one more point near each end, where the tracks fan out."""
        points, starts = self._drawing.curves.points, self._drawing.curves.starts
        tips = np.column_stack((starts[:-1], starts[1:] - 1)).ravel()
        onwards = points[tips + np.tile([1, -1], len(starts) - 1)] - points[tips]
        share = np.minimum(_FAN / np.maximum(np.hypot(*onwards.T), 1e-9), 1 / 3)[:, None]
        slots = np.column_stack((starts[:-1] + 1, starts[1:] - 1)).ravel()
        fanned = np.insert(points, slots, points[tips] + share * onwards, axis=0)
        return Polylines(starts + 2 * np.arange(len(starts)), fanned)

    @cached_property
    def _normals(self) -> Points:
        return _normals(self._curves)

    def line(self, path: int) -> Points:
        """From the probe's node through the centre of every node of the path."""
        lines = self._drawing.lines
        line = lines.line_of(lines.path_probe[path])
        return self._trace(lines.paths[path][0], lines.path_edges[path], line)

    def morph(self, before: int | None, after: int | None) -> tuple[Points, Points]:
        """Both paths of one probe with as many points, and the same ones where the paths agree.

        A missing path is all at the probe, so that a route grows from there or shrinks to there.
        """
        if before is None or after is None:
            whole = self.line(after if before is None else before)  # type: ignore[arg-type]
            shrunk = np.broadcast_to(whole[0], whole.shape).copy()
            return (shrunk, whole) if before is None else (whole, shrunk)
        old, new = self.line(before), self.line(after)
        start = max(_common_start(old, new) - 1, 0)
        end = max(_common_start(old[start:][::-1], new[start:][::-1]) - 1, 0)
        middles = old[start : len(old) - end], new[start : len(new) - end]
        shares = [_shares(middle) for middle in middles]
        both = np.union1d(*shares)
        first, second = (
            np.vstack((old[:start], _sample(middle, share, both), old[len(old) - end :]))
            for middle, share in zip(middles, shares, strict=True)
        )
        return first, second

    def _trace(self, origin: int, edges: tuple[int, ...], line: int) -> Points:
        curves = self._curves
        parts = [self._drawing.nodes.points[origin : origin + 1]]
        for edge in edges:
            span = slice(curves.starts[edge] + 1, curves.starts[edge + 1])
            parts.append(curves.points[span] + self._normals[span] * self._offsets(edge)[line])
        return np.concatenate(parts).round(2)

    def _offsets(self, edge: int) -> dict[int, float]:
        """Lines lie side by side in the order in which their probes stand around the edge."""
        if edge not in self._tracks:
            drawing = self._drawing
            lines, width = drawing.lines.tracks[edge], drawing.lines.widths[edge]
            if len(lines) > 1:
                turn = self._bearing[drawing.node_of[lines]] - self._bearing[drawing.edges[edge, 0]]
                lines = [lines[n] for n in np.argsort((turn + np.pi) % (2 * np.pi), kind="stable")]
            step = width / max(len(lines) - 1, 1)
            self._tracks[edge] = {line: width / 2 - step * n for n, line in enumerate(lines)}
        return self._tracks[edge]


def _normals(curves: Polylines) -> Points:
    """To the right of each point of each edge; zero at its ends, where the tracks meet."""
    points, starts = curves.points, curves.starts
    ahead = np.roll(points, -1, axis=0) - points
    ahead /= np.maximum(np.hypot(*ahead.T), 1e-9)[:, None]
    tangents = ahead + np.roll(ahead, 1, axis=0)
    tangents /= np.maximum(np.hypot(*tangents.T), 1e-9)[:, None]
    tangents[starts[:-1]] = tangents[starts[1:] - 1] = 0
    return np.column_stack((-tangents[:, 1], tangents[:, 0]))


def _common_start(first: Points, second: Points) -> int:
    length = min(len(first), len(second))
    return int(np.append((first[:length] != second[:length]).any(axis=1), True).argmax())


def _shares(points: Points) -> Floats:
    """How far along the polyline each of its points lies, from 0 to 1."""
    travelled = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    return np.asarray(travelled / max(travelled[-1], 1e-9))


def _sample(points: Points, shares: Floats, at: Floats) -> Points:
    return np.column_stack([np.interp(at, shares, column) for column in points.T]).round(2)
