"""This module makes demand up, for a network that has none."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from riskcore._arrays import Floats, Ints
from riskcore.network.equilibrium import Assignment
from riskcore.network.paths import quickest_min
from riskcore.network.roads import Demand, Roads

_TYPICAL_SATURATION = 0.6  # flow over capacity, where the average driver is


def zones_from_roads(roads: Roads, xy_km: Floats, usable: Ints, count: int) -> tuple[Ints, Floats]:
    """Choose nodes spread among the usable ones, each weighted by the junctions nearest to it.

    Junctions are dense where people are. Of the nodes near a cluster's middle, the one with the
    most capacity stands for it.
    """
    from scipy.cluster.vq import kmeans

    if len(usable) <= count:
        return usable, np.ones(len(usable))
    middles, _ = kmeans(xy_km[usable], count, iter=1, seed=0)
    distance, cluster = KDTree(middles).query(xy_km[usable])
    capacity = np.bincount(roads.tail, roads.capacity_vph, roads.node_count)[usable]
    spread = np.bincount(cluster, distance) / np.maximum(np.bincount(cluster), 1)
    order = np.argsort(-capacity / (1 + distance / (spread[cluster] + 1e-9)), kind="stable")
    found, best = np.unique(cluster[order], return_index=True)
    return usable[order[best]], np.bincount(cluster)[found].astype(float)


def gravity_demand(roads: Roads, zones: Ints, size: Floats, decay_min: float) -> Demand:
    """Send each zone's size in trips to the others, in proportion to size exp(-time / decay)."""
    time = quickest_min(roads, zones)[:, zones]
    np.fill_diagonal(time, np.inf)
    nearest = np.nan_to_num(time.min(axis=1, keepdims=True), posinf=0)
    pull = size * np.exp(-(time - nearest) / decay_min)
    trips = size[:, None] * pull / np.maximum(pull.sum(axis=1, keepdims=True), 1e-300)
    origin, destination = np.nonzero(trips > 1e-7 * size.sum() / len(zones))
    return Demand(zones[origin], zones[destination], trips[origin, destination])


def busy_hour_factor(roads: Roads, demand: Demand) -> float:
    """Return the factor on demand that makes the roads fairly busy, on the quickest routes."""
    empty = replace(roads, bpr_alpha=np.zeros(roads.link_count))
    flow = Assignment(empty, demand).solve().flow_vph
    driven = flow * (roads.free_flow_min + 1e-9)
    return float(_TYPICAL_SATURATION / np.average(flow / roads.capacity_vph, weights=driven))
