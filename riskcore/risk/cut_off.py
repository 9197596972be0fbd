"""This module finds who is cut off from one kind of critical place, zone by zone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskcore._arrays import Floats, Ints
from riskcore.risk.damage_map import chance_within
from riskcore.risk.weights import Weights, weigh
from riskcore.simulation.analyses import analysis_of
from riskcore.simulation.run import Run
from riskcore.study.access.places import Places
from riskcore.study.schema import Sliders


def cut_off_measure(kind: str) -> str:
    """Return the name of the measure of the people cut off from this kind of place."""
    return f"people_cut_off:{kind}"


@dataclass(frozen=True, eq=False)
class CutOff:
    """This holds the people of each zone who lose timely access to one kind of place."""

    weights: Weights  # of a run of the places analysis
    kind: str

    @classmethod
    def of_run(cls, run: Run, kind: str, sliders: Sliders | None = None) -> "CutOff":
        return cls(weigh(run.for_measure(cut_off_measure(kind)), sliders), kind)

    @property
    def places(self) -> Places:
        places = self.weights.run.study.places
        assert places is not None
        return places

    @cached_property
    def people(self) -> Floats:
        """These are the (samples, zones) people cut off."""
        run, kinds = self.weights.run, self.places.kinds
        index, total = kinds.index(self.kind), run.values(cut_off_measure(self.kind))
        people = np.zeros((len(run), len(self.places.network.zones)), np.float32)
        if "zone_cut_off" in run.outcomes:
            people[:] = run.outcomes["zone_cut_off"].reshape(len(run), len(kinds), -1)[:, index]
        # A run from before the zones were kept has only their sum.
        if len(rows := np.flatnonzero((total > 0) & ~people.any(axis=1))):
            analysis = analysis_of(run.study, run.analysis)
            for row, inputs in zip(rows, analysis.inputs(run.samples.take(rows)), strict=True):
                people[row] = analysis.solve(inputs)["zone_cut_off"].reshape(len(kinds), -1)[index]
        return people

    @property
    def expected(self) -> Floats:
        """These are the (zones,) people cut off in an average year."""
        return self.weights.rate @ self.people

    @property
    def chance(self) -> Floats:
        """This is the (zones,) chance that anyone there is cut off within HORIZON_YEARS."""
        return chance_within(self.weights.rate @ (self.people > 0))

    def given(self, rows: Ints) -> Floats:
        """Return the (zones,) mean people cut off over these samples."""
        rate = self.weights.rate[rows]
        return rate @ self.people[rows] / max(rate.sum(), 1e-300)
