"""This module traces a route along the roads: past given places, or along a named road."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from riskcore._arrays import Bools, Floats, Ints
from riskcore._errors import InputError, suggest
from riskcore.study.access.gazetteer import Spot
from riskcore.study.access.junctions import junctions_of
from riskcore.study.bridges.assets import Assets
from riskcore.study.bridges.linking import road_index
from riskcore.study.bridges.road_names import agreement, read_name
from riskcore.study.network.tables import Network

# A point stands for the junctions round it, so that each direction finds its own carriageway.
# Reaching one is slower than driving, so that no route is cut short to save time.
_AROUND_KM, _MIN_PER_KM_OFF_ROAD = 0.8, 6.0
_BESIDE_KM = 0.5  # the farthest that one direction of a corridor lies from the other
_ON_THE_ROAD = 0.2  # what a minute on the road that was asked for counts as


class Trip(NamedTuple):
    """A trip is the quickest route between two nodes, with no damage and no traffic."""

    rows: Ints  # of the links table
    bridges: Ints
    minutes: float
    km: float


@lru_cache(maxsize=64)
def trip_between(network: Network, bridges: Assets, source: int, target: int) -> Trip | None:
    """Return the quickest trip from one node to another, or None if no route joins them."""
    links = quickest_route(network, [Spot("", "node", 0, 0, node) for node in (source, target)])
    if links is None:
        return None
    return Trip(
        rows=network.row_of_link[links],
        bridges=np.unique(bridges.serving[np.isin(bridges.served, links)]),
        minutes=float(network.roads.free_flow_min[links].sum()),
        km=float(network.length_km[links].sum()),
    )


def quickest_route(
    network: Network, stops: Sequence[Spot], preferred: Bools | None = None
) -> Ints | None:
    """Return the directed links of the quickest route past the stops, or None if there is none.

    Args:
        network: The roads, which are taken as empty.
        stops: Two or more, in order.
        preferred: The directed links to keep to, where that is not far out of the way.
    """
    roads, start = network.roads, network.roads.node_count
    cost = roads.free_flow_min * (1 if preferred is None else np.where(preferred, _ON_THE_ROAD, 1))
    by_cost = np.argsort(cost, kind="stable")  # of parallel links, the quickest
    keys, first = np.unique((roads.tail * start + roads.head)[by_cost], return_index=True)
    links, so_far, trees = by_cost[first], _minutes_to(network, stops[0]), []
    for stop in stops[1:]:
        entries = np.flatnonzero(np.isfinite(so_far))
        usable = links[(roads.through | np.isfinite(so_far))[roads.tail[links]]]
        ends = np.r_[roads.tail[usable], [start] * len(entries)], np.r_[roads.head[usable], entries]
        graph = csr_array((np.r_[cost[usable], so_far[entries]] + 1e-9, ends), (start + 1,) * 2)
        minutes, before = dijkstra(graph, indices=start, return_predecessors=True)
        so_far = minutes[:-1] + _minutes_to(network, stop)
        if np.isinf(so_far).all():
            return None
        trees.append(before)
    node, steps = int(so_far.argmin()), []
    for before in reversed(trees):
        while before[node] != start:
            steps.append(int(before[node]) * start + node)
            node = int(before[node])
    return links[np.searchsorted(keys, steps[::-1])]


def _minutes_to(network: Network, spot: Spot) -> Floats:
    """Return each node's cost as a stand-in for the spot: infinite for all but those round it."""
    if spot.node is not None:
        return np.where(np.arange(network.roads.node_count) == spot.node, 0.0, np.inf)
    to_km = network.frame.to_km
    km = np.hypot(*(to_km(network.lonlat) - to_km(spot.lonlat)).T)
    km[~junctions_of(network).is_usable] = np.inf
    return np.where(km <= km.min() + _AROUND_KM, _MIN_PER_KM_OFF_ROAD * km, np.inf)


def both_ways(network: Network, stops: Sequence[Spot], preferred: Bools | None = None) -> Ints:
    """Return the directed links of the route past the stops, in both directions.

    Where one direction must go far round, as at a gap in a carriageway, that detour is no part of
    the corridor.
    """
    there = quickest_route(network, stops, preferred)
    if there is None:
        raise InputError("no route joins its places in that order. Choose others.")
    back = quickest_route(network, stops[::-1], preferred)
    if back is None or not len(there) or not len(back):
        return there
    direct, other = sorted((there, back), key=lambda links: network.length_km[links].sum())
    lines, rows = road_index(network).lines, network.row_of_link
    band = shapely.multilinestrings(lines[rows[direct]]).buffer(_BESIDE_KM)
    return np.union1d(direct, other[shapely.contains(band, lines[rows[other]])])


def road_choices(network: Network, bridges: Assets) -> list[str]:
    """List the names by which a road can be asked for: its own, or else those on its bridges."""
    links = network.links[~network.links["connector"]].reindex(columns=["route", "name"]).fillna("")
    if texts := set(links.to_numpy().ravel()) - {""}:
        return sorted({name.strip() for text in texts for name in text.split(";")} - {""})
    spellings = defaultdict(list)  # the most bridged first, each in its shortest spelling
    for text in filter(_is_main_line, bridges.table["route"]):
        spellings[read_name(text)[:2]].append(text)
    return [min(each, key=len) for each in sorted(spellings.values(), key=len, reverse=True)]


def named_road(network: Network, bridges: Assets, name: str) -> tuple[Bools, Ints]:
    """Return the directed links that have this name or number, and the bridges that carry it.

    Only where no link has the name do the bridges' own descriptions count, and then the links are
    those of the roads that they are on.
    """
    index = road_index(network)
    named = [label for label in set(index.labels) if _is_called(label, name)]
    is_named = np.isin(index.labels, named) & network.is_road
    if is_named.any():
        return is_named[network.row_of_link], np.zeros(0, int)
    routes = bridges.table["route"].tolist()
    carriers = np.flatnonzero([_is_main_line(text) and _is_called(text, name) for text in routes])
    rows = network.row_of_link[bridges.served[np.isin(bridges.serving, carriers)]]
    if not len(rows):
        known = road_choices(network, bridges)
        remedy = suggest(name, known) if known else "Its roads have no names: give from and to."
        raise InputError(f"the network has no road '{name}'. {remedy}")
    return np.isin(index.road, index.road[rows])[network.row_of_link], carriers


def along_bridges(network: Network, bridges: Assets, carriers: Ints, preferred: Bools) -> Ints:
    """Return the directed links between the two of these bridges that lie farthest apart."""
    apart_km = cdist(*[network.frame.to_km(bridges.lonlat[carriers])] * 2)
    ends = carriers[list(np.unravel_index(apart_km.argmax(), apart_km.shape))]
    stops = [Spot("", "bridge", *bridges.lonlat[end].tolist()) for end in ends]
    own = bridges.served[np.isin(bridges.serving, carriers)]
    return np.union1d(own, both_ways(network, stops, preferred))


def _is_main_line(text: str) -> bool:
    return bool(text) and read_name(text).service != "ramp"


def _is_called(label: str, name: str) -> bool:
    """Tell whether a road's label holds this name, or the same route number or street."""
    parts = (part.strip().casefold() for part in label.split(";"))
    return bool(label) and (name.strip().casefold() in parts or agreement(label, name) == 1)
