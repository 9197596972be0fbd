"""This module finds connectivity, shortest time and maximum flow between chosen places."""

import numpy as np

from riskcore._arrays import Floats
from riskcore.network.routes import Router
from riskcore.simulation.analyses.base import Analysis, Outcome, gaps
from riskcore.study.load import Study


class _Between(Analysis):
    """Each outcome is (connections,), and is the change from the intact network."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._roads = roads = study.network.roads
        self._router = Router(roads.tail, roads.head, roads.through)
        self._sources, self._targets = np.array(study.connection_nodes, int).reshape(-1, 2).T

    def _minutes(self, link_min: Floats) -> Floats:
        times = self._router.quickest(link_min, self._sources)
        return times[np.arange(len(times)), self._targets]

    def _capped(self, minutes: Floats) -> Floats:
        return np.minimum(minutes, 60 * self.traffic.penalty_h)


class ConnectionAnalysis(_Between):
    """This traces each connection on empty roads."""

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._intact_min = self._minutes(self._roads.free_flow_min)
        self._intact_vph = self._flows(self._roads.capacity_vph)

    def _flows(self, capacity: Floats) -> Floats:
        ends = zip(self._sources.tolist(), self._targets.tolist(), strict=True)
        return np.array([self._router.maximum_flow(capacity, *pair) for pair in ends])

    def solve(self, inputs: Floats) -> Outcome:
        capacity, speed = self.traffic.on_links(inputs)
        minutes = self._minutes(np.where(capacity > 0, self._roads.free_flow_min / speed, np.inf))
        return {
            "connectivity": 1.0 * (np.isinf(minutes) & np.isfinite(self._intact_min)),
            "shortest_time": self._capped(minutes) - self._capped(self._intact_min),
            "max_flow": (self._intact_vph - self._flows(self._roads.capacity_vph * capacity)).round(
                6
            ),
        }


class CongestedAnalysis(_Between):
    """This times each connection in traffic at equilibrium."""

    def solve(self, inputs: Floats) -> Outcome:
        solved = self.traffic.solve(inputs)
        now, before = (self._minutes(each.travel_min) for each in (solved, self.traffic.intact))
        return gaps(solved) | {"congested_time": self._capped(now) - self._capped(before)}
