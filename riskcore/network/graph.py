"""The arrays that the kernels work on: link costs, and which trips keep a route."""

import heapq
from typing import NamedTuple

import numpy as np

from riskcore._arrays import Bools, Floats, Ints
from riskcore._kernels import inline_kernel, kernel


class Graph(NamedTuple):
    """Links sorted by tail, so that node i's are first_out[i] to first_out[i + 1]."""

    tail: Ints  # (links,)
    head: Ints  # (links,)
    first_out: Ints  # (nodes + 1,)
    through: Bools  # (nodes,)
    origins: Ints  # (origins,) node index
    zones: Ints  # (zones,) node index
    trips: Floats  # (origins, zones), or (pairs,) for paths; in cars, of which a truck is several
    first_truck: int  # the origins from this one on send trucks, which keep off ...
    barrier: Floats  # ... the (links,) where this is infinite. Elsewhere it is 0.


class Links(NamedTuple):
    """The links' state during one solve. All are (links,)."""

    free_flow: Floats
    delay: Floats  # free_flow * alpha: the extra time at capacity
    power: Floats
    per_capacity: Floats
    is_open: Bools
    flow: Floats
    cost: Floats  # infinite where closed
    slope: Floats  # d cost / d flow


@inline_kernel
def set_flow(links: Links, link: int, flow: float) -> None:
    """Set an open link's flow, cost and slope."""
    flow = max(flow, 0.0)
    saturation = flow * links.per_capacity[link]
    power = links.power[link]
    if power == 4.0:
        rise = links.delay[link] * saturation * saturation * saturation
    else:
        rise = links.delay[link] * saturation ** (power - 1.0)
    links.flow[link] = flow
    links.cost[link] = links.free_flow[link] + rise * saturation
    links.slope[link] = power * rise * links.per_capacity[link]


@kernel
def costs_for(graph: Graph, cost: Floats, origin: int) -> Floats:
    """Return the links' costs to the trips of one of the graph's origins."""
    return cost if origin < graph.first_truck else cost + graph.barrier


@kernel
def grow_shortest_paths(
    graph: Graph, cost: Floats, origin: int, time: Floats, via: Ints, order: Ints, count: int
) -> int:
    """Run Dijkstra's search from the nodes order[:count], whose times are taken as final.

    Appends each newly reached node to order, records its link in via, and returns the new count.
    Every other node's time must come in infinite.
    """
    settled = np.zeros(len(time), np.bool_)
    settled[order[:count]] = True
    heap = [(0.0, np.int64(0))]
    heap.pop()
    expanded = 0
    while expanded < count:
        node = order[expanded]
        expanded += 1
        if graph.through[node] or node == origin:
            for link in range(graph.first_out[node], graph.first_out[node + 1]):
                head = graph.head[link]
                if not settled[head] and time[node] + cost[link] < time[head]:
                    time[head] = time[node] + cost[link]
                    via[head] = link
                    heapq.heappush(heap, (time[head], np.int64(head)))
        while expanded == count and heap:
            _, nearest = heapq.heappop(heap)
            if not settled[nearest]:
                settled[nearest] = True
                order[count] = nearest
                count += 1
    return count


@kernel
def lost_trips(graph: Graph, is_open: Bools) -> Floats:
    """Count the trips with no route, for each row of is_open (cases, links), with no barrier."""
    lost = np.zeros(len(is_open))
    nodes = len(graph.through)
    # Sixty-four origins at a time, each as one bit of a word per node.
    for first in range(0, len(graph.origins), 64):
        origins = graph.origins[first : first + 64]
        bits = np.uint64(1) << np.arange(len(origins)).astype(np.uint64)
        may_leave = np.where(graph.through, bits.sum(), np.uint64(0))
        may_leave[origins] |= bits
        for case in range(len(is_open)):
            reached = np.zeros(nodes, np.uint64)
            reached[origins] = bits
            _spread(graph, is_open[case], may_leave, reached)
            for zone in np.flatnonzero(reached[graph.zones] != bits.sum()):
                for i in range(len(origins)):
                    if not reached[graph.zones[zone]] & bits[i]:
                        lost[case] += graph.trips[first + i, zone]
    return lost


@kernel
def _spread(graph: Graph, is_open: Bools, may_leave: Ints, reached: Ints) -> None:
    changed, count = True, len(is_open)
    while changed:
        changed = False
        for step in range(2 * count):
            link = step if step < count else 2 * count - 1 - step  # there and back
            tail, head = graph.tail[link], graph.head[link]
            new = reached[tail] & may_leave[tail] & ~reached[head]
            if new and is_open[link]:
                reached[head] |= new
                changed = True
