"""Simulate a study, and add samples until its answer is firm."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from riskcore._defaults import DEFAULT_MEASURE, DEFAULT_RETURN_PERIOD
from riskcore._errors import InputError
from riskcore.inputs.load import Study
from riskcore.results.asking import Amount, case_for
from riskcore.results.case_results import results_of
from riskcore.results.cautions import cautions_of
from riskcore.results.curve import loss_curve
from riskcore.results.decision import draft_of
from riskcore.retrofit.evaluator import FEWEST_SAMPLES
from riskcore.retrofit.goals import find_goal
from riskcore.retrofit.paired_samples import previewed_run as previewed_run
from riskcore.risk.estimate import estimate, is_precise, sample_until_precise
from riskcore.simulation.analyses import analyses_wanted
from riskcore.simulation.chunks import ChunkSolver
from riskcore.simulation.measures import find_measure
from riskcore.simulation.memory import check_memory
from riskcore.simulation.progress import Progress
from riskcore.simulation.proposal import mixture_batch
from riskcore.simulation.run import Run
from riskcore.simulation.simulate import add_samples, simulate
from riskcore.study.decision import with_kept
from riskcore.study.schema import (
    COSTLY_MEASURES,
    LEAST_LOSS,
    RARER_DISRUPTION,
    Case,
    Sliders,
    StudySpec,
)


@dataclass(frozen=True)
class Precision:
    """The standard error to reach, as a share of the rate at one return period in years."""

    error: float
    return_period: float = DEFAULT_RETURN_PERIOD
    measure: str = DEFAULT_MEASURE

    def is_reached(self, run: Run) -> bool:
        found = estimate(run, measure=self.measure, return_period=self.return_period)
        return is_precise(found, self.error)

    def reach(self, run: Run, add: Callable[..., Run]) -> "Simulated":
        """Add batches, by calling add(samples, rarest_rate=...), until it is reached."""
        return Simulated(
            *sample_until_precise(run, add, self.error, self.return_period, self.measure)
        )


class Stopping(NamedTuple):
    """What must hold before a run stops. With neither, it stops after its first batch."""

    precision: Precision | None = None
    stable: Case | None = None  # whose plan more samples must hardly change


class Simulated(NamedTuple):
    """A run, and why it stopped short, if it did."""

    run: Run
    shortfalls: list[str]

    @property
    def cautions(self) -> list[str]:
        return cautions_of(self.run, self.shortfalls)


def stopping_for(
    study: Study,
    *,
    until: Amount | None = None,
    until_stable: Amount | None = None,
    goal: str | None = None,
    measure: str | None = None,
    return_period: float = DEFAULT_RETURN_PERIOD,
) -> Stopping:
    """Check the words that say when a run stops.

    Args:
        study: What is to be simulated.
        until: The rate's standard error to reach, as in '5%' or 0.05.
        until_stable: The budget whose plan must be stable.
        goal: That plan's; as in `asking.case_for` unless given.
        measure: The loss that `until`, and the goal 'severe', are about.
        return_period: Theirs, in years.
    """
    period = None if return_period == DEFAULT_RETURN_PERIOD else return_period
    case = case_for(study, measure=measure, return_period=period, goal=goal, budget=until_stable)
    if goal and until_stable is None:
        raise InputError("--goal is the goal of --until-stable. Give that a budget too.")
    if until_stable is not None:
        find_goal(case.goal, study)
    return Stopping(
        None
        if until is None
        else Precision(
            _share(until), return_period, find_measure(measure or DEFAULT_MEASURE, study).name
        ),
        None if until_stable is None else case,
    )


def _share(given: Amount) -> float:
    try:
        if not isinstance(given, str):
            share = float(given)
        else:
            share = float(given.strip()[:-1]) / 100 if given.strip().endswith("%") else 0.0
    except ValueError:
        share = 0.0
    if not 0 < share < 1:
        raise InputError(f"--until is '{given}'. Give a percentage, such as 5%.")
    return share


def simulate_until(
    study: Study,
    folder: str | Path,
    stopping: Stopping,
    progress: Progress,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    **first: Any,
) -> Simulated:
    """Simulate the first batch, and go on until `stopping` holds.

    `first` has the options of `simulation.simulate`: `samples`, `seed`, `direct` and `reuse`.
    """
    if first.get("direct") and any(stopping):
        flag = "--until" if stopping.precision else "--until-stable"
        raise InputError(f"{flag} adds weighted samples. Leave out --direct, or give --solves.")
    where: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "progress": progress}
    run, imprecise, unstable = simulate(study, folder, **first, **where), list[str](), list[str]()
    add = partial(add_samples, folder, focus=Sliders(), study=study, **where)
    if stopping.precision:
        run, imprecise = stopping.precision.reach(run, add)
    if stopping.stable:
        run, unstable = sample_until_stable(run, study.spec, stopping.stable, add, progress)
    return Simulated(run, imprecise + unstable)


def sample_until_stable(
    run: Run, spec: StudySpec, case: Case, add: Callable[..., Run], progress: Progress
) -> Simulated:
    """Add batches of samples until more would hardly change the case's plan.

    Args:
        run: The samples so far.
        spec: The study as it now stands, with its retrofit options.
        case: The goal, the budget and the sliders.
        add: Adds a batch when called as add(samples, focus=sliders), and returns the run.
        progress: Follows the searches, and may cancel them.
    """
    spec = with_kept(spec, None)
    needed = (case.measure,) if case.goal == RARER_DISRUPTION else {case.goal} - {LEAST_LOSS}
    if len(run) < FEWEST_SAMPLES or not set(needed) <= set(run.measures):
        return Simulated(run, [])
    while True:
        results = results_of(run, spec, case)
        if results.aims_too_low and (better := results.better_aim):
            case = case.model_copy(update={"level": None, "return_period": better.return_period})
            continue
        progress.begin("Checking whether the plan is stable", 0, 0)
        found = draft_of(results, progress.unseen()).find_stability(progress.unseen())
        is_hopeless = not found.effective_samples and len(run.batches) > 1
        if not found.more_samples or is_hopeless:
            break
        run = add(found.more_samples, focus=case.sliders)
    if found.is_stable:
        return Simulated(run, [])
    why = "no sample has the harm that it aims at" if is_hopeless else "plans can use no more"
    return Simulated(run, [f"Stopped at {len(run):,} samples before the plan was stable: {why}."])


def expected_cost(study: Study) -> tuple[float, float]:
    """Estimate the seconds and the gigabytes of a run's first batch, by solving a few samples.

    Raises:
        InputError: The run would be refused, as it needs too much memory.
    """
    samples, analyses = study.first_samples, analyses_wanted(study)
    gigabytes = check_memory(study, samples)
    costly = min(study.spec.simulation.costly_samples or samples, samples)
    timed = ChunkSolver(study).seconds_per_sample(analyses).items()
    seconds = (x * (costly if name in COSTLY_MEASURES.values() else samples) for name, x in timed)
    return sum(seconds), gigabytes


def check_run(run: Run) -> None:
    """Refuse a stranger's run whose samples do not fit its study, or do not give its results."""
    samples, study = run.samples, run.study
    sources = study.hazard.sources
    by_asset = [samples.damage, *samples.latents.values()]
    drawn = run.earthquakes.draw(mixture_batch(run.earthquakes, 1), 1, np.random.default_rng(0))
    like = {name: values for name, values in drawn.columns.items() if "." in name}
    is_sound = (
        all(x.dtype.kind in "iu" and x.min() >= 0 for x in (samples.source, samples.damage))
        and all(x.ndim == 2 and np.isfinite(x).all() for x in by_asset)
        and samples.source.max() < len(sources)
        and samples.damage.shape[1] == len(study.assets)
        and samples.damage.max() < run.earthquakes.fragility.state.shape[1]
        and ((samples.keep_probability > 0) & (samples.keep_probability <= 1)).all()
        and all(samples.columns[name].shape[1:] == like[name].shape[1:] for name in like)
    )
    curves = (loss_curve(run, name).exceedance for name in run.measures)
    if not is_sound or any(np.isnan(curve.values + curve.weights.rate).any() for curve in curves):
        raise InputError("Its samples do not fit its study.")
