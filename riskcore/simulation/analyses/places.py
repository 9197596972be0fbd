"""This module counts the people who lose timely access to each kind of critical place."""

import numpy as np

from riskcore._arrays import Floats
from riskcore.simulation.analyses.base import Analysis, Outcome
from riskcore.simulation.samples import Samples
from riskcore.study.load import Study


class PlacesAnalysis(Analysis):
    """This times each zone's quickest route on empty roads, as an ambulance might drive it.

    Its outcomes are people_cut_off (kinds,), and the same by zone, as a flat (kinds, zones).
    """

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        assert study.places is not None
        self._places, self._free_min = study.places, study.network.roads.free_flow_min

    def inputs(self, samples: Samples) -> Floats:
        """Take a narrowed road as whole, so that samples with the same closures share a solve."""
        inputs, bridged = super().inputs(samples), len(self.traffic.links)
        inputs[:, :bridged] = inputs[:, :bridged] > 0
        return inputs

    def solve(self, inputs: Floats) -> Outcome:
        capacity, speed = self.traffic.on_links(inputs)
        by_zone = self._places.cut_off(np.where(capacity > 0, self._free_min / speed, np.inf))
        return {
            "people_cut_off": by_zone.sum(axis=1).round(6),
            "zone_cut_off": by_zone.ravel().astype(np.float32),
        }
