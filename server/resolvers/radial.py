"""The radial layout, and the announced AS paths against which it checks routes."""

from datetime import datetime
from typing import cast

from strawberry import ID

from server.engine.radial.drawing import Projection
from server.schema.core.context import Info
from server.schema.core.roots import layout, mutation, query
from server.schema.core.scalars import ASN, Long
from server.schema.core.selection import Selection, to_selection
from server.schema.radial.layout import RadialLayout
from server.services.addresses import bgp
from server.services.layouts.radial import layout as service


@layout("radial")
async def radial_layout(
    info: Info,
    target: str,
    selection: Selection | None = None,
    expanded: list[ID] = [],  # noqa: B006
    expand_all: bool = False,
    projection: Projection = Projection.RADIAL,
    fill_lost_replies: bool = False,
    previous: str | None = None,
) -> RadialLayout:
    """The routes to one target, on rings around it, with each AS as a cluster.

    Args:
        target: An address, or a name as it was measured. All of a name's addresses are one target.
        expanded: The clusters whose routers to draw, such as AS3333, in any order.
        expand_all: Draw the routers of every cluster.
        projection: How to lay the drawing on the plane.
        fill_lost_replies: Give a silent hop the router that the same probe's other traceroutes
            have there, so that a lost reply is neither a node nor a change. That includes the
            target's own reply, if it is missing from one traceroute between two that have it.
        previous: The `handle` of an earlier layout, whose orders are to be kept.
    """
    result = await service.radial_layout(
        info.context.runtime,
        target,
        to_selection(selection),
        expanded=expanded,
        expand_all=expand_all,
        projection=projection,
        fill_lost_replies=fill_lost_replies,
        previous=previous,
    )
    return cast(RadialLayout, result)


@query("GET /bgp-paths")
async def bgp_paths(info: Info, address: str, at: datetime | None = None) -> list[list[ASN]]:
    """The distinct imported AS paths that lead to an address, each with its origin last.

    Args:
        address: An IP address.
        at: The instant. Absent: now.
    """
    return cast(list[list[ASN]], await bgp.list_paths(info.context.runtime, address, at))


@mutation("DELETE /bgp-paths")
async def delete_bgp_paths(info: Info, prefix: str | None = None) -> Long:
    """Delete imported AS paths, and say how many there were.

    Args:
        prefix: Only those to this prefix. Absent: all of them.
    """
    return cast(Long, await bgp.delete_paths(info.context.runtime, prefix))
