import itertools
from dataclasses import replace

import numpy as np
import pytest

from riskcore import InputError
from riskcore.charts.plans import overspend_words
from riskcore.inputs.options import build_options
from riskcore.retrofit.evaluator import PlanEvaluator
from riskcore.retrofit.paired_samples import paired_samples_of, solver_of
from riskcore.retrofit.planner import Planner
from riskcore.retrofit.search import Search
from riskcore.risk.estimate import estimate
from riskcore.risk.weights import weigh
from riskcore.simulation.progress import Progress
from riskcore.simulation.run import CHECK, SEARCH
from riskcore.simulation.simulate import simulate
from riskcore.study.schema import RetrofitSpec
from tests.cases import (
    COAST,
    CURVE,
    HILL,
    THREE_OPTIONS,
    TWO_TOWNS,
    grid_town,
    make_study,
    traffic_only,
)

RATIO = "travel_time_ratio"


def planner_for(run, threshold, measure=RATIO, **retrofit):
    options = build_options(
        RetrofitSpec.model_validate({"option": THREE_OPTIONS} | retrofit),
        run.study.assets,
        run.study.spec.money,
    )
    return Planner(PlanEvaluator(paired_samples_of(run, measure), options, threshold=threshold))


def true_values(run, options, plans):
    """(plans, samples), by real solves."""
    fragility, bridge = run.earthquakes.fragility, np.arange(len(options.cost))
    damage = np.stack(
        [run.samples.under(fragility.scaled(f)).damage for f in options.factor.swapaxes(0, 1)]
    )
    levels = fragility.state.shape[1]
    codes = np.array([(levels**bridge) @ damage[plan, :, bridge] for plan in plans])
    distinct, which = np.unique(codes, return_inverse=True)
    patterns = run.samples.take(np.zeros(len(distinct), int)).with_damage(
        distinct[:, None] // levels**bridge % levels
    )
    return solver_of(run).solve(patterns)[RATIO][which]


@pytest.mark.parametrize("seed", range(4))
def test_the_search_comes_within_2_percent_of_the_best_plan(seed, tmp_path):
    """Every plan for six bridges is solved, on the samples that the search had."""
    files = grid_town(3, seed)
    header, *rows = files["bridges.csv"].splitlines()
    files["bridges.csv"] = "\n".join(
        [header, *rows[:: 2 - seed % 2][:5], rows[-1].replace("b", "x", 1)]
    )
    run = simulate(
        traffic_only(make_study(tmp_path / "study", files, (COAST, HILL))),
        tmp_path / "run",
        seed=seed,
    )
    threshold = estimate(run, return_period=300).threshold
    plans = np.array(list(itertools.product(range(4), repeat=6)))
    options = planner_for(run, None).options
    values, rate = true_values(run, options, plans)[:, ::2], weigh(run.half(SEARCH)).rate
    cost = np.array([options.cost_of(plan) for plan in plans])
    for limit, risk in ((threshold, (values > threshold) @ rate), (None, (values - 1) @ rate)):
        planner = planner_for(run, limit)
        large_scale = Search(paired_samples_of(run, RATIO), rate, limit, options)
        for budget in np.array([0.05, 0.1, 0.2, 0.35, 0.6]) * options.dearest_total:
            best = risk[0] - risk[cost <= budget].min()
            # The search that takes over where plans are too many to enumerate smooths a threshold,
            # which blurs the few values that six bridges can give.
            for plan, share in (
                (planner.best(budget).plan, 0.98),
                (large_scale.best(budget), 0.5 if limit else 0.94),
            ):
                assert options.cost_of(plan) <= budget
                assert risk[0] - risk[np.ravel_multi_index(plan, [4] * 6)] >= share * best


@pytest.mark.parametrize("second_link", ["main", "spur"])
def test_two_weak_bridges_on_one_road_are_picked_together(second_link, tmp_path):
    """Alone, either buys almost nothing, and less than the bridge on the other road."""
    files = {
        "nodes.csv": "node_id,lon,lat\nA,-118.1,34\nM,-118,34\nB,-117.9,34\nC,-118.1,34.02\n",
        "links.csv": "link_id,from_node,to_node,capacity_vph,free_flow_min\nmain,A,M,2000,5\n"
        "spur,M,B,2000,5\nother,A,C,2000,5\n",
        "demand.csv": "origin,destination,trips\nA,B,1000\nA,C,600\n",
        "bridges.csv": f"bridge_id,lon,lat,link_id,{CURVE}\none,-118,34,main,0.1,0.1,0.1,0.1,0.1\n"
        f"two,-118,34,{second_link},0.1,0.1,0.1,0.1,0.1\nlone,-118.1,34.01,other,0.1,0.1,0.1,0.1,0.1\n",
    }
    study = make_study(tmp_path / "study", files, fragility={"preset": "miller"})
    run = simulate(study, tmp_path / "run", samples=1500)
    planner = planner_for(run, None, option=[{"name": "Fix", "cost": 1, "median_factor": 5}])
    assert planner.best(1).plan.tolist() == [0, 0, 1]
    assert planner.best(2).plan.tolist() == [1, 1, 0]


@pytest.fixture(scope="module")
def planner(town_run):
    return planner_for(town_run, 1.5)


def test_plans_beat_the_simple_ones_and_their_previews_hold(planner):
    for share in (0.05, 0.1, 0.3):
        preview = planner.best(budget := share * planner.options.dearest_total)
        verified = planner.evaluator.verify(preview.plan, Progress())
        assert (preview.verified, verified.verified) == (False, True)
        assert preview.risk.value == pytest.approx(verified.risk.value, rel=0.15)
        for plan in planner.simple_plans(budget).values():
            other = planner.evaluator.verify(plan, Progress(), whole_curve=False)
            assert other.cost <= budget
            lead = verified.lead_over(other)
            assert lead.value >= -lead.standard_error


def test_the_search_never_sees_the_samples_that_judge_it(town_run, planner):
    ratio = town_run.outcomes[RATIO].copy()
    ratio[1::2] = np.random.default_rng(0).permutation(ratio[1::2])
    scrambled = planner_for(
        replace(town_run, outcomes=town_run.outcomes | {RATIO: ratio}, analyses={}),
        planner.threshold,
    )
    assert all(
        np.array_equal(a.plan, b.plan) for a, b in zip(planner.curve, scrambled.curve, strict=True)
    )
    assert scrambled.evaluator.before.risk != planner.evaluator.before.risk


def test_the_least_budget_for_a_target(planner):
    target = planner.evaluator.before.risk.value / 2
    budget = planner.least_budget(target)
    assert planner.best(budget).risk.value <= target < planner.best(0.8 * budget).risk.value
    assert 0 < planner.knee.cost < planner.options.dearest_total / 2
    with pytest.raises(InputError, match="remove at most"):
        planner.least_budget(0)


@pytest.mark.parametrize(("measure", "threshold"), [("bridges_damaged", 6), ("lost_trips", None)])
def test_measures_that_need_no_solve_are_exact_at_once(measure, threshold, town_run):
    planner = planner_for(town_run, threshold, measure)
    found = planner.best(0.2 * planner.options.dearest_total)
    held_out = town_run.half(CHECK)
    damage = held_out.samples.under(
        held_out.earthquakes.fragility.scaled(planner.options.factors_of(found.plan))
    ).damage
    truth = (
        (damage > 0).sum(axis=1)
        if threshold
        else solver_of(town_run).solve(held_out.samples.with_damage(damage))[measure]
    )
    assert found.verified
    assert found.terms.sum() == pytest.approx(planner.evaluator.terms(truth).sum(), rel=1e-4)
    assert found.share_removed.value > 0.2


def test_bridges_can_be_forced_in_and_out(town_run, planner):
    budget, ids = 0.1 * planner.options.dearest_total, town_run.study.assets.ids
    plan = planner.best(budget).plan
    chosen, passed_over = int(plan.argmax()), int(plan.argmin())
    forced = planner_for(
        town_run, planner.threshold, force_in=[ids[passed_over]], force_out=[ids[chosen]]
    )
    for found in (forced.best(budget).plan, *forced.simple_plans(budget).values()):
        assert found[chosen] == 0 < found[passed_over]
        assert forced.options.cost_of(found) <= budget
    with pytest.raises(InputError, match="forced in cost"):
        forced.best(0)


def test_a_run_with_no_damage_has_nothing_to_plan(tmp_path):
    sturdy = TWO_TOWNS | {
        "bridges.csv": f"bridge_id,lon,lat,{CURVE}\nb,-118,34,900,900,900,900,0.1\n"
    }
    run = simulate(make_study(tmp_path / "study", sturdy), tmp_path / "run", samples=50)
    for threshold in (1.5, None):
        found = planner_for(run, threshold).best(1e9)
        assert (found.cost, found.risk.value) == (0, 0)


def test_money_that_buys_nothing_more_is_pointed_out(planner):
    lean = planner.cheapest_as_good(planner.budgets[-1])
    removed = [planner.best(budget).share_removed.value for budget in planner.budgets]
    stop = planner.budgets.tolist().index(lean)
    assert max(removed[:stop]) < removed[-1] - 0.005 <= removed[stop]
    assert overspend_words(planner, planner.best(lean)) == ""
    lavish = replace(planner.best(lean), cost=2 * planner.budgets[-1])
    assert "does as well" in overspend_words(planner, lavish)
