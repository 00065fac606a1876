"""Random graphs as the input of a drawing."""

from dataclasses import dataclass

from server.engine.embedding.generators import GraphModel, generate_graph
from server.engine.graph import Graph
from server.errors import BadInputError
from server.services.core.runtime import Runtime


@dataclass(frozen=True)
class Generated:
    model: GraphModel
    nodes: int
    mean_degree: float
    seed: int


async def generate(runtime: Runtime, asked: Generated, limit: str) -> Graph:
    """`limit` names the setting that bounds the nodes."""
    nodes, degree = asked.nodes, asked.mean_degree
    if nodes < 2:
        raise BadInputError(f"graph.generated.nodes: {nodes} is too few; ask for at least 2")
    if not 0 <= degree <= nodes - 1:
        raise BadInputError(
            f"graph.generated.meanDegree: with {nodes:,} nodes it is from 0 to {nodes - 1:,}, "
            f"not {degree:g}"
        )
    check = runtime.settings.check
    check(limit, nodes, "graph.generated.nodes", "ask for fewer")
    check("max_generated_edges", nodes * degree / 2, "graph, in edges", "lower meanDegree")
    return await runtime.cache.get(
        asked, lambda: runtime.executor.run(generate_graph, asked.model, nodes, degree, asked.seed)
    )
