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
    target: str | None = None,
    selection: Selection | None = None,
    expanded: list[ID] = [],  # noqa: B006
    expand_all: bool = False,
    projection: Projection = Projection.RADIAL,
    fill_lost_replies: bool = False,
    previous: str | None = None,
    max_nodes: int | None = None,
    focus_event: ID | None = None,
    group_probes_by: service.ProbeGrouping = service.ProbeGrouping.WAY,
    ip_version: int | None = None,
) -> RadialLayout:
    """The routes to one target, on rings around it, with each AS as a cluster.

    Args:
        target: An address, or a name as it was measured. All of a name's addresses are one target.
            Needed, unless `focusEvent` is given.
        expanded: The clusters whose routers to draw, such as AS3333, and the groups to open.
        expand_all: Draw the routers of every cluster. An overview then chooses among routers.
        projection: How to lay the drawing on the plane.
        fill_lost_replies: Give a silent hop the router that the same probe's other traceroutes
            have there, so that a lost reply is neither a node nor a change. That includes the
            target's own reply, if it is missing from one traceroute between two that have it.
        previous: The `handle` of an earlier layout, whose orders are to be kept.
        max_nodes: Draw an overview with at most this many nodes, from 5 to 1,000, before anything
            is opened. It keeps what carries the most probes or changed, and folds the rest into
            edges and groups.
        focus_event: Draw an overview of this stored event, with its suspect link opened to routers.
            The event gives the target, the probes and the time range, where you give none.
        group_probes_by: How an overview groups its probes.
        ip_version: 4 or 6: only those addresses of a name. A probe that measures both would
            otherwise seem to change its route at every traceroute.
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
        max_nodes=max_nodes,
        focus_event=focus_event,
        group_probes_by=group_probes_by,
        ip_version=ip_version,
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
