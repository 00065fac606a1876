"""Random graphs as the input of a drawing."""

import strawberry

from server.engine.embedding.generators import GraphModel

strawberry.enum(GraphModel)


@strawberry.input
class GeneratedGraph:
    """A random graph. Its nodes have the ids `0`, `1` and so on."""

    model: GraphModel
    """How its edges are chosen."""
    nodes: int
    """How many nodes it has."""
    mean_degree: float = 5
    """Neighbours to a node. Barabási-Albert takes the nearest even number, and at least 2."""
    seed: int = 0
    """The same seed gives the same graph."""
