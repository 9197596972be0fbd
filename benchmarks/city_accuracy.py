"""This benchmark measures what a city's shortcuts cost in accuracy.

Name the cases to run, or none for all; --samples N sets every case's size.
"""

import sys
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from _common import (
    SHARED,
    default_run,
    edited,
    option,
    reference_curve,
    report,
    shift_figures,
    stepped_hours,
)

from riskcore._arrays import Floats
from riskcore.inputs.load import load_study
from riskcore.risk.weights import weigh
from riskcore.simulation.analyses import analysis_of
from riskcore.simulation.analyses.recovery import RecoveryAnalysis
from riskcore.simulation.measures import DEFAULT_MEASURE
from riskcore.simulation.run import Run
from riskcore.simulation.solver import side_by_side
from riskcore.simulation.traffic import Traffic, traffic_of

TOP = 20
_FINER = 30  # times the tolerance: a full solve leaves 0.1% of the extra hours, or a gap of 1e-5


def run_of(city: str, samples: int) -> Run:
    study = load_study(SHARED / "studies" / city)
    return default_run(study, samples=option("--samples", samples))


def in_parallel(work: Any, items: Any) -> list[Any]:
    return list(side_by_side(work, items, lambda done: None))


def errors(found: Floats, exact: Floats, rate: Floats) -> dict[str, float]:
    """Compare the samples' values, and their expected annual sum."""
    felt, mean = exact > 1e-3 * np.median(exact[exact > 0]), rate @ exact
    error, ratio = np.abs(found[felt] / exact[felt] - 1), rate @ found / mean
    return {
        "expected_annual_error": ratio - 1,
        "its_standard_error": float(np.linalg.norm(rate * (found - ratio * exact)) / mean),
        "median_sample_error": float(np.median(error)),
        "90th_percentile": np.quantile(error, 0.9),
    }


def tolerance(city: str) -> dict[str, float]:
    """Compare the extra hours, and their curve, with those of fully solved samples."""
    run = run_of(city, 100)
    traffic = traffic_of(run.study)

    def finely(inputs: Floats) -> float:
        return traffic.extra_hours(traffic.solve(inputs, tolerance=traffic.tolerance / _FINER))

    exact = np.array(
        in_parallel(
            finely, traffic.inputs(run.samples.damage, traffic.elasticity_of(run.samples.demands))
        )
    )
    found, rate = run.values("delay_hours"), weigh(run).rate
    curve = reference_curve(run, "delay_hours")
    shift = rate @ (found[:, None] > curve.threshold) - rate @ (exact[:, None] > curve.threshold)
    return errors(found, exact, rate) | shift_figures(shift / curve.standard_error)


def delay() -> dict[str, float]:
    """Compare Portland's delay from one solve with that from a solve after every repair."""
    run = run_of("portland", 100).for_measure("delay_cost")
    model = analysis_of(run.study, "recovery")
    assert isinstance(model, RecoveryAnalysis)

    exact = np.array(in_parallel(partial(stepped_hours, model), model.inputs(run.samples)))
    hours = run.outcomes["recovery_car_hours"] + run.outcomes["recovery_truck_hours"]
    return errors(hours, exact, weigh(run).rate)


def many_zones() -> dict[str, Any]:
    """Compare Los Angeles on a sample of its pairs of zones, and merged, with all of its trips."""
    merged = load_study(SHARED / "studies/los-angeles")
    assert merged.network.unaggregated
    study = replace(
        edited(merged, {("network", "max_zones"): None}), network=merged.network.unaggregated
    )
    run = default_run(study, samples=option("--samples", 100))
    rate, traffic = weigh(run).rate, traffic_of(study)
    inputs = traffic.inputs(run.samples.damage, traffic.elasticity_of(run.samples.demands))

    def ratios(own: Traffic, tolerance: float) -> Floats:
        solved = in_parallel(lambda row: own.extra_hours(own.solve(row, None, tolerance)), inputs)
        return np.array([own.time_ratio(hours) for hours in solved])

    whole = traffic_of(edited(study, {("simulation", "tolerance"): 0}))
    exact, curve = ratios(whole, traffic.tolerance / 10), reference_curve(run)

    def compared(found: Floats) -> dict[str, float]:
        shift = rate @ (found[:, None] > curve.threshold) - rate @ (
            exact[:, None] > curve.threshold
        )
        return errors(found - 1, exact - 1, rate) | shift_figures(shift / curve.standard_error)

    return {
        "sampled_pairs": compared(run.values(DEFAULT_MEASURE)),
        "merged_zones": compared(ratios(traffic_of(merged), traffic.tolerance)),
    }


CASES = {
    "portland": lambda: tolerance("portland"),
    "los_angeles": lambda: tolerance("los-angeles"),
    "delay": delay,
    "many_zones": many_zones,
}
if SHARED.exists():
    wanted = [name for name in CASES if name in sys.argv] or list(CASES)
    report({name: CASES[name]() for name in wanted})
