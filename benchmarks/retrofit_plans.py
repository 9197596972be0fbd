"""This script times the budget search, and checks its answers by real solves.

With --fresh, each plan is also simulated from the start under another seed (several minutes).
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from _common import default_run, report, seconds, studies

from riskcore.inputs.built_plan import with_plan
from riskcore.inputs.load import Study
from riskcore.inputs.options import build_options
from riskcore.readers.columns.bridges import PLAN
from riskcore.readers.export import plain_csv
from riskcore.readers.formats import read_table
from riskcore.retrofit.assessment import Assessment
from riskcore.retrofit.evaluator import PlanEvaluator
from riskcore.retrofit.paired_samples import paired_samples_of, solver_of
from riskcore.retrofit.planner import Planner
from riskcore.retrofit.ranking import PairedRanking
from riskcore.risk.estimate import estimate
from riskcore.simulation.progress import Progress


def against_fresh_run(study: Study, planner: Planner, verified: Assessment) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch) / "plan.csv").write_text(
            plain_csv(planner.options.table(verified.plan))
        )
        built = with_plan(study, read_table(file, PLAN))
    fresh = estimate(default_run(built, seed=2), threshold=planner.threshold).point
    error = np.hypot(fresh.standard_error[0], verified.risk.standard_error)
    return {
        "fresh_rate": fresh.annual_rate[0],
        "standard_errors_apart": (verified.risk.value - fresh.annual_rate[0]) / error,
    }


def check_budget(study: Study, planner: Planner, percent: int) -> dict[str, Any]:
    budget = percent * planner.options.dearest_total / 100
    preview, began = planner.best(budget), time.perf_counter()
    verified = planner.evaluator.verify(preview.plan, Progress())
    figures: dict[str, Any] = {
        "verification_s": time.perf_counter() - began,
        "verified_rate": verified.risk.value,
        "standard_error": verified.risk.standard_error,
        "preview_over_verified": preview.risk.value / verified.risk.value,
        "removed": verified.share_removed.value,
    }
    for name, plan in planner.simple_plans(budget).items():
        figures[name] = planner.evaluator.verify(
            plan, Progress(), whole_curve=False
        ).share_removed.value
    return figures | (against_fresh_run(study, planner, verified) if "--fresh" in sys.argv else {})


def measure(study: Study) -> dict[str, Any]:
    run, options = (
        default_run(study),
        build_options(study.spec.retrofit, study.assets, study.spec.money),
    )
    baseline = estimate(run)
    Planner(
        PlanEvaluator(paired_samples_of(run, "bridges_damaged"), options, threshold=5)
    )  # compile first
    solver_of(run.for_measure(baseline.measure.name))
    began = time.perf_counter()
    planner = Planner(
        PlanEvaluator(
            paired_samples_of(run, baseline.measure.name), options, threshold=baseline.threshold
        )
    )
    planner.simple_plans(0)
    curve_s = time.perf_counter() - began

    def move(budget: float) -> object:
        others = [planner.evaluator.preview(p).risk for p in planner.simple_plans(budget).values()]
        return planner.best(budget).exceedance.at(np.linspace(1, 5, 120)), others

    results: dict[str, Any] = {
        "threshold": baseline.threshold,
        "rate_before": planner.evaluator.before.risk.value,
        "budget_curve_s": curve_s,
        "slowest_move_ms": 1000 * max(seconds(lambda b=b: move(b)) for b in planner.budgets),  # type: ignore[misc]
    }
    results |= {f"{percent}%": check_budget(study, planner, percent) for percent in (2, 10, 30)}
    rankings = [PairedRanking(estimate(default_run(study, seed))).verify() for seed in (0, 1)]
    results["top_10_shared_by_two_seeds"] = len(
        set(rankings[0].bridge[:10]) & set(rankings[1].bridge[:10])
    )
    return results


report({name: measure(study) for name, study in studies().items()})
