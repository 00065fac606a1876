"""One event on a drawing: the ways before and after it, and what each edge did to the packets."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from server.engine.arrays import Ints
from server.engine.radial.graph import TARGET
from server.engine.radial.scene import Scene
from server.engine.times import moment
from server.records.events import Transition

_CLOCK_SLACK = 1e-3
"""Seconds by which an event's copy of a traceroute's time may have been rounded."""


@dataclass(frozen=True)
class FocusEdge:
    edge: str
    suspect: bool
    probes_before: int
    probes_after: int
    delay_before: float | None
    delay_after: float | None
    loss_before: float | None
    loss_after: float | None


@dataclass(frozen=True)
class FocusStop:
    node: str
    probes_before: int
    probes_after: int


@dataclass(frozen=True)
class Focus:
    event: str
    before: datetime
    after: datetime
    suspects: list[str]
    edges: list[FocusEdge]
    stops: list[FocusStop]


def focus_on(
    scene: Scene,
    event: str,
    transitions: Sequence[Transition],
    suspects: Collection[str],
    link: tuple[str, str] | None,
    instants: tuple[float, float],
) -> Focus:
    """Compare each probe's last traceroute before the event with its first one after."""
    own = [it for it in transitions if it.target in scene.runs.history.targets] or transitions
    sides = (
        _runs_at(scene, {it.probe: it.before.time for it in own}),
        _runs_at(scene, {it.probe: it.after.time for it in own}),
    )
    before, after = map(scene.passages, sides)
    measures = [
        [None if np.isnan(value) else value for value in column.tolist()]
        for column in (
            before.carried_delays(),
            after.carried_delays(),
            before.carried_losses(),
            after.carried_losses(),
        )
    ]
    sources, targets = (
        _nodes_at(scene, ends) for ends in ((link[:1], link[1:]) if link else ((), ()))
    )
    counts = before.probe_counts().tolist(), after.probe_counts().tolist()
    edges = [
        FocusEdge(edge.id, edge.source in sources and edge.target in targets, *values)
        for edge, *values in zip(scene.edges, *counts, *measures, strict=True)
    ]
    old, new = (Counter(scene.nodes_of(run)[-1] for run in side.tolist()) for side in sides)
    stops = [
        FocusStop(scene.nodes[node].id, old[node], new[node])
        for node in sorted(old | new)
        if node != TARGET
    ]
    return Focus(
        event, moment(instants[0]), moment(instants[1]), _nodes_at(scene, suspects), edges, stops
    )


def _runs_at(scene: Scene, times: dict[str, float]) -> Ints:
    runs = scene.runs
    wanted = np.array([times.get(probe, -np.inf) for probe in runs.history.probes])
    counts = np.bincount(
        runs.probe[runs.time <= wanted[runs.probe] + _CLOCK_SLACK], minlength=len(wanted)
    )
    return np.asarray((runs.starts[:-1] + counts - 1)[counts > 0])


def _nodes_at(scene: Scene, addresses: Collection[str]) -> list[str]:
    """An address of the target is the target, even where that has several."""
    found = [node.id for node in scene.nodes[1:] if node.address in addresses]
    is_target = not set(scene.runs.history.targets).isdisjoint(addresses)
    return [scene.nodes[TARGET].id] * is_target + found
