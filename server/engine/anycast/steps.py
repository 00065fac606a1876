"""What happened at each step, as the migrations give it and the maps take it."""

import math
from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from functools import cached_property

import numpy as np

from server.engine.arrays import Floats
from server.engine.graph import components

Pair = tuple[int, int]
"""Two instances by their numbers, the lower first."""
_TALLEST, _WIDEST = 0.33, 3.0
"""Width over height. A map follows its viewport only this far, or its shapes would be slivers."""


class LoadMeasure(Enum):
    CLIENTS = "clients"
    QUERIES = "queries"


@dataclass(frozen=True, slots=True)
class InstanceLoad:
    instance: str
    clients: int
    queries: float
    focus_clients: int | None = None
    focus_queries: float | None = None

    @property
    def focus_share(self) -> float | None:
        return None if self.focus_clients is None else self.focus_clients / max(self.clients, 1)


@dataclass(frozen=True, slots=True)
class AsnMigrants:
    asn: int | None
    migrants: int


@dataclass(frozen=True, slots=True)
class Flow:
    source: str
    target: str
    migrants: int
    net: int
    usual: bool
    by_asn: tuple[AsnMigrants, ...] = ()
    focus_migrants: int | None = None


@dataclass(frozen=True, slots=True)
class AnycastStep:
    time: datetime
    loads: list[InstanceLoad]
    """One for each instance, in the same order at every step."""
    flows: list[Flow]
    timeouts: float = 0.0
    errors: float = 0.0
    unrecognised: float = 0.0


@dataclass(frozen=True)
class MapInput:
    """What a map is asked to show, and the size of the viewport."""

    instances: list[str]
    usual_pairs: list[tuple[str, str]]
    steps: list[AnycastStep]
    measure: LoadMeasure = LoadMeasure.CLIENTS
    width: float = 1600
    height: float = 900

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.instances)}

    @cached_property
    def pairs(self) -> list[Pair]:
        return sorted({self.pair(*names) for names in self.usual_pairs})

    @cached_property
    def loads(self) -> Floats:
        """One row a step, one column an instance."""
        rows = [[getattr(load, self.measure.value) for load in step.loads] for step in self.steps]
        return np.array(rows, np.float64).reshape(len(self.steps), len(self.instances))

    @cached_property
    def load_per_client(self) -> float:
        """What a migrant is worth in the measure of load."""
        clients = sum(load.clients for step in self.steps for load in step.loads)
        return float(self.loads.sum()) / max(clients, 1)

    @cached_property
    def is_focused(self) -> bool:
        return any(load.focus_clients is not None for step in self.steps[:1] for load in step.loads)

    @property
    def aspect(self) -> float:
        """The viewport's, kept within what a map can sensibly take."""
        return min(max(self.width / self.height, _TALLEST), _WIDEST)

    def focus_radius(self, load: InstanceLoad, scale: float) -> float | None:
        """Of the circle for the focus AS's part of a load, at that area for a unit of load."""
        part = load.focus_clients if self.measure is LoadMeasure.CLIENTS else load.focus_queries
        return None if part is None else math.sqrt(part * scale / math.pi)

    def pair(self, one: str, other: str) -> Pair:
        a, b = self.index[one], self.index[other]
        return min(a, b), max(a, b)

    def components(self) -> list[tuple[list[int], dict[Pair, Pair]]]:
        """Each connected part: its instances, and its pairs by their places among those."""
        labels = components(len(self.instances), np.array(self.pairs, np.int64).reshape(-1, 2))
        parts: list[tuple[list[int], dict[Pair, Pair]]] = [([], {}) for _ in set(labels)]
        places = []
        for instance, label in enumerate(labels):
            places.append(len(parts[label][0]))
            parts[label][0].append(instance)
        for a, b in self.pairs:
            parts[labels[a]][1][places[a], places[b]] = a, b
        return parts
