"""Measures the memory that a value keeps alive."""

import gc
import heapq
import random
from collections import Counter
from collections.abc import Iterable
from enum import Enum
from itertools import count, groupby
from sys import getsizeof
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

import msgspec
import numpy as np

_EVERLASTING = (type, ModuleType, Enum, BuiltinFunctionType)
_EXACT_OBJECTS = 3_000
"""So many are followed one by one, which covers a page of rows and takes a few milliseconds."""
_SAMPLE = 50
"""From then on, this many objects of one type at one depth are followed, and stand for all."""
_LARGE_BYTES = 1_024
"""An object of this size is followed in any case: it may hold more than all the others."""
_ROUNDING_BYTES = 16
"""What the allocator adds to an object, roughly."""


def footprint(value: object, outside: tuple[type, ...] = ()) -> int:
    """Roughly the bytes that `value` keeps alive, not counting objects of the types `outside`.

    It follows references as the garbage collector does, so also through closures, a whole depth
    at a time. Each object counts once.
    """
    total, followed, order, chance = 0.0, 0, count(), random.Random(0)
    seen: set[int] = set()
    # Exact levels go first, so that what a sample shares with them is not multiplied.
    levels: list[tuple[float, int, list[Any]]] = [(1.0, next(order), [value])]
    while levels:
        weight, _, level = heapq.heappop(levels)
        for kind, objects in _unseen_by_type(level, seen).items():
            if issubclass(kind, _EVERLASTING + outside):
                continue
            sizes = list(map(getsizeof, objects))
            total += weight * (sum(sizes) + _ROUNDING_BYTES * len(sizes))
            if kind in (str, bytes, int, float):
                continue
            followed += len(objects)
            if len(objects) > _SAMPLE and followed > _EXACT_OBJECTS:
                small = [it for it, size in zip(objects, sizes, strict=True) if size < _LARGE_BYTES]
                if len(small) > _SAMPLE:
                    objects = [
                        it for it, n in zip(objects, sizes, strict=True) if n >= _LARGE_BYTES
                    ]
                    parts = _parts(kind, chance.sample(small, _SAMPLE))
                    uses = Counter(map(id, parts))
                    shared = [part for part in parts if uses[id(part)] > 1]
                    heapq.heappush(levels, (weight, next(order), shared))
                    heapq.heappush(levels, (weight * len(small) / _SAMPLE, next(order), parts))
            if parts := _parts(kind, objects):
                heapq.heappush(levels, (weight, next(order), parts))
    return int(total)


def _unseen_by_type(level: list[Any], seen: set[int]) -> dict[type, list[Any]]:
    by_id = dict(zip(map(id, level), level, strict=True))
    for number in seen.intersection(by_id):
        del by_id[number]
    seen.update(by_id)
    by_type: dict[type, list[Any]] = {}
    for kind, run in groupby(by_id.values(), type):
        by_type.setdefault(kind, []).extend(run)
    return by_type


def _parts(kind: type, objects: list[Any]) -> list[Any]:
    if kind is FunctionType:  # without its module's globals
        kept = ("__closure__", "__defaults__", "__kwdefaults__")
        return [getattr(it, name) for it in objects for name in kept]
    return [*gc.get_referents(*objects), *_hidden_parts(kind, objects)]


def _hidden_parts(kind: type, objects: list[Any]) -> Iterable[Any]:
    """What the collector is not told of, since it can be in no cycle."""
    if issubclass(kind, dict):
        return (key for it in objects for key in list(it))  # a thread may be adding one
    if issubclass(kind, msgspec.Struct):
        return (field for it in objects for field in msgspec.structs.astuple(it))
    if issubclass(kind, np.ndarray):
        held = (item for it in objects if it.dtype == object for item in it.flat)
        return (*(it.base for it in objects), *held)
    return (it.obj for it in objects) if kind is memoryview else ()
