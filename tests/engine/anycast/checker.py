"""What the maps promise, checked from their coordinates alone, and a plain replay of requests."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
import shapely


def replay(requests, times, step, expiry):
    """For each time: clients and queries by instance, and migrants by (source, target).

    A request is (time, client, instance, queries).
    """

    def membership(at):
        last = {client: (time, site) for time, client, site, _ in sorted(requests) if time < at}
        return {client: site for client, (time, site) in last.items() if at - time <= expiry}

    for at in times:
        before, now, queries = membership(at - step), membership(at), Counter()
        for time, _, site, amount in requests:
            queries[site] += amount * (at - step <= time < at)
        moves = [(before[it], site) for it, site in now.items() if before.get(it, site) != site]
        yield Counter(now.values()), +queries, Counter(moves)


def assert_steps_match(steps, requests, times, step, expiry):
    expected = replay(requests, times, step, expiry)
    for found, (clients, queries, moves) in zip(steps, expected, strict=True):
        assert {it.instance: it.clients for it in found.loads if it.clients} == clients
        assert {it.instance: it.queries for it in found.loads if it.queries} == queries
        assert {(it.source, it.target): it.migrants for it in found.flows} == moves
        for flow in found.flows:
            assert flow.net == max(0, flow.migrants - moves[flow.target, flow.source])


def area_errors(frame):
    wanted = [max(it.load * frame.scale, frame.minimum_area) for it in frame.countries]
    areas = [shapely.Polygon(it.outline).area for it in frame.countries]
    return np.abs(np.divide(areas, wanted) - 1)


def check_countries(frames, usual_pairs, dropped_pairs, width=1600, height=900):
    kept = {frozenset(pair) for pair in usual_pairs} - {frozenset(it) for it in dropped_pairs}
    assert len({tuple(len(it.outline) for it in frame.countries) for frame in frames}) == 1
    for frame in frames:
        shapes = {it.instance: shapely.Polygon(it.outline) for it in frame.countries}
        for country in frame.countries:
            shape = shapes[country.instance]
            assert shape.is_valid and shape.exterior.is_simple
            assert shapely.box(0, 0, width, height).contains(shape)
            assert shape.contains(shapely.Point(country.label_x, country.label_y))
        for a, b in combinations(shapes, 2):
            if frozenset((a, b)) not in kept:
                assert shapes[a].disjoint(shapes[b]), (a, b)
                continue
            assert shapes[a].touches(shapes[b]), (a, b)
            contact = shapes[a].intersection(shapes[b])
            if not contact.length:
                assert sum(shape.intersects(contact) for shape in shapes.values()) >= 4
        errors = area_errors(frame)
        assert np.median(errors) < 0.01 and errors.max() < 0.05
        assert frame.area_error == pytest.approx(errors.max(), abs=1e-6)
        for crossing in frame.crossings:
            point = shapely.Point(crossing.x, crossing.y)
            assert shapes[crossing.flow.source].touches(point)
            assert shapes[crossing.flow.target].touches(point)
        for bridge in frame.bridges:
            assert frozenset((bridge.flow.source, bridge.flow.target)) not in kept
            assert shapes[bridge.flow.source].contains(shapely.Point(bridge.points[0]))
            assert shapes[bridge.flow.target].contains(shapely.Point(bridge.points[-1]))


def check_octopus(frames, usual_pairs, width=1600, height=900):
    """Returns how many pairs of tentacles cross in the last frame."""
    viewport = shapely.box(0, 0, width, height)
    for frame in frames:
        centres = {it.instance: shapely.Point(it.x, it.y) for it in frame.circles}
        radii = {it.instance: it.radius for it in frame.circles}
        for circle in frame.circles:
            assert np.pi * circle.radius**2 == pytest.approx(circle.load * frame.scale)
            assert viewport.contains(centres[circle.instance].buffer(circle.radius + 1e-6))
        for a, b in combinations(centres, 2):
            assert centres[a].distance(centres[b]) > radii[a] + radii[b]

        lines = {(it.source, it.target): shapely.LineString(it.points) for it in frame.tentacles}
        halves = {(it.source, it.target): it.width / 2 for it in frame.tentacles}
        assert set(lines) == {tuple(sorted(pair)) for pair in usual_pairs}
        for pair, line in lines.items():
            assert viewport.contains(line.buffer(halves[pair]))
            for name, end in zip(pair, (line.coords[0], line.coords[-1]), strict=True):
                assert centres[name].distance(shapely.Point(end)) < 1e-6
            for name in centres.keys() - set(pair):
                assert line.distance(centres[name]) > halves[pair] + radii[name]
        crossings = 0
        for one, other in combinations(lines, 2):
            if set(one).isdisjoint(other):
                distance = lines[one].distance(lines[other])
                assert distance == 0 or distance > halves[one] + halves[other]
                crossings += distance == 0
        for bridge in frame.bridges:
            assert not bridge.flow.usual and viewport.covers(shapely.LineString(bridge.points))
            for name, end in ((bridge.flow.source, 0), (bridge.flow.target, -1)):
                assert (
                    centres[name].distance(shapely.Point(bridge.points[end])) < radii[name] + 1e-6
                )
    return crossings
