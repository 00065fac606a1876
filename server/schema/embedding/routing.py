"""What routing on an embedding gives, and the graph's own figures to judge that by."""

import strawberry
from strawberry import ID

from server.engine.embedding.routers import RouteOutcome, Router
from server.schema.core.scalars import Points

strawberry.enum(RouteOutcome)
strawberry.enum(Router)


@strawberry.type
class GreedyRoute:
    """The way that one packet went."""

    delivered: bool
    """Whether it reached the target."""
    outcome: RouteOutcome
    """How it ended."""
    hops: int
    """The edges that it took, delivered or not."""
    shortest_hops: int
    """The length of a shortest path from the source to the target."""
    nodes: list[ID]
    """Every node that it visited, from the source on, with the way back from any dead end."""
    points: Points
    """The places of those nodes."""


@strawberry.type(name="WholeNumberSummary")
class Distribution:
    """A summary of whole numbers."""

    min: int
    """The smallest."""
    max: int
    """The largest."""
    mean: float
    """The average."""
    median: float
    """The middle one."""


@strawberry.type
class HopDegrees:
    """How many neighbours the nodes have that routes reached with one of their hops."""

    hop: int
    """From 1."""
    routes: int
    """The routes that took this many hops or more, delivered or not."""
    summary: Distribution
    """Of those nodes' degrees, with each node counted once for each route."""
    degrees: list[int]
    """The degrees that were met, in rising order."""
    counts: list[int]
    """For each of `degrees`, the routes that reached a node of that degree."""


@strawberry.type
class RoutingReport:
    """Routes from every node to random others. Hops and stretch are of those delivered."""

    attempts: int
    """The routes that were tried."""
    complete: bool
    """False when the work ran out, and only a random sample of the nodes were sources."""
    ttl: int
    """The most hops that a route could take."""
    delivered: int
    """The routes that reached their target."""
    expired: int
    """The routes that used up their hops. The rest met a dead end."""
    success_rate: float
    """The share delivered, from 0 to 1. It is 1 when there is no pair of nodes to try."""
    mean_hops: float | None
    """Null, like the next four, when nothing was delivered."""
    median_hops: float | None
    """The middle length."""
    max_hops: int | None
    """The longest."""
    mean_stretch: float | None
    """A route's hops over those of a shortest path, averaged over the routes."""
    max_stretch: float | None
    """The worst such ratio."""
    hop_counts: list[int]
    """Entry `h` is the number of routes delivered in `h` hops."""
    degrees_by_hop: list[HopDegrees]
    """For the first five hops. It shows whether routes go by way of hubs."""


@strawberry.type
class GraphStatistics:
    """The shape of the embedded component."""

    node_count: int
    """Its nodes."""
    edge_count: int
    """Its edges."""
    degree: Distribution | None
    """Neighbours to a node. Null when there are no nodes."""
    path_length: Distribution | None
    """Hops on the shortest paths between pairs of nodes. Null when there is no pair."""
    path_sources: int
    """The nodes from which those were measured: all, or in a very large graph a random sample."""
    clustering: float
    """The share of a node's pairs of neighbours that are joined, averaged over all nodes."""
