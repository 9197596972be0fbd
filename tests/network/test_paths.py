"""Which trips have a route on the intact network."""

import networkx as nx
import numpy as np

from riskcore.network.paths import has_route
from tests.cases import random_network


def test_the_pairs_with_a_route_are_those_that_networkx_finds():
    found = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        roads, demand = random_network(rng, links=int(rng.integers(5, 40)), zones=8)
        expected = []
        for origin, destination in zip(demand.origin, demand.destination, strict=True):
            usable = roads.through[roads.tail] | (roads.tail == origin)
            graph = nx.DiGraph(list(zip(roads.tail[usable], roads.head[usable], strict=True)))
            graph.add_nodes_from((origin, destination))
            expected.append(nx.has_path(graph, origin, destination))
        assert has_route(roads, demand).tolist() == expected
        found += expected
    assert 0.2 < np.mean(found) < 0.8
