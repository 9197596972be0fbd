"""Checks on a random part of the samples, plans for total cost, and stability, against brute force."""

from dataclasses import replace

import numpy as np
import pytest

from riskcore.inputs.options import build_options
from riskcore.retrofit import evaluator as evaluating
from riskcore.retrofit.evaluator import PlanEvaluator, evaluator_for
from riskcore.retrofit.paired_samples import paired_samples_of, solver_of
from riskcore.retrofit.planner import Planner, planner_for
from riskcore.retrofit.ranking import PairedRanking
from riskcore.retrofit.stability import Stability, is_noise, stability_of
from riskcore.risk.estimate import estimate
from riskcore.risk.weights import weigh
from riskcore.simulation.measures import sum_over_bridges
from riskcore.simulation.progress import Progress
from riskcore.simulation.run import MOST_REPLAYED, SEARCH
from riskcore.study.schema import Sliders


def default_evaluator(run, measure, threshold=None):
    return evaluator_for(run, measure, Sliders(), threshold, run.study.spec.retrofit)


@pytest.mark.parametrize(
    ("measure", "threshold"), [("delay_hours", None), ("travel_time_ratio", 1.5)]
)
def test_solving_a_random_part_is_unbiased_and_its_error_says_so(
    measure, threshold, town_run, monkeypatch
):
    paired = paired_samples_of(replace(town_run, folder=None, analyses={}), measure)
    options = build_options(
        town_run.study.spec.retrofit, town_run.study.assets, town_run.study.spec.money
    )
    plan = np.arange(len(options.cost)) % 3
    whole = PlanEvaluator(paired, options, None, threshold).verify(plan, Progress())
    assert (whole.corrections[0][0].chance == 1).all()

    # A poor preview, which the solves must correct.
    monkeypatch.setattr(type(paired), "preview", lambda self, rows, damage: self.values[rows])
    monkeypatch.setattr(evaluating, "affordable_solves", lambda paired: 100)
    evaluator, rng, parts = (
        PlanEvaluator(paired, options, None, threshold),
        np.random.default_rng(1),
        [],
    )
    choose = evaluating.choose

    def with_new_lots(*arguments):
        _, chance = choose(*arguments)
        assert chance.sum() == pytest.approx(100)
        return rng.random(len(chance)) < chance, chance

    monkeypatch.setattr(evaluating, "choose", with_new_lots)
    parts = [evaluator.verify(plan, Progress()).share_removed for _ in range(150)]
    values, errors = np.array([(part.value, part.standard_error) for part in parts]).T
    assert evaluator.guess(plan).share_removed.value == pytest.approx(0)
    assert values.mean() == pytest.approx(
        whole.share_removed.value, abs=3 * values.std() / 150**0.5
    )
    expected = np.hypot(values.std(), whole.share_removed.standard_error)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(expected, rel=0.3)


def test_a_plan_on_total_cost_prices_its_repairs_exactly(rail_run):
    total, delay, repairs = (
        default_evaluator(rail_run, name) for name in ("total_cost", "delay_cost", "direct_cost")
    )
    planner = planner_for(total)
    plan = planner.best(0.2 * total.options.dearest_total).plan
    assert plan.any()
    for assess in (lambda e: e.guess(plan), lambda e: e.verify(plan, Progress())):
        assert assess(total).terms.sum() == pytest.approx(
            assess(delay).terms.sum() + assess(repairs).terms.sum(), rel=1e-3
        )

    # The search's running totals agree with sums made afresh.
    paired, run = total.paired, total.paired.run.half(SEARCH)
    damage = run.samples.under(
        run.earthquakes.fragility.scaled(total.options.factors_of(plan))
    ).damage
    surrogate = paired.search_surrogate(SEARCH)
    before, after = (
        surrogate.predict(paired.parts.features[paired.parts.grades(states)])
        for states in (run.samples.damage, damage)
    )
    left = paired.harm[SEARCH.rows] * after / np.maximum(before, 1e-300)
    left += sum_over_bridges(paired.measure.per_bridge, damage)
    rate = weigh(run).rate
    assert planner.search.risks([plan])[0] == pytest.approx(
        rate @ left / (rate @ paired.values[SEARCH.rows]), abs=0.003
    )


def test_the_ranking_by_expected_loss_agrees_with_solving_each_bridge(rail_run):
    found = estimate(rail_run, measure="total_cost")
    ranked, run = PairedRanking(found, on_average=True).verify(), found.weights.run
    stronger = run.samples.under(run.earthquakes.fragility.retrofitted(1.5)).damage
    for place in (0, 3):
        damage = run.samples.damage.copy()
        damage[:, ranked.bridge[place]] = stronger[:, ranked.bridge[place]]
        after = found.measure.values(solver_of(run).solve(run.samples.with_damage(damage)), damage)
        counted = found.weights.rate @ (found.exceedance.values - after)
        assert ranked.reduction[place] == pytest.approx(counted, rel=0.02)


def test_a_plan_from_few_samples_is_noise_or_unstable_and_one_from_many_is_neither(town_run):
    def judged(run):
        planner = Planner(default_evaluator(run, "travel_time_ratio", 1.5))
        budget = 0.5 * planner.options.dearest_total
        return is_noise(planner.best(budget)), stability_of(planner, budget, run)

    noise, few = judged(town_run.take(slice(0, 40)))
    assert noise
    assert not few.is_stable
    assert few.more_samples > 0
    noise, many = judged(town_run)
    assert not noise
    assert many.is_stable
    assert many.more_samples == 0


def test_each_doubt_alone_asks_for_more_samples_up_to_what_plans_can_use():
    firm = {"benefit": 0.4, "margin": 0.05, "shortfall": 0.01, "effective_samples": 200}
    assert Stability(**firm, samples=2000).is_stable
    for doubt in ({"margin": 0.2}, {"shortfall": 0.1}, {"effective_samples": 10}):
        assert 0 < Stability(**firm | doubt, samples=2000).more_samples <= 2000
        assert Stability(**firm | doubt, samples=MOST_REPLAYED).more_samples == 0
