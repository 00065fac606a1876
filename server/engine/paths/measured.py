"""The graph that traceroutes form, between routers or between ASes.

A hop that is silent or private, or at AS level has no AS, is passed over and its neighbours joined.
"""

from dataclasses import replace

import numpy as np

from server.engine.arrays import Bools, Ints, Points
from server.engine.geometry.projections import AzimuthalEquidistant, great_circle
from server.engine.graph import Graph
from server.engine.paths.history import History

_NONE = -1


def router_graph(history: History, probe_places: Points, address_places: Points) -> Graph:
    """Nodes are the probes, as `probe:ID`, and the responders, by address."""
    public = np.flatnonzero(~history.address_local & _on_routes(history))
    probes = len(history.probes)
    nodes = np.full(len(history.paths.addresses), _NONE)
    nodes[public] = probes + np.arange(len(public))
    ids = [f"probe:{probe}" for probe in history.probes]
    ids += [history.paths.addresses[address] for address in public.tolist()]
    graph = Graph.from_edges(ids, _links(history, np.arange(probes), nodes))
    return replace(graph, places=np.vstack((probe_places, address_places[public])))


def as_graph(history: History, probe_places: Points, address_places: Points) -> Graph:
    """Nodes are `AS3333`. An AS stands at its most central place, uncertain to its furthest."""
    members = np.concatenate((history.probe_asns, history.address_asns * _on_routes(history)))
    asns = np.unique(members[members > 0])
    nodes = np.where(members > 0, np.searchsorted(asns, members), _NONE)
    links = _links(history, *np.split(nodes, [len(history.probes)]))
    graph = Graph.from_edges([f"AS{asn}" for asn in asns.tolist()], links)
    places = np.vstack((probe_places, address_places))
    known = np.flatnonzero((nodes != _NONE) & np.isfinite(places[:, 0]))
    known = known[np.argsort(nodes[known], kind="stable")]
    owners, starts = np.unique(nodes[known], return_index=True)
    for node, own in zip(owners, np.split(places[known], starts)[1:], strict=True):
        centre = own[np.hypot(*AzimuthalEquidistant.around(own).project(own).T).argmin()]
        graph.places[node] = centre
        graph.uncertainty[node] = great_circle(own, centre[None]).max().round(3)
    return graph


def _on_routes(history: History) -> Bools:
    """Which addresses were ever a hop's main responder, and not only its runner-up."""
    paths = history.paths
    used = np.repeat(np.isin(np.arange(len(paths)), history.path), np.diff(paths.starts))
    return np.isin(np.arange(len(paths.addresses)), paths.hops[used])


def _links(history: History, probe_nodes: Ints, address_nodes: Ints) -> Ints:
    """The distinct pairs of nodes that follow one another on a path or begin it."""
    paths = history.paths
    owner = np.repeat(np.arange(len(paths)), np.diff(paths.starts))
    nodes = np.append(address_nodes, _NONE)[paths.hops]  # a silent hop is -1, the last entry
    # Paths that only list runner-up responders are no routes.
    kept = (nodes != _NONE) & np.isin(owner, history.path)
    nodes, owner = nodes[kept], owner[kept]
    first = np.full(len(paths), _NONE)
    begun, starts = np.unique(owner, return_index=True)
    first[begun] = nodes[starts]
    probe, path = np.divmod(
        np.unique(history.probe * len(paths) + history.path), max(len(paths), 1)
    )
    links = np.vstack(
        (
            np.column_stack((probe_nodes[probe], first[path])),
            np.column_stack((nodes[:-1], nodes[1:]))[owner[:-1] == owner[1:]],
        )
    )
    links = np.sort(links[(links != _NONE).all(axis=1) & (links[:, 0] != links[:, 1])], axis=1)
    return np.unique(links, axis=0)
