"""What every analysis offers, and the analyses of the peak hour and of the first day."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

from riskcore._arrays import Floats
from riskcore.inputs.load import Study
from riskcore.network.equilibrium import Equilibrium
from riskcore.simulation.samples import Samples
from riskcore.simulation.traffic import traffic_of

LOOSER = 3  # times the study's tolerance, for each of several solves that add up to one outcome
Outcome = dict[str, Any]  # of one solve: numbers, or arrays of one axis


class Analysis(ABC):
    """One way to solve damage. The same inputs give the same outcome, and threads may share it."""

    def __init__(self, study: Study) -> None:
        self.study, self.traffic = study, traffic_of(study)

    def inputs(self, samples: Samples) -> Floats:
        """Return a row for each sample of all that its solve depends on."""
        return self.traffic.inputs(samples.damage, self.traffic.elasticity_of(samples.demands))

    @abstractmethod
    def solve(self, inputs: Floats) -> Outcome: ...

    def solve_near(self, own: Floats, others: Sequence[Floats]) -> Iterator[Outcome]:
        """Yield the outcomes of others, which differ little from own."""
        return map(self.solve, others)

    def gaps(self, *solves: Equilibrium) -> Outcome:
        """Return the worst gaps of some solves, and whether one stopped short of the study's aim.

        One that met a tolerance has settled, whatever its relative gap.
        """
        aim = self.traffic.gap
        return {
            "relative_gap": max(solved.relative_gap for solved in solves),
            "unsettled": float(any(not s.converged and s.relative_gap > aim for s in solves)),
            "demand_gap": max(solved.demand_gap for solved in solves),
        }


class TrafficAnalysis(Analysis):
    """What the peak hour's trips lose."""

    def solve(self, inputs: Floats) -> Outcome:
        return self.outcome(self.traffic.solve(inputs))

    def solve_near(self, own: Floats, others: Sequence[Floats]) -> Iterator[Outcome]:
        start = self.traffic.solve(own)
        return (self.outcome(self.traffic.solve(inputs, start)) for inputs in others)

    def outcome(self, solved: Equilibrium) -> Outcome:
        harm = self.traffic.peak.harm(solved)
        return self.gaps(solved) | {
            "travel_time_ratio": self.traffic.time_ratio(harm.hours),
            "lost_trips": harm.lost_trips,
            "delay_hours": harm.hours,
            "vehicle_km": harm.km,
        }


class DayAnalysis(Analysis):
    """What a whole day's trips lose, before any repair."""

    def solve(self, inputs: Floats) -> Outcome:
        harm, solved = self.traffic.solve_day(inputs, LOOSER * self.traffic.tolerance)
        return self.gaps(*solved) | {
            "hours_a_day": harm.hours,
            "truck_hours": harm.truck_hours,
            "km_a_day": harm.km,
            "truck_km": harm.truck_km,
            "trips_given_up": harm.trips_given_up,
        }
