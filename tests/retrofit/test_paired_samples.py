import numpy as np
import pytest

from riskcore import InputError
from riskcore.inputs.options import build_options
from riskcore.retrofit import ranking
from riskcore.retrofit.paired_samples import previewed_run, solver_of
from riskcore.retrofit.ranking import PairedRanking
from riskcore.retrofit.reliability.corridor import Corridor
from riskcore.risk.estimate import estimate
from riskcore.risk.weights import weigh
from riskcore.simulation.simulate import simulate
from riskcore.study.schema import Sliders
from tests.cases import COAST, HILL, direct_run, grid_town, make_study, states_of, traffic_only


def counted_reductions(found):
    """By brute force: solve every passing sample again for each bridge."""
    run, rows = found.weights.run, found.passing
    samples = run.samples.take(rows)
    stronger = samples.under(run.earthquakes.fragility.retrofitted(1.5)).damage
    reductions = []
    for alone in np.eye(stronger.shape[1], dtype=bool):
        damage = np.where(alone, stronger, samples.damage)
        after = (
            solver_of(run)
            .solve(samples.with_damage(damage))
            .get(found.measure.name, (damage > 0).sum(axis=1))
        )
        reductions.append(found.weights.rate[rows] @ (after <= found.threshold))
    return np.array(reductions)


@pytest.mark.parametrize(("measure", "threshold"), [("lost_trips", 1), ("bridges_damaged", 8)])
def test_a_measure_that_needs_no_solve_is_ranked_exactly(measure, threshold, town_run):
    found = estimate(town_run, measure=measure, threshold=threshold)
    ranked = PairedRanking(found).preview
    assert ranked.verified.all()
    assert ranked.reduction == pytest.approx(counted_reductions(found)[ranked.bridge], rel=2e-3)


def test_the_verified_ranking_agrees_with_brute_force_and_beats_equation_5(town_run, monkeypatch):
    found = estimate(town_run, Sliders(fragility_scale=1.1), threshold=2.0)
    paired, counted = PairedRanking(found), counted_reductions(found)
    verified = paired.verify()
    assert not paired.preview.verified.any()
    assert verified.verified.all()
    assert verified.reduction == pytest.approx(
        counted[verified.bridge], abs=0.03 * found.annual_rate
    )
    assert verified.standard_error.mean() < found.ranking.standard_error.mean() / 3

    monkeypatch.setattr(ranking, "_SHARPNESS", ())
    monkeypatch.setattr(ranking, "_VERIFIED_SAMPLES", 10**6)
    hard = PairedRanking(found).verify()
    assert hard.reduction == pytest.approx(counted[hard.bridge], abs=0.004 * found.annual_rate)


def test_a_fragility_edit_is_previewed_then_solved_with_no_fresh_start(
    town_run, town_folder, tmp_path
):
    edit = {
        "classes": {
            "HWB5": {"medians_g": [0.12, 0.15, 0.2, 0.3]},
            "HWB8": {"capacity_left": [1, 0.9, 0.6, 0.4, 0.2]},
        }
    }
    edited = make_study(tmp_path / "study", grid_town(), (COAST, HILL), fragility=edit)
    solved = simulate(traffic_only(edited), tmp_path / "run", reuse=town_folder)
    assert np.array_equal(solved.samples.latents["shaking"], town_run.samples.latents["shaking"])
    assert np.array_equal(solved.samples.damage, previewed_run(town_run, edited).samples.damage)
    direct = direct_run(edited, tmp_path / "direct", 12_000, seed=5)
    before, after, fresh = (
        estimate(run, threshold=1.5).point for run in (town_run, solved, direct)
    )
    for threshold, within in {1.05: 0.1, 1.1: 0.1, 1.25: 0.3, 1.5: 0.3}.items():
        ours, true = (
            estimate(run, threshold=threshold).annual_rate
            for run in (previewed_run(town_run, edited), solved)
        )
        assert ours == pytest.approx(true, rel=within)
    assert abs(after.annual_rate - fresh.annual_rate) < 3 * np.hypot(
        after.standard_error, fresh.standard_error
    )
    assert abs(before.annual_rate / after.annual_rate - 1) > 0.1
    with pytest.raises(InputError, match="more than its fragility"):
        simulate(make_study(tmp_path / "other", grid_town()), tmp_path / "no", reuse=town_folder)


def test_a_spurs_exact_and_sampled_reliability_agree_with_its_one_bridge(town, town_run):
    port, corner = town.network.node_index(["port", "0-0"])
    options = build_options(town.spec.retrofit, town.assets, town.spec.money)
    corridor = Corridor(town, port, corner, np.inf, failing_state=3)
    exact, spur = corridor.exact(options, Sliders()), len(town.assets) - 1
    assert exact.connection.bridges == [spur]
    nothing, median = (
        np.zeros(len(town.assets), int),
        town.assets.fragility.shaking.median[spur, 2],
    )
    assert exact.failure_probability(nothing, np.array([median])) == pytest.approx(0.5)
    assert exact.best_plans(median, exact.budgets())[-1].plan[spur] == options.names.index(
        "Replacement"
    )
    cut = corridor.sampled(town_run).values
    assert np.array_equal(
        cut, states_of(town.assets.fragility, town_run.samples.damage)[:, spur] >= 3
    )
    assert exact.annual_rate(nothing) == pytest.approx(weigh(town_run).rate @ cut, rel=0.12)
