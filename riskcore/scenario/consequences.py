"""Solve what a scenario's realisations do to traffic and access on each day."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.special import ndtr

from riskcore._arrays import Bools, Floats
from riskcore.fragility.curves import CLOSING_STATE, Fragility
from riskcore.fragility.mechanism import LIQUEFACTION
from riskcore.hazard.ground_failure.offset import NO_DISPLACEMENT
from riskcore.inputs.load import Study
from riskcore.inputs.money import delay_cost, price_of
from riskcore.inputs.off_network import by_vehicle, daily_harm
from riskcore.scenario.event import Event
from riskcore.scenario.realisations import Realisations, many_demands
from riskcore.simulation.analyses import analysis_of
from riskcore.simulation.analyses.accessibility import AccessibilityAnalysis
from riskcore.simulation.analyses.base import Outcome, TrafficAnalysis
from riskcore.simulation.analyses.recovery import RecoveryAnalysis
from riskcore.simulation.earthquakes import Earthquakes
from riskcore.simulation.kept import Shelf
from riskcore.simulation.measures import TRAFFIC, caveats, find_measure
from riskcore.simulation.progress import Progress
from riskcore.simulation.solver import Outcomes, pattern_keys, side_by_side, stacked


def liquefaction_probability(earthquakes: Earthquakes, event: Event) -> Floats | None:
    """Return the (assets,) chances that the ground liquefies, or None if the study cannot say.

    They are the mean over the event's shaking, and NaN where it gives none.
    """
    ground = earthquakes.study.assets.ground
    if ground is None or ground.liquefiable is None or not event.shakes:
        return None
    demands, found = many_demands(earthquakes, event), np.zeros(len(event.covered))
    if LIQUEFACTION in event.prediction.exact:  # the event is one sample, whose ground is known
        chance = 1.0 * (demands[LIQUEFACTION] > NO_DISPLACEMENT)
    else:
        chance = ground.liquefiable.probability(demands, np.array([event.magnitude]))
        chance = chance * earthquakes.baseline.switches[LIQUEFACTION]
    found[ground.exposed[LIQUEFACTION]] = chance.mean(axis=0, dtype=float)
    return np.where(event.covered, found, np.nan)


def closing_by_cause(
    earthquakes: Earthquakes, event: Event, fragility: Fragility
) -> dict[str, Floats]:
    """Return, by cause, the (assets,) chances that it alone would do extensive damage or worse.

    Two causes may both close an asset, so their sum can pass its chance of closing. With no ground
    failure or no shaking, there is nothing to split.
    """
    if earthquakes.study.assets.ground is None or not event.shakes:
        return {}
    demands, first = many_demands(earthquakes, event), fragility.shaking_alone
    found = {first.shaking.cause: first.exceedance(demands)[..., CLOSING_STATE - 1].mean(axis=0)}
    for mechanism in fragility.mechanisms[1:]:
        chance = found.setdefault(mechanism.cause, np.zeros(len(event.covered)))
        chance[mechanism.columns] += ndtr(mechanism.margins(demands)[CLOSING_STATE - 1]).mean(
            axis=0
        )
    return {cause: chance * event.covered for cause, chance in found.items()}


ACCESS_REALISATIONS = 50  # accessibility is the costliest, and is averaged over the first of them
FIRST_LOOK = 8
RANGE = (0.05, 0.5, 0.95)


@dataclass(frozen=True)
class Spread:
    """A spread summarises one quantity over the realisations."""

    mean: float
    standard_error: float  # of the mean
    low: float
    median: float
    high: float  # with low, holds nine realisations in ten
    # The share of realisations beyond that range on the mean's side of the median, and their mean
    tail_chance: float
    tail_mean: float

    @classmethod
    def of(cls, values: Floats) -> "Spread":
        """Summarise one value for each realisation."""
        error = np.std(values, ddof=1) / np.sqrt(len(values)) if len(values) > 1 else 0.0
        mean, (low, median, high) = float(np.mean(values)), np.quantile(values, RANGE).tolist()
        tail = values[values > high] if mean >= median else values[values < low]
        tail_mean = float(np.mean(tail)) if len(tail) else mean
        return cls(mean, float(error), low, median, high, len(tail) / len(values), tail_mean)


class Consequences:
    """Solves and keeps the traffic, accessibility and recovery of some realisations.

    Nothing is solved until `solve_day` or `solve_recovery` is called. One thread calls those, while
    others read what is finished through `so_far`, `over_time` and `delay_cost`. Each distinct
    pattern of damage is solved once. Days count from the earthquake, and costs are in the study's
    currency.

    Args:
        realisations: The event's damage and repair times.
    """

    def __init__(self, realisations: Realisations) -> None:
        self.realisations, self.study = realisations, realisations.study
        self._solved: dict[str, dict[int, Outcome]] = {
            TRAFFIC: {},
            "accessibility": {},
            "recovery": {},
            "day": {},
            "places": {},
        }
        self._keys: dict[tuple[str, float], list[int]] = {}
        self._shown: dict[tuple[str, float], int] | None = None  # see in_step
        self._shown_recoveries = 0
        drawn = realisations  # in_step's views share this cache; a cached property they would not
        self._closing = cache(
            partial(closing_by_cause, drawn.earthquakes, drawn.event, drawn.fragility)
        )

    def _model(self, analysis: str) -> Any:
        model = copy.copy(analysis_of(self.study, analysis))  # which other studies share
        model.traffic = self.realisations.traffic
        return model

    def _inputs(self, analysis: str, day: float) -> Floats:
        drawn, model = self.realisations, self._model(analysis)
        damage = drawn.standing(day)
        if isinstance(model, AccessibilityAnalysis):
            return model.inputs_of(damage, drawn.demands)
        if isinstance(model, RecoveryAnalysis):
            return model.inputs_of(damage, drawn.finish_day, drawn.demands, drawn.recovery_points)
        return model.traffic.inputs(damage, model.traffic.elasticity_of(drawn.demands))

    def _traffic(self, inputs: Floats) -> Outcome:
        model: TrafficAnalysis = self._model(TRAFFIC)
        traffic, network = model.traffic, self.study.network
        solved, intact = traffic.solve(inputs), traffic.intact
        extra = network.by_worse_direction(solved.travel_min - intact.travel_min)
        routed = intact.trips * np.isfinite(intact.quickest_min)
        lost, ends = map(
            traffic.pairs.at_both_ends, (routed * np.isinf(solved.quickest_min), routed)
        )
        return model.outcome(solved) | {
            "extra_min": (
                np.where(np.isinf(extra), np.inf, np.minimum(extra, 60 * traffic.penalty_h)).astype(
                    np.float16
                )
            ),
            "cut_off": lost > ends / 2,
        }

    def solve(self, analysis: str, day: float, rows: Sequence[int], progress: Progress) -> None:
        """Solve these realisations in one analysis, with the damage that stands on this day."""
        inputs, solved = self._inputs(analysis, day), self._solved[analysis]
        keys = self._keys[analysis, day] = pattern_keys(inputs).tolist()
        new = {keys[row]: row for row in rows if keys[row] not in solved}
        work: Callable[[Floats], Outcome] = (
            self._traffic if analysis == TRAFFIC else self._model(analysis).solve
        )
        outcomes = side_by_side(
            work, inputs[list(new.values())], progress.part(progress.done, len(rows))
        )
        done = progress.done
        for key, outcome in zip(new, outcomes, strict=True):
            solved[key] = outcome
        progress.reach(done + len(rows))

    def solve_traffic_once(
        self, day: float, rows: Sequence[int], shelf: Shelf, progress: Progress
    ) -> None:
        """Solve a day's traffic, but for what is on the shelf, and put the new solves there."""
        solved, known = self._solved[TRAFFIC], shelf.rows()
        solved |= known
        self.solve(TRAFFIC, day, rows, progress)
        shelf.add_rows({key: solved[key] for key in solved.keys() - known.keys()})

    def rows(self, analysis: str, realisation: int | None = None) -> Sequence[int]:
        """Return the realisations behind a view: the one given, or those that the mean takes."""
        count = len(self.realisations)
        every = range(min(count, ACCESS_REALISATIONS) if analysis == "accessibility" else count)
        return every if realisation is None else [realisation]

    def solve_day(self, day: float, progress: Progress, realisation: int | None = None) -> None:
        """Solve a day's traffic and accessibility: a few of each first, so that maps show soon."""
        solve_day([self], day, progress, realisation)

    def solve_recovery(self, progress: Progress) -> None:
        """Solve every day: a fifth of the realisations first, so that the curve shows soon."""
        solve_recovery([self], progress)

    def count(self, analysis: str, day: float, realisation: int | None = None) -> int:
        """Count the realisations that are solved, up to the first that is not."""
        keys, rows = self._keys.get((analysis, day)), self.rows(analysis, realisation)
        unsolved = (
            n for n, row in enumerate(rows) if not keys or keys[row] not in self._solved[analysis]
        )
        count = next(unsolved, len(rows))
        if self._shown is None or realisation is not None:
            return count
        return min(count, self._shown.get((analysis, day), 0))

    def so_far(self, analysis: str, day: float, realisation: int | None = None) -> Outcomes | None:
        """Return the stacked outcomes of the realisations solved so far, or None if none is."""
        rows = self.rows(analysis, realisation)[: self.count(analysis, day, realisation)]
        outcomes = [self._solved[analysis][self._keys[analysis, day][row]] for row in rows]
        return stacked(outcomes) if outcomes else None

    @property
    def whole_recoveries(self) -> int:
        """Count the first realisations that are solved on every day."""
        if self._shown is not None:
            return self._shown_recoveries
        return min(self.count(TRAFFIC, day) for day in self.realisations.days)

    def over_time(self, name: str) -> Floats | None:
        """Return one traffic outcome as (whole_recoveries, days), or None if there are none."""
        solved = self._solved[TRAFFIC]
        rows = range(self.whole_recoveries)
        days = self.realisations.days
        values = [[solved[self._keys[TRAFFIC, day][row]][name] for day in days] for row in rows]
        return np.array(values) if values else None

    def summed(self, measure: str) -> Floats:
        """Return the (realisations,) values of a measure that needs no solve."""
        return find_measure(measure, self.study).values({}, self.realisations.damage)

    @property
    def delay_cost(self) -> Floats | None:
        """Return the cost of delay over the recovery, for each realisation solved so far."""
        if not (solved := self.so_far("recovery", 0)):
            return None
        on_roads = delay_cost(self.study, solved)
        return on_roads + self._off_network_cost(self.realisations.finish_day)[: len(on_roads)]

    def _off_network_cost(self, days: Floats) -> Floats:
        a_day = by_vehicle(daily_harm(self.study.assets, self.study.spec)._asdict())
        return (self.closed_on(0) * days) @ price_of(self.study, a_day)

    def delay_through(self, day: float) -> Floats | None:
        """Return the cost of delay up to the end of a day, for each realisation solved so far.

        The first day and the whole recovery are solved. Between them it follows the damage index.
        """
        first, whole, drawn = self.so_far("day", 0), self.so_far("recovery", 0), self.realisations
        if not first or (day and not whole):
            return None
        on_roads, ends = price_of(self.study, by_vehicle(first)), drawn.finish_day
        if day and whole:
            total = delay_cost(self.study, whole)[: len(on_roads)]
            harm = drawn.traffic.bridge_harm[np.arange(ends.shape[1]), drawn.disruption]
            passed, later = (
                (harm * np.clip(ends - 1, 0, most)).sum(axis=1)[: len(total)]
                for most in (day, np.inf)
            )
            share = np.divide(passed, later, np.ones(len(total)), where=later > 0)
            on_roads = (1 - share) * on_roads[: len(total)] + share * total
        return on_roads + self._off_network_cost(np.minimum(ends, day + 1))[: len(on_roads)]

    def closed_on(self, day: float) -> Bools:
        """Mark the (realisations, assets) with extensive damage or worse, or known to be closed."""
        state = self.realisations.fragility.state
        return state[np.arange(len(state)), self.realisations.standing(day)] >= CLOSING_STATE

    @property
    def missed_gaps(self) -> int:
        """Count the solves that stopped short of the study's convergence gaps."""
        settings = self.study.spec.simulation
        return sum(
            bool(outcome["unsettled"]) or outcome["demand_gap"] > settings.demand_gap
            for analysis, solved in self._solved.items()
            if analysis != "places"
            for outcome in list(solved.values())
        )

    @property
    def closing_by_cause(self) -> dict[str, Floats]:
        """The (assets,) chances that each cause alone would close each."""
        return self._closing()


def first_day(consequences: Consequences) -> dict[str, Floats]:
    """Return what the first day's traffic loses, in each realisation solved so far."""
    if not (solved := consequences.so_far("day", 0)):
        return {}
    study, is_closed = consequences.study, consequences.closed_on(0)[: len(solved["hours_a_day"])]
    values = {
        name: solved[name] + is_closed @ off_network
        for name, off_network in daily_harm(study.assets, study.spec)._asdict().items()
    }
    values["cost_a_day"] = price_of(study, by_vehicle(values))
    del values["truck_km"]
    return values


def quantities(consequences: Consequences, day: float) -> dict[str, Floats]:
    """Return each outcome by name, with a value for each realisation solved so far."""
    states, values = consequences.realisations.states(day), dict[str, Floats]()
    if solved := consequences.so_far(TRAFFIC, day):
        values |= {name: solved[name] for name in ("travel_time_ratio", "lost_trips")}
    if solved := consequences.so_far("accessibility", day):
        values["accessibility_minutes"] = (
            solved["accessibility_loss"] / consequences.study.spec.accessibility.decay_per_min
        )
    values |= first_day(consequences)
    is_bridge = consequences.study.assets.is_structure
    values |= {
        "bridges_damaged": (states[:, is_bridge] > 0).sum(axis=1),
        "bridges_extensive": (states[:, is_bridge] >= CLOSING_STATE).sum(axis=1),
    }
    if not is_bridge.all():
        values["sections_closed"] = (states[:, ~is_bridge] >= CLOSING_STATE).sum(axis=1)
    values |= {
        "repair_days": consequences.realisations.finish_day.max(axis=1),
        **{
            name: consequences.summed(name)
            for name in ("repair_cost", "deaths", "peak_deaths", "injuries")
        },
    }
    return values if (delay := consequences.delay_cost) is None else values | {"delay_cost": delay}


def solve_day(
    cases: Sequence[Consequences], day: float, progress: Progress, realisation: int | None = None
) -> None:
    """Solve a day's traffic and accessibility for cases of one event, which keep pace together."""
    steps = [
        (case, analysis, case.rows(analysis, realisation)[:count])
        for count in (FIRST_LOOK, FIRST_LOOK**2, None)
        for analysis in (TRAFFIC, "accessibility")
        for case in cases
    ]
    progress.begin("Solving realisations", 0, sum(len(rows) for *_, rows in steps))
    for case, analysis, rows in steps:
        case.solve(analysis, day, rows, progress)


def solve_first_looks(
    cases: Sequence[Consequences], progress: Progress, realisation: int | None = None
) -> None:
    """Solve a few realisations of every day, so that any day has maps to show at once."""
    steps = [
        (case, analysis, day, case.rows(analysis, realisation)[:FIRST_LOOK])
        for analysis in (TRAFFIC, "accessibility")
        for day in cases[0].realisations.days
        for case in cases
    ]
    progress.begin("Solving the days", 0, sum(len(rows) for *_, rows in steps))
    for case, analysis, day, rows in steps:
        case.solve(analysis, day, rows, progress)


def solve_recovery(cases: Sequence[Consequences], progress: Progress) -> None:
    """Solve every day for cases of one event, starting with a fifth of the realisations of each."""
    rows = cases[0].rows(TRAFFIC)
    steps = [
        (case, analysis, day, part)
        for part in (rows[: -(-len(rows) // 5)], rows)
        for case in cases
        for analysis, day in [
            ("day", 0),
            *((TRAFFIC, day) for day in case.realisations.days),
            ("recovery", 0),
        ]
    ]
    progress.begin("Solving the recovery", 0, sum(len(part) for *_, part in steps))
    for case, analysis, day, part in steps:
        case.solve(analysis, day, part, progress)


def in_step(cases: Mapping[str, Consequences]) -> dict[str, Consequences]:
    """Return a still view of each case, limited to the realisations that all of them have solved.

    Means over different realisations differ by chance, and could make a plan look harmful.
    """
    every = list(cases.values())
    recoveries = min(case.whole_recoveries for case in every)
    begun = {key for case in every for key in list(case._keys)}
    shared = {key: min(case.count(*key) for case in every) for key in begun}
    views = {name: copy.copy(case) for name, case in cases.items()}
    for view in views.values():
        view._shown, view._shown_recoveries = shared, recoveries
    return views


def consequence_caveats(study: Study) -> list[str]:
    """Return the caveats on the study's accessibility and costs."""
    measures = (find_measure(name, study) for name in ("accessibility_loss", "total_cost"))
    return [caveat for measure in measures for caveat in caveats(measure, study)]
