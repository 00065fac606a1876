"""Octopus and country maps of a selection."""

from enum import Enum
from typing import Any

from server.engine.anycast.steps import MapInput
from server.services.anycast.migrations import AnycastSelection, Migrations, anycast_migrations
from server.services.core.ranges import check_between
from server.services.core.runtime import Runtime


class MapKind(Enum):
    OCTOPUS = "octopus"
    COUNTRY = "country"


async def anycast_map(
    runtime: Runtime, kind: MapKind, selection: AnycastSelection, width: float, height: float
) -> Any:
    """An `OctopusMap` or a `CountryMap`."""
    check_viewport(width, height)
    found = await anycast_migrations(runtime, selection)
    scene = scene_of(runtime, found, selection, width, height)
    return await runtime.cache.get(
        (kind, found.key, selection.measure, width, height),
        lambda: runtime.executor.run(draw_map, kind, scene),
    )


def check_viewport(width: float, height: float) -> None:
    check_between("width", width, 1, 1_000_000)
    check_between("height", height, 1, 1_000_000)


def scene_of(
    runtime: Runtime, found: Migrations, selection: AnycastSelection, width: float, height: float
) -> MapInput:
    advice = "give or store fewer usualPairs"
    runtime.settings.check("max_anycast_pairs", len(found.usual_pairs), "usual pairs", advice)
    return MapInput(
        found.instances, found.usual_pairs, found.steps, selection.measure, width, height
    )


def draw_map(kind: MapKind, scene: MapInput) -> Any:
    return continue_map(kind, scene, None)[0]


def continue_map(kind: MapKind, scene: MapInput, plan: Any) -> tuple[Any, Any]:
    """The map and its plan. The engines are imported here, to keep the server's start short."""
    from server.engine.anycast.countries import country_map
    from server.engine.anycast.octopus import octopus_map

    return octopus_map(scene, plan) if kind is MapKind.OCTOPUS else country_map(scene, plan)
