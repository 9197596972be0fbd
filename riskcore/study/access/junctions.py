"""This module finds the junction at which a point on the map joins the roads."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import KDTree

from riskcore._arrays import Bools, Floats, Ints
from riskcore.network.paths import parts
from riskcore.study.bridges.road_index import RoadIndex
from riskcore.study.bridges.road_kinds import STREET
from riskcore.study.network.tables import Network

_FARTHER_FOR_A_STREET_KM = 0.5


class Junctions:
    """These are the nodes that one can drive both to and from, which no centroid is.

    Nothing here reads a road's class, which a run does not keep: so a run's copy of the study
    finds the same junctions.
    """

    def __init__(self, network: Network) -> None:
        self.network, roads = network, network.roads
        inner = roads.through[roads.tail] & roads.through[roads.head]
        driven = replace(roads, tail=roads.tail[inner], head=roads.head[inner])
        choices = (roads.through & (parts(driven, both_ways=both) == 0) for both in (True, False))
        most = (each for each in choices if 2 * each.sum() > roads.through.sum())
        self.is_usable: Bools = next(most, roads.through | ~roads.through.any())

    @cached_property
    def is_street(self) -> Bools:
        """Mark the usable nodes that a street meets, and not only freeways and their ramps."""
        network = self.network
        bare = network.links.assign(road_class="", route="", bridge_name="")
        index = RoadIndex(replace(network, links=bare))
        streets = network.is_road & (index.kinds[:, STREET] >= 0.5)
        met = np.zeros(len(self.is_usable), bool)
        met[index.tail[streets]] = met[index.head[streets]] = True
        return met & self.is_usable

    def nearest(self, lonlat: Floats, *, on_street: bool = True) -> tuple[Ints, Floats]:
        """Return the node for each of the (points, 2) in degrees, and how many km away it is.

        A hospital beside a freeway has its door on a street, so a street's junction is taken even
        if it is up to 500 m farther, unless on_street is false.
        """
        node, km = self._nearest_of(self.is_usable, lonlat)
        if not (on_street and self.is_street.any()):
            return node, km
        street, street_km = self._nearest_of(self.is_street, lonlat)
        is_better = (street_km <= km + _FARTHER_FOR_A_STREET_KM) & (km > 1e-3)
        return np.where(is_better, street, node), np.where(is_better, street_km, km)

    def _nearest_of(self, allowed: Bools, lonlat: Floats) -> tuple[Ints, Floats]:
        nodes, to_km = np.flatnonzero(allowed), self.network.frame.to_km
        km, nearest = KDTree(to_km(self.network.lonlat[nodes])).query(to_km(lonlat))
        return nodes[nearest], km


@lru_cache(maxsize=4)
def junctions_of(network: Network) -> Junctions:
    """Return the network's junctions, which every edit of the places shares."""
    return Junctions(network)
