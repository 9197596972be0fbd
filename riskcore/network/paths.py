"""This module finds the quickest times and the connected parts of the empty, intact network."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from riskcore._arrays import Bools, Floats, Ints
from riskcore.network.roads import Demand, Roads


def _graph(roads: Roads) -> tuple[csr_array, Ints]:
    """Return the graph, and each node's row. One that bars through traffic is left from a copy."""
    count = roads.node_count
    leaves_from = np.where(roads.through, 0, count) + np.arange(count)
    order = np.argsort(roads.free_flow_min, kind="stable")  # of parallel links, the quickest
    ends = leaves_from[roads.tail[order]] * 2 * count + roads.head[order]
    ends, first = np.unique(ends, return_index=True)
    time = roads.free_flow_min[order][first] + 1e-12
    return csr_array((time, np.divmod(ends, 2 * count)), (2 * count, 2 * count)), leaves_from


def quickest_min(roads: Roads, origins: Ints) -> Floats:
    """Return the times (origins, nodes) on empty roads, infinite where there is no route."""
    graph, leaves_from = _graph(roads)
    times = dijkstra(graph, indices=leaves_from[origins])[:, : roads.node_count]
    times[np.arange(len(origins)), origins] = 0
    return times


def has_route(roads: Roads, demand: Demand) -> Bools:
    """Mark the pairs of the demand that have a route."""
    graph, leaves_from = _graph(roads)
    # Nearly every pair can go by way of any node of the largest part. The rest are searched.
    part = connected_components(graph, connection="strong")[1]
    hub = int(np.argmax(part == np.bincount(part).argmax()))
    routed = _reached(graph.T.tocsr(), hub)[leaves_from[demand.origin]]
    routed &= _reached(graph, hub)[demand.destination]
    routed |= demand.origin == demand.destination
    rest = np.flatnonzero(~routed)
    rest = rest[np.argsort(demand.origin[rest], kind="stable")]
    origins, first = np.unique(demand.origin[rest], return_index=True)
    for origin, pairs in zip(origins, np.split(rest, first[1:]), strict=False):
        routed[pairs] = _reached(graph, leaves_from[origin])[demand.destination[pairs]]
    return routed


def _reached(graph: csr_array, start: int) -> Bools:
    reached = np.zeros(graph.shape[0], bool)
    reached[breadth_first_order(graph, start, return_predecessors=False)] = True
    return reached


def parts(roads: Roads, *, both_ways: bool) -> Ints:
    """Number each node's part, 0 for the largest. both_ways asks for a way back too."""
    graph = csr_array(
        (np.ones(roads.link_count), (roads.tail, roads.head)), (roads.node_count,) * 2
    )
    _, part = connected_components(graph, connection="strong" if both_ways else "weak")
    return np.argsort(np.argsort(-np.bincount(part), kind="stable"))[part]


def quickest_routes(roads: Roads, demand: Demand) -> csr_array:
    """Mark the links (links, pairs) of each pair's quickest route on empty roads, if it has one."""
    (graph, leaves_from), count = _graph(roads), roads.node_count
    origins, tree = np.unique(demand.origin, return_inverse=True)
    before = dijkstra(graph, indices=leaves_from[origins], return_predecessors=True)[1]
    order = np.lexsort((roads.free_flow_min, roads.head, roads.tail))
    ends = (roads.tail.astype(np.int64) * count + roads.head)[order]
    pairs = np.flatnonzero(demand.origin != demand.destination)
    node, links, on = demand.destination[pairs], [pairs[:0]], [pairs[:0]]
    while len(pairs):
        last = before[tree[pairs], node].astype(np.int64)
        pairs, node, last = pairs[last >= 0], node[last >= 0], last[last >= 0]
        links.append(order[np.searchsorted(ends, last % count * count + node)])
        on.append(pairs)
        node = last
    where = np.concatenate(links), np.concatenate(on)
    return csr_array((np.ones(len(where[0])), where), (roads.link_count, len(demand.trips)))
