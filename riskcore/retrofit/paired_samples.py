"""Find how a run's samples would have turned out with other damage."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from riskcore._arrays import Bools, Floats, Ints, inclusion_probabilities
from riskcore._caching import shared
from riskcore.fragility.mechanism import CHOSEN
from riskcore.inputs.load import Study
from riskcore.inputs.options import Options
from riskcore.retrofit.checks import Checks
from riskcore.retrofit.surrogate import Parts, Surrogate, fit_surrogate
from riskcore.simulation.analyses import analysis_of
from riskcore.simulation.analyses.base import Outcome
from riskcore.simulation.earthquakes import earthquakes_of
from riskcore.simulation.measures import (
    DEFAULT_MEASURE,
    Measure,
    any_fails,
    find_measure,
    sum_over_bridges,
)
from riskcore.simulation.run import CHECK, Half, Run
from riskcore.simulation.solver import Solver, Tick
from riskcore.simulation.traffic import traffic_of


@dataclass(frozen=True, eq=False)
class PairedSamples:
    """Paired samples give one measure of a run under other damage, previewed or solved.

    Every sample keeps its earthquake and its bridges' strengths.
    """

    run: Run
    measure: Measure
    values: Floats  # (samples,)
    parts: Parts
    exact: Callable[[Ints], Floats] | None  # from damage, if that needs no equilibrium

    @property
    def repairs(self) -> Floats | None:
        """The (bridges, levels) part of the measure that is added to what is solved."""
        return None if self.measure.is_additive else self.measure.per_bridge

    def repairs_under(self, damage: Ints) -> Floats:
        """Return each row's sum of `repairs`, which is exact under any damage."""
        if self.repairs is None:
            return np.zeros(len(damage))
        return sum_over_bridges(self.repairs, damage)

    @cached_property
    def repairs_now(self) -> Floats:
        return self.repairs_under(self.run.samples.damage)

    @cached_property
    def harm(self) -> Floats:
        """Each sample's harm apart from `repairs`: what the surrogate predicts."""
        return self.values - self.measure.unharmed - self.repairs_now

    @cached_property
    def is_damaged(self) -> Bools:
        """Tells which samples have any damage that the measure feels."""
        return self.grades.any(axis=1) | (self.repairs_now > 0)

    @cached_property
    def grades(self) -> Ints:
        return self.parts.grades(self.run.samples.damage)

    @cached_property
    def identity(self) -> tuple[str, str]:
        """Names its measure and its values, for what is kept on disk."""
        return self.measure.name, hashlib.sha256(self.values.tobytes()).hexdigest()

    @cached_property
    def checks(self) -> Checks:
        """The plans that have been solved on its held-out half."""
        shapes = Checks.shapes(len(self.run.study.assets), len(self.values[CHECK.rows]))
        return Checks(self.run.shelf("plans", shapes, *self.identity))

    @cached_property
    def surrogate(self) -> Surrogate:
        return self._fit(slice(None), sparse=False)

    def search_surrogate(self, half: Half) -> Surrogate:
        """Return a surrogate fitted to one half alone, so that the other stays unseen."""
        if half not in self._for_search:
            self._for_search[half] = self._fit(half.rows, sparse=True)
        return self._for_search[half]

    @cached_property
    def _for_search(self) -> dict[Half, Surrogate]:
        return {}

    def _fit(self, rows: slice, *, sparse: bool) -> Surrogate:
        if (
            self.measure.is_additive
            or not (self.harm[rows][self.grades[rows].any(axis=1)] > 0).any()
        ):
            return Surrogate.additive(len(self.parts))

        def fit() -> Outcome:
            with threadpool_limits(1, "blas"):
                found = fit_surrogate(self.parts, self.grades[rows], self.harm[rows], sparse=sparse)
            return {name: values.ravel() for name, values in vars(found).items()}

        shapes = Surrogate.shapes(len(self.parts))
        flat = {name: (math.prod(shape),) for name, shape in shapes.items()}
        row = self.run.shelf("fit", flat, self.identity, rows.start, sparse).recall(fit)
        return Surrogate(
            **{name: row[name].reshape(own).astype(float) for name, own in shapes.items()}
        )

    @cached_property
    def predicted(self) -> Floats:
        return self.surrogate.predict(self.parts.features[self.grades])

    @cached_property
    def _by_pattern(self) -> pd.Series:
        """Return the values of the patterns already solved, unless repair times matter too."""
        solved = pd.Series(self.values - self.repairs_now)
        known = solved.groupby(self._keys(slice(None), self.parts.patterns(self.grades))).first()
        return known[known.index == 0] if self.measure.analysis == "recovery" else known

    def _keys(self, rows: Ints | slice, patterns: Ints) -> Ints:
        """Tell apart the same damage in rows whose travellers adapt differently."""
        chosen = self.run.samples.demands.get(CHOSEN["elasticity"])
        return (
            patterns
            if chosen is None
            else patterns + chosen[rows, 0].astype(patterns.dtype) * (patterns != 0)
        )

    def anchored(self, rows: Ints, predicted: Floats) -> Floats:
        """Correct a prediction by each row's own solve, for as much of its harm as is left."""
        harm, before = self.harm[rows], np.maximum(self.predicted[rows], 1e-300)
        misfit = np.clip(harm / before, 0, 1e6)
        left = np.minimum(predicted / before, 1)
        lower = np.minimum(predicted * misfit**left, np.maximum(harm, 0))
        return self.measure.unharmed + np.where(left < 1, lower, harm + predicted - before)

    def preview(self, rows: Ints, damage: Ints, parts: Parts | None = None) -> Floats:
        """Estimate the rows' values with this damage, at once.

        `parts` may carry other capacities.
        """
        given = parts or self.parts
        grades, values = given.grades(damage), self.values[rows]
        if parts is None:
            changed = (grades != self.grades[rows]).any(axis=1)
        else:
            changed = parts.patterns(grades) != self.parts.patterns(self.grades[rows])
        if self.exact and parts is None:
            values[changed] = self.exact(damage[changed])
        else:
            predicted = self.surrogate.predict(given.features[grades[changed]])
            keys = self._keys(rows[changed], given.patterns(grades[changed]))
            known = self._by_pattern.reindex(keys).to_numpy()
            values[changed] = np.where(
                np.isnan(known), self.anchored(rows[changed], predicted), known
            )
        if self.repairs is not None:
            repairs = self.repairs_under(damage)
            values += np.where(changed, repairs, repairs - self.repairs_now[rows])
        return values

    def solve(self, rows: Ints, damage: Ints, tick: Tick) -> tuple[Floats, int]:
        """Return the rows' true values with this damage, and how many solves did not settle."""
        if self.exact or not len(rows):
            return self.exact(damage) if self.exact else np.zeros(0), 0
        outcomes = solver_of(self.run).solve(self.run.samples.take(rows).with_damage(damage), tick)
        missed = outcomes.get("unsettled", np.zeros(0))
        return self.measure.values(outcomes, damage), int(missed.sum())


def damage_with(run: Run, rows: Ints, factors: Floats) -> Ints:
    """Return the (rows, bridges) damage under a plan's factors."""
    return run.samples.take(rows).under(run.earthquakes.fragility.scaled(factors)).damage


def damage_by_option(run: Run, rows: Ints, options: Options) -> Ints:
    """Return the (options, rows, bridges) damage of each bridge, had it taken each option."""
    plans = (np.full(len(options.cost), option) for option in range(len(options.names)))
    return np.stack([damage_with(run, rows, options.factors_of(plan)) for plan in plans])


@shared(key=lambda run: run, keep=6)
def solver_of(run: Run) -> Solver:
    """Return the run's shared solver, which knows the patterns that the run has solved."""
    shelf = run.shelf("solves", run.outcome_shapes)
    solver = Solver(analysis_of(run.study, run.analysis), shelf=shelf)
    solver.remember(run.outcomes)
    return solver


def paired_samples_of(run: Run, measure_name: str) -> PairedSamples:
    """Return the run's shared paired samples of this measure."""
    return _paired_samples(
        run.for_measure(measure_name).replayable, find_measure(measure_name, run.study).name
    )


@shared(key=lambda *arguments: arguments, keep=8)
def _paired_samples(run: Run, measure_name: str) -> PairedSamples:
    measure = find_measure(measure_name, run.study)
    return PairedSamples(run, measure, run.values(measure_name), *parts_of(run.study, measure))


def parts_of(study: Study, measure: Measure) -> tuple[Parts, Callable[[Ints], Floats] | None]:
    """Return what the measure depends on, and its function of damage if it needs no solve."""
    bridges, roads = study.assets, Parts.of_roads(study.assets)
    if not measure.analysis and measure.per_bridge is not None:
        return Parts.of_bridges(bridges, measure.per_bridge), partial(
            sum_over_bridges, measure.per_bridge
        )
    if measure.fails is not None:
        return Parts.in_series(bridges, measure.fails), partial(any_fails, measure.fails)
    if measure.analysis == "places" and not roads.slowing.any():
        return roads.with_loss(np.floor(roads.loss)), None  # closures alone
    if measure.name == "lost_trips" and study.spec.simulation.demand != "combined":
        return roads.with_loss(np.floor(roads.loss)), traffic_of(study).lost_trips  # closures alone
    if measure.analysis == "accessibility" and study.transit:
        return Parts.of_roads_and_transit(bridges, np.unique(study.transit.bridge)), None
    if measure.analysis != "recovery":
        return roads, None
    days = bridges.fragility.expected_days
    lasting = days / max(days.max(), 1e-9)
    return roads.with_loss(roads.loss * lasting, roads.slowing * lasting), None


_WORK = 6e8  # solves times links times zones
_FEWEST_SOLVES = 400
_NO_TRAFFIC = ("", "connections", "places")  # these analyses need no equilibrium


def affordable_solves(paired: PairedSamples) -> int:
    """Return how many solves one check may take. It depends on the study, not on the machine."""
    network = paired.run.study.network
    if paired.exact or paired.measure.analysis in _NO_TRAFFIC:
        return 10 * len(paired.run)
    return max(_FEWEST_SOLVES, int(_WORK / (network.roads.link_count * len(network.zones))))


def choose(paired: PairedSamples, rows: Ints, score: Floats, count: int) -> tuple[Bools, Floats]:
    """Choose about `count` of the run's rows, in proportion to their scores.

    Each sample keeps its own lot, so checks of similar plans share most of their samples.

    Returns:
        Whether each row is chosen, and its chance of that.
    """
    chance = np.ones(len(rows))
    if len(rows) > count:
        chance = inclusion_probabilities(score + 1e-9 * score.mean() + 1e-300, count)
    return is_chosen(paired, rows, chance), chance


def is_chosen(paired: PairedSamples, rows: Ints, chance: Floats) -> Bools:
    """Tell which of the run's rows `choose` takes at these chances."""
    return np.random.default_rng(0).random(len(paired.run))[rows] < chance


class _Previews(dict[str, Floats]):
    """Each measure is estimated when it is first asked for."""

    def __init__(self, run: Run, edited: Study, damage: Ints) -> None:
        super().__init__(pattern=run.outcomes["pattern"])
        self._run, self._edited, self._damage = run, edited, damage

    def __missing__(self, name: str) -> Floats:
        paired = paired_samples_of(self._run, name)
        parts, exact = parts_of(self._edited, paired.measure)
        rows = np.arange(len(self._run))
        self[name] = exact(self._damage) if exact else paired.preview(rows, self._damage, parts)
        return self[name]


@lru_cache(maxsize=2)
def previewed_run(run: Run, edited: Study) -> Run:
    """Return the run under the edited study's fragility, with exact damage and estimated traffic.

    simulate(reuse=...) gives the true run.
    """
    run, earthquakes = run.for_measure(DEFAULT_MEASURE).replayable, earthquakes_of(edited)
    samples = run.samples.under(earthquakes.fragility)
    outcomes = _Previews(run, edited, samples.damage)
    return replace(
        run, earthquakes=earthquakes, samples=samples, outcomes=outcomes, is_estimate=True
    )
