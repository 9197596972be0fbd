"""The harm to traffic over a whole recovery, estimated from a few solves."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from riskcore._arrays import Floats, Ints
from riskcore.fragility.mechanism import Demands
from riskcore.inputs.load import Study
from riskcore.network.equilibrium import Equilibrium
from riskcore.network.harm import summed
from riskcore.simulation.analyses.base import LOOSER, Analysis, Outcome
from riskcore.simulation.samples import Samples
from riskcore.simulation.shortcuts import recovery_solves

_QUEUES = 4.0  # one more vehicle delays the others by this many times its own delay, by BPR's curve
_WINDINGS = 1009  # so that one draw picks a stage and, all but independently, a period


class RecoveryAnalysis(Analysis):
    """The damage index is known on every day, and delay is nearly in proportion to it.

    So the index's integral over the days is cut into equal parts, and each is multiplied by the
    true harm per unit of index at one point of it, in one period. Both follow the sample's own
    draw, so the sum is unbiased. With few stages and periods, each is solved.
    """

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self.solves = recovery_solves(study)

    def inputs(self, samples: Samples) -> NDArray[np.void]:
        fragility = self.study.assets.fragility.scaled(self.study.what_if().fragility_scale)
        days = fragility.repair_days(samples.demands, samples.latents, samples.damage)
        return self.inputs_of(samples.damage, days, samples.demands, samples.recovery_point)

    def inputs_of(
        self, damage: Ints, days: Floats, demands: Demands, point: Floats
    ) -> NDArray[np.void]:
        """Return a record for each of the (samples, bridges) damage and repair times.

        `level` and `days` are 0 for a bridge whose damage the traffic does not feel. `point` is the
        (samples,) place within each part of the index's integral at which to solve.
        """
        harm = self.traffic.bridge_harm
        felt = (harm[np.arange(len(harm)), damage] > 0) & (days > 0)
        fields = [("level", "u1", (len(harm),)), ("days", "f8", (len(harm),))]
        inputs = np.zeros(len(damage), [*fields, ("elasticity", "f8"), ("point", "f8")])
        inputs["level"], inputs["days"] = damage * felt, days * felt
        inputs["elasticity"] = self.traffic.elasticity_of(demands) * felt.any(axis=1)
        inputs["point"] = point * felt.any(axis=1)
        return inputs

    @cached_property
    def _period_shares(self) -> Floats:
        """Each period's likely share of the harm: by its hours, and more where it is congested.

        They do not depend on the damage, so a plan leaves a sample's periods as they were.
        """
        free_min, shares = self.study.network.roads.free_flow_min, []
        for period in self.traffic.weekday.periods:
            flow, minutes = period.intact.flow_vph, period.intact.travel_min
            shares.append(period.hours * (flow @ (minutes + _QUEUES * (minutes - free_min))))
        return (np.array(shares) + 1e-9) / (np.array(shares) + 1e-9).sum()

    def stages(self, inputs: NDArray[np.void]) -> tuple[Ints, Floats]:
        """Return the (stages, bridges) damage between repairs, and the days that each lasts."""
        level, days = inputs["level"], inputs["days"]
        ends = np.unique(days[days > 0])
        return level * (days >= ends[:, None]), np.diff(ends, prepend=0)

    def _drawn(self, index: Floats, days: Floats, point: float) -> tuple[Ints, Floats]:
        """Return the cells of the (periods, stages) to solve, and the days that each stands for."""
        steps, shares, areas = np.arange(self.solves), self._period_shares, index * days
        places = (_WINDINGS * point + steps / self.solves) % 1, (steps + point) / self.solves
        period, stage = (
            np.searchsorted(sizes.cumsum()[:-1], sizes.sum() * at)
            for sizes, at in zip((shares, areas), places, strict=True)
        )
        cells, first, parts = np.unique(
            period * len(days) + stage, return_index=True, return_counts=True
        )
        return cells, parts * areas.sum() / self.solves / (shares[period] * index[stage])[first]

    def solve(self, inputs: NDArray[np.void]) -> Outcome:
        traffic, (damage, days) = self.traffic, self.stages(inputs)
        periods = traffic.weekday.periods
        cells, worth = np.arange(len(periods) * len(days)), np.tile(days, len(periods))
        if len(cells) > (max(self.solves, len(periods)) if self.solves > 1 else 1):
            cells, worth = self._drawn(traffic.damage_index(damage), days, float(inputs["point"]))
        numbers, stages = np.divmod(cells, max(len(days), 1))
        solves, harms, latest = [traffic.intact], [], dict[int, Equilibrium]()
        by_zone = np.zeros((len(cells), len(self.study.network.zones)))
        # The least damaged stage comes first, and each starts from the last of its period.
        for number, own in zip(
            numbers[::-1], traffic.inputs(damage[stages[::-1]], inputs["elasticity"]), strict=True
        ):
            period = periods[number]
            latest[number] = traffic.solve(
                own, latest.get(number), LOOSER * traffic.tolerance, period
            )
            solves.append(latest[number])
            harms.append(period.harm(latest[number]))
            by_zone[-len(harms)] = period.hours_by_zone(latest[number])
        hours = worth * np.array([period.hours for period in periods])[numbers]
        harm = summed(harms[::-1], hours)
        return self.gaps(*solves) | {
            "recovery_car_hours": harm.car_hours,
            "recovery_truck_hours": harm.truck_hours,
            "recovery_car_km": harm.car_km,
            "recovery_truck_km": harm.truck_km,
            "recovery_days": days.sum(),
            "zone_hours": (hours @ by_zone).astype(np.float32),
        }
