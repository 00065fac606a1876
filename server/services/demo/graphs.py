"""Three invented networks with places: a European backbone, a Pacific one and a campus."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from server.engine.geometry.projections import AzimuthalEquidistant
from server.engine.graph import Graph
from server.records.graphs import GraphBuilder, GraphNode
from server.services.core.runtime import Runtime
from server.store import graphs

_EUROPE = """
Lisbon 38.7 -9.1, Porto 41.2 -8.6, Madrid 40.4 -3.7, Seville 37.4 -6.0, Valencia 39.5 -0.4,
Barcelona 41.4 2.2, Bilbao 43.3 -2.9, Bordeaux 44.8 -0.6, Toulouse 43.6 1.4, Marseille 43.3 5.4,
Lyon 45.8 4.8, Nantes 47.2 -1.6, Paris 48.9 2.4, Lille 50.6 3.1, Brussels 50.8 4.4,
Rotterdam 51.9 4.5, Amsterdam 52.4 4.9, London 51.5 -0.1, Bristol 51.5 -2.6, Manchester 53.5 -2.2,
Dublin 53.3 -6.3, Edinburgh 56.0 -3.2, Luxembourg 49.6 6.1, Cologne 50.9 7.0, Frankfurt 50.1 8.7,
Stuttgart 48.8 9.2, Munich 48.1 11.6, Hamburg 53.6 10.0, Berlin 52.5 13.4, Zurich 47.4 8.5,
Geneva 46.2 6.1, Milan 45.5 9.2, Venice 45.4 12.3, Rome 41.9 12.5, Naples 40.9 14.3,
Copenhagen 55.7 12.6, Gothenburg 57.7 12.0, Oslo 59.9 10.8, Stockholm 59.3 18.1,
Helsinki 60.2 24.9, Tallinn 59.4 24.8, Riga 56.9 24.1, Vilnius 54.7 25.3, Warsaw 52.2 21.0,
Kraków 50.1 19.9, Prague 50.1 14.4, Vienna 48.2 16.4, Bratislava 48.1 17.1, Budapest 47.5 19.0,
Zagreb 45.8 16.0, Belgrade 44.8 20.5, Bucharest 44.4 26.1, Sofia 42.7 23.3, Athens 38.0 23.7,
Istanbul 41.0 29.0, Kyiv 50.5 30.5"""
_PACIFIC = """
Tokyo 35.7 139.7, Osaka 34.7 135.5, Seoul 37.6 127.0, Taipei 25.0 121.6, Hong_Kong 22.3 114.2,
Manila 14.6 121.0, Singapore 1.3 103.8, Jakarta -6.2 106.8, Guam 13.4 144.8, Perth -32.0 115.9,
Sydney -33.9 151.2, Brisbane -27.5 153.0, Auckland -36.8 174.8, Suva -18.1 178.4,
Apia -13.8 -171.8, Papeete -17.5 -149.6, Honolulu 21.3 -157.9, Anchorage 61.2 -149.9,
Seattle 47.6 -122.3, San_Jose 37.3 -121.9, Los_Angeles 34.1 -118.2"""
_SHARED_SITES = ("London", "Amsterdam", "Frankfurt", "Paris", "Milan", "Vienna")


async def load(runtime: Runtime) -> None:
    networks = {
        "backbone": backbone(_cities(_EUROPE, _SHARED_SITES), unrest=130),
        "pacific": backbone(_cities(_PACIFIC), unrest=600),
        "campus": campus(),
    }
    async with runtime.database.write() as tx:
        for name, graph in networks.items():
            await graphs.save(tx, name, graph)


def backbone(cities: list[GraphNode], unrest: float, seed: int = 1) -> Graph:
    """Links that would not cross if each city stood about `unrest` kilometres from its place."""
    from scipy.spatial import Delaunay

    builder, rng = GraphBuilder(), np.random.default_rng(seed)
    for city in cities:
        builder.add_node(city)
    graph = builder.build()
    points = AzimuthalEquidistant.around(graph.places).project(graph.places)
    angles = rng.uniform(0, 2 * np.pi, len(graph))
    points += unrest * np.column_stack((np.cos(angles), np.sin(angles)))
    sides = Delaunay(points).simplices[:, [0, 1, 1, 2, 2, 0]]
    edges = Graph.from_edges(len(graph), sides).edges
    lengths = np.hypot(*(points[edges[:, 0]] - points[edges[:, 1]]).T)
    # Short links are all built, and long ones seldom.
    built = lengths < np.median(lengths) * rng.uniform(0.8, 2.4, len(edges))
    return replace(graph, edges=edges[built])


def campus(columns: int = 9, rows: int = 6, seed: int = 0) -> Graph:
    """Switches along a grid of ducts, surveyed to within 20 metres: it can be drawn rectilinear."""
    rng, count = np.random.default_rng(seed), columns * rows
    grid = np.arange(count).reshape(rows, columns)
    along = np.column_stack((grid[:, :-1].ravel(), grid[:, 1:].ravel()))
    across = np.column_stack((grid[:-1].ravel(), grid[1:].ravel()))
    ducts = np.vstack((along[rng.random(len(along)) < 0.85], across[rng.random(len(across)) < 0.5]))
    row, column = np.divmod(np.arange(count), columns)
    points = 100.0 * np.column_stack((column, row)) + rng.uniform(-20, 20, (count, 2)).round()
    names = [f"{'ABCDEFGHIJ'[r]}{c + 1}" for r, c in zip(row, column, strict=True)]
    return replace(Graph.from_edges(names, ducts), points=points)


def _cities(text: str, shared: Iterable[str] = ()) -> list[GraphNode]:
    """A shared site has two routers at one place. Every ninth city is known only roughly."""
    cities = []
    for number, entry in enumerate(text.split(","), 1):
        name, latitude, longitude = entry.split()
        city = GraphNode(
            name.replace("_", " "),
            latitude=float(latitude),
            longitude=float(longitude),
            uncertainty=None if number % 9 else 60 + 2 * number,
        )
        cities += [city, replace(city, id=f"{city.id} 2")] if city.id in shared else [city]
    return cities
