"""Flat tables for Grafana's Infinity data source: annotations, time series and the node graph."""

import math
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response

from server.errors import BadInputError
from server.formats.text.arguments import parsed_moment
from server.records import Selection
from server.services.core.access import Scope
from server.services.core.compute.executor import in_thread
from server.services.events.filters import EventFilter
from server.services.events.reading import load_events
from server.services.layouts.radial.layout import radial_layout
from server.services.layouts.streams.measured import Metric, stored_series
from server.web.requests import JSONResponse, WithQueryRuntime, requires, while_connected

router = APIRouter(prefix="/api/v1/grafana", tags=["Grafana"], dependencies=[requires(Scope.READ)])

_TIME = "Epoch milliseconds, as `${__timeFrom}` and `${__timeTo}` give them, or RFC 3339."
_Text = Annotated[str | None, Query(pattern=r"^[^\x00]*$", description="Joined by commas.")]
_COLOURS = {
    "TARGET": "#ffc857",
    "PROBE": "#5fd68b",
    "CLUSTER": "#b69cff",
    "GROUP": "#3fae6b",
    "ROUTER": "#56c8f5",
    "SILENT": "#51647f",
}
_PANEL_NODES = 200
"""The node graph panel hides all nodes beyond this many."""
_DEFAULT_NODES = 60
_SMALLEST_RADIUS = 40  # Grafana's own, at which a node's label does not cover its neighbours


def _listed(text: str | None) -> tuple[str, ...] | None:
    """Grafana writes a variable with several values as `{a,b}`."""
    return tuple(filter(None, (text or "").strip("{}").split(","))) or None


def _milliseconds(time: datetime) -> int:
    return round(1000 * time.timestamp())


async def _selection(
    since: Annotated[str | None, Query(alias="from", description=_TIME)] = None,
    until: Annotated[str | None, Query(alias="to", description=_TIME)] = None,
    targets: _Text = None,
    probes: _Text = None,
) -> Selection:
    return Selection(
        _listed(targets),
        _listed(probes),
        since=parsed_moment("from", since) if since else None,
        until=parsed_moment("to", until) if until else None,
    )


Chosen = Annotated[Selection, Depends(_selection)]


@router.get("/annotations")
async def grafana_annotations(
    runtime: WithQueryRuntime,
    chosen: Chosen,
    min_impact: Annotated[int | None, Query(alias="minImpact", le=2**31 - 1)] = None,
) -> Response:
    """Routing events as rows of `id`, `time`, `timeEnd`, `title`, `text` and `tags`."""
    wanted = EventFilter(
        since=chosen.since,
        until=chosen.until,
        targets=chosen.targets,
        probes=chosen.probes,
        min_impact=min_impact,
    )
    events = await load_events(runtime, wanted, limit="max_inferred_events", argument="from, to")
    return JSONResponse(
        [
            {
                "id": event.id,
                "time": _milliseconds(event.start),
                "timeEnd": _milliseconds(event.end),
                "title": f"{event.severity.capitalize()} routing event",
                "text": event.summary,
                "tags": f"{event.kind},{event.severity}".lower()
                + (f",AS{event.suspect_asn}" if event.suspect_asn else ""),
            }
            for event in events
        ]
    )


@router.get("/series")
async def grafana_series(
    request: Request,
    runtime: WithQueryRuntime,
    chosen: Chosen,
    metric: Annotated[str, Query(json_schema_extra={"enum": [it.name for it in Metric]})],
    step_seconds: Annotated[int | None, Query(alias="stepSeconds", le=2**31 - 1)] = None,
) -> Response:
    """A streamgraph metric as rows of `time`, `series` and `value`. A gap has no row."""
    if metric not in Metric.__members__:
        raise BadInputError(f"metric: choose from {', '.join(Metric.__members__)}")
    series = await while_connected(
        request, stored_series(runtime, Metric[metric], chosen, step_seconds)
    )

    def rows() -> Response:
        steps = zip(series.positions.tolist(), series.values.T, strict=True)
        return JSONResponse(
            [
                {"time": round(1000 * seconds), "series": label, "value": value}
                for seconds, values in steps
                for label, value in zip(series.labels, values.tolist(), strict=True)
                if not math.isnan(value)
            ]
        )

    return await in_thread(rows)


async def _layout(
    request: Request,
    runtime: WithQueryRuntime,
    chosen: Chosen,
    target: Annotated[str, Query(pattern=r"^[^\x00]*$", description="An address or a name.")],
    expanded: _Text = None,
    expand_all: Annotated[bool, Query(alias="expandAll")] = False,
    max_nodes: Annotated[
        int,
        Query(
            alias="maxNodes", description=f"Of the overview. The panel shows up to {_PANEL_NODES}."
        ),
    ] = _DEFAULT_NODES,
) -> Any:
    opened = _listed(expanded) or ()
    drawing = radial_layout(
        runtime, target, chosen, expanded=opened, expand_all=expand_all, max_nodes=max_nodes
    )
    return await while_connected(request, drawing)


Drawing = Annotated[Any, Depends(_layout)]


@router.get("/nodes")
async def grafana_nodes(layout: Drawing) -> Response:
    """The nodes of a radial overview for the node graph panel, placed by `fixedX` and `fixedY`."""
    scale = _SMALLEST_RADIUS / min(node.radius for node in layout.nodes) / 2
    return JSONResponse(
        [
            {
                "id": node.id,
                "title": node.label,
                "subtitle": node.name or (f"AS{node.asn}" if node.asn else ""),
                "mainstat": node.probe_count,
                "color": _COLOURS[node.kind.name],
                "noderadius": round(scale * node.radius),
                "fixedX": round(scale * node.x, 1),
                "fixedY": round(scale * node.y, 1),
                "detail__kind": node.kind.name,
            }
            for node in layout.nodes
        ]
    )


@router.get("/edges")
async def grafana_edges(layout: Drawing) -> Response:
    """The edges of the same layout. The panel draws them straight."""
    return JSONResponse(
        [
            {
                "id": edge.id,
                "source": edge.source,
                "target": edge.target,
                "mainstat": edge.weight,
                "secondarystat": edge.probe_count,
                "thickness": round(max(edge.width / 2, 1), 1),
            }
            for edge in layout.edges
        ]
    )
