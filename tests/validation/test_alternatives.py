"""One run of weighted alternatives, against plain Monte Carlo runs of each model alone."""

import numpy as np
import pytest

import riskcore
from riskcore import InputError
from riskcore.charts.cases import cases_table
from riskcore.charts.wording import headline, spanned, uncertainty
from riskcore.inputs.load import load_draft
from riskcore.report import chapters
from riskcore.results.case_results import CaseResults
from riskcore.risk.estimate import estimate
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import RunStore, load_run
from riskcore.study.alternatives import Question
from riskcore.study.edits import with_values
from riskcore.study.schema import Case
from riskcore.study.sliders import as_settings, parse_settings
from tests.cases import (
    COAST,
    HILL,
    RAIL_TOWN,
    TWO_TOWNS,
    command_json,
    direct_run,
    grid_town,
    make_study,
    rail_town,
    write_study,
)

WEIGHTS = {
    "ground_motion": {"BSSA14": 3, "CY14": 1},
    "fragility": {"hazus": 1, "shinozuka": 0},
    "capacity": {"miller": 1, "wang-jia": 1},
    "elasticity": {"-0.25": 1, "-0.75": 1},
}
KEYS = {
    "ground_motion": ("hazard", "ground_motion"),
    "fragility": ("fragility", "family"),
    "capacity": ("fragility", "preset"),
    "elasticity": ("simulation", "elasticity"),
}
EACH = [(choice, name) for choice, weights in WEIGHTS.items() for name in weights]
JACKETS = [("jackets", "weak-jackets"), ("jackets", "strong-jackets")]  # only under a plan
ONE_OF_EACH = {
    "hazard": {"ground_motion": "CY14"},
    "fragility": {"family": "hazus", "preset": "miller"},
    "simulation": {"elasticity": -0.5},
}
AT = {"bridges_damaged": 1.5, "lost_trips": 100, "travel_time_ratio": 1.1}


def town(folder, **sections):
    sections = {"alternatives": WEIGHTS, "bridges": {"past_retrofit": "none"}} | sections
    return make_study(folder, grid_town(3), (COAST, HILL), **sections)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alternatives")
    simulate(town(folder / "study"), folder / "run", samples=4000)
    return folder


@pytest.fixture(scope="module")
def run(folder):
    return load_run(folder / "run")


def rates(run, *settings):
    points = (
        estimate(run, parse_settings(settings), measure=measure, threshold=at).point
        for measure, at in AT.items()
    )
    return np.array([[point.annual_rate[0], point.standard_error[0]] for point in points]).T


def run_alone(folder, choice, name, **fragility):
    """The key that names one model is another path through the code than the slider."""
    table, key = KEYS[choice]
    sections = {
        "fragility": fragility,
        "alternatives": {k: v for k, v in WEIGHTS.items() if k != choice},
    }
    sections[table] = sections.get(table, {}) | {
        key: float(name) if key == choice == "elasticity" else name
    }
    return direct_run(town(folder / "study", **sections), folder / "run", 20_000)


def assert_agree(ours, theirs):
    assert (ours[1] < 0.2 * ours[0]).all()
    assert (np.abs(ours[0] - theirs[0]) < 3.5 * np.hypot(ours[1], theirs[1])).all()


@pytest.mark.parametrize(("choice", "name"), EACH)
def test_a_slider_agrees_with_a_run_of_that_model_alone(run, choice, name, tmp_path):
    assert_agree(
        rates(run, f"alternative.{choice}={name}"), rates(run_alone(tmp_path, choice, name))
    )


def test_the_strength_slider_holds_in_another_intensity(run, tmp_path):
    ids = run.study.assets.ids
    weaker = {"bridges": {bridge_id: {"median_factor": 0.7} for bridge_id in ids}}
    assert_agree(
        rates(run, "alternative.fragility=shinozuka", "fragility_scale=0.7"),
        rates(run_alone(tmp_path, "fragility", "shinozuka", **weaker)),
    )


def test_the_mean_is_the_weighted_sum_and_lies_in_the_span(run, folder, capsys):
    for choice, weights in WEIGHTS.items():
        alone = [rates(run, f"alternative.{choice}={name}")[0] for name in weights]
        assert rates(run)[0] == pytest.approx(np.average(alone, 0, list(weights.values())))
    moved = rates(run, "alternative.fragility=hazus:1,shinozuka:3")[0]
    pair = [rates(run, f"alternative.fragility={name}")[0] for name in ("hazus", "shinozuka")]
    assert moved == pytest.approx(0.25 * pair[0] + 0.75 * pair[1])
    singles = [rates(run, f"alternative.{choice}={name}")[0, 2] for choice, name in EACH]
    found = command_json(capsys, "curve", folder / "run", "--at", 1.1)
    assert found["model_low"] + found["model_high"] == pytest.approx([min(singles), max(singles)])
    assert max(singles) > 2 * min(singles)
    table = riskcore.load_run(folder / "run").curve(
        1.1, sliders={"alternative.fragility": {"hazus": 1, "shinozuka": 3}}
    )
    assert table["annual_rate"][0] == pytest.approx(moved[2])


def test_a_plans_benefit_under_each_model_agrees_with_a_fresh_run(folder, tmp_path, capsys):
    plan = tmp_path / "plan.csv"
    found = command_json(
        capsys,
        "retrofit",
        folder / "run",
        "--budget",
        "60%",
        "--goal",
        "severe",
        "--plan-out",
        plan,
    )
    built = ("--out", tmp_path / "built", "--plan", plan, "--seed", 1, "--solves", 4000)
    command_json(capsys, "run", folder / "study", *built)
    fresh = load_run(tmp_path / "built")
    assert [(row["choice"], row["model"]) for row in found["by_model"]] == EACH + JACKETS
    for branch in found["by_model"][: len(EACH)]:
        sliders = parse_settings([f"alternative.{branch['choice']}={branch['model']}"])
        point = estimate(fresh, sliders, threshold=branch["threshold"]).point
        error = np.hypot(point.standard_error[0], branch["standard_error"])
        assert abs(point.annual_rate[0] - branch["annual_rate_verified"]) < 3.5 * error
        assert branch["annual_rate_before"] - branch["annual_rate_verified"] > 3.5 * error


def test_the_ranking_and_the_words_quote_the_span(run, tmp_path):
    results = CaseResults(run, run.study.spec, Case(name="Now"))
    robust = np.flatnonzero(results.robustness.is_robust)
    for row, branch in enumerate(results.robustness.branches):
        alone = parse_settings([f"alternative.{branch.question.choice}={branch.name}"])
        own = CaseResults(run, run.study.spec, Case(name="One", sliders=alone))
        assert 0 < len(robust) <= 5
        assert set(robust) <= set(own.ranking.preview.bridge[:5])
        assert results.robustness.share_removed[row].argmax() == own.ranking.preview.bridge[0]
    verified = results.evaluator.verify(results.plan, Progress())
    assert len(verified.by_model) == len(EACH + JACKETS)
    assert "across the models" in cases_table([results])["Now"][2]
    for words in (headline(results.estimate), chapters.at_risk(results, 300).text):
        assert "across the models" in words
    alone = simulate(make_study(tmp_path, **ONE_OF_EACH), tmp_path / "run", samples=200)
    assert "error of the models is not in this" in uncertainty(estimate(alone))
    measure = results.estimate.measure
    assert spanned(measure, 1.437, (1.12, 2.64)) == ["1.4", "1.1", "2.6"]
    assert spanned(measure, 1.437, (1.316, 1.52)) == ["1.44", "1.32", "1.52"]


def test_a_level_of_damage_carries_its_alternative_of_capacity(run):
    fragility, demands, damage = (
        run.study.assets.fragility,
        run.samples.demands,
        run.samples.damage,
    )
    bridge = np.arange(damage.shape[1])
    state, left = fragility.state[bridge, damage], fragility.service.capacity[bridge, damage]
    presets = np.array([[1, 1, 1, 0, 0], [1, 1, 0.75, 0.5, 0.25]])
    expected = presets[demands["chosen.capacity"], state] * ~(fragility.no_detour & (state >= 3))
    assert np.array_equal(left, expected)
    assert set(np.unique(state)) == set(range(5))
    chances = [fragility.probability_of(demands, 0 * damage + level) for level in (0, 1, 3, 5, 7)]
    assert sum(chances) == pytest.approx(1, abs=1e-5)


def test_the_run_serves_its_study_and_a_link_keeps_the_weights(folder):
    assert RunStore(folder / "run").serves(town(folder / "study"))
    for text in ("alternative.capacity=miller", "alternative.fragility=hazus:0.25,shinozuka:0.75"):
        assert as_settings(parse_settings([text])) == dict([text.split("=")])


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("alternative.ground_motion=ASK14", "no alternative 'ASK14' for ground_motion"),
        ("alternative.fragility=hazus:0", "no model has any weight"),
        (
            "alternative.soil=soft",
            "'ground_motion', 'fragility', .* or 'elasticity'",
        ),
    ],
)
def test_a_model_that_the_run_lacks_is_refused(run, setting, message):
    with pytest.raises(InputError, match=message):
        estimate(run, parse_settings([setting]))


def test_plain_monte_carlo_draws_no_model_of_weight_0_and_says_so(tmp_path):
    direct = simulate(town(tmp_path / "study"), tmp_path / "run", samples=300, direct=True)
    found = estimate(direct, parse_settings(["alternative.fragility=hazus:9,shinozuka:1"]))
    assert "No samples were drawn under these models" in found.doubt


def open_choices(study):
    return {q.choice: dict(w) for q, w in study.what_if().alternatives.items() if len(w) > 1}


@pytest.mark.parametrize(("state", "minutes"), [("CA", 10), ("OR", 30)])
def test_the_defaults_follow_the_state_and_the_network(state, minutes, tmp_path):
    files = TWO_TOWNS | {
        "links.csv": TWO_TOWNS["links.csv"].replace(",10,", f",{minutes},"),  # for 18 km
        "bridges.csv": "bridge_id,lon,lat,class\nb,-118,34,HWB5\n",
    }
    study = make_study(tmp_path, files, bridges={"state": state})
    found = open_choices(study)
    assert found["fragility"] == {"hazus-fitted": 1, "hazus": 0}
    assert found["past_retrofits"]["retrofitted"] == {"CA": 0.25, "OR": 0.1}[state]
    assert found["capacity"] == {"miller": minutes == 30, "wang-jia": minutes == 10}
    assert sum("local streets" in note for note in study.notes) == 1


def test_a_named_model_or_a_bridges_own_curves_leave_no_alternatives(tmp_path):
    assert open_choices(make_study(tmp_path)).keys() == {"ground_motion", "capacity", "elasticity"}
    study = town(tmp_path, **ONE_OF_EACH)
    assert open_choices(study) == {}
    assert sum("lie idle" in warning for warning in study.warnings) == 2
    own = {"bridges": {"b0": {"medians_g": [0.1, 0.2, 0.3, 0.4]}}}
    (other,) = town(tmp_path, fragility=own).assets.fragility.other_curves
    assert other.applies.tolist() == [False] + [True] * 9


def test_listed_alternatives_replace_the_defaults_and_outlast_an_edit(tmp_path):
    study = make_study(tmp_path, grid_town(3), alternatives={"capacity": WEIGHTS["capacity"]})
    assert open_choices(study)["capacity"] == {"miller": 0.5, "wang-jia": 0.5}
    renamed = load_draft(with_values(study.spec, {("name",): "New"}), tmp_path).complete()
    assert renamed.assets.alternatives[Question("capacity")] == {"miller": 0.5, "wang-jia": 0.5}


@pytest.mark.slow
def test_the_report_and_the_exports_of_a_run_with_every_analysis(tmp_path, capsys):
    study = write_study(tmp_path / "study", rail_town(), (COAST, HILL), **RAIL_TOWN)
    command_json(capsys, "run", study, "--out", run := tmp_path / "run")
    command_json(capsys, "report", run, "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("minutes (", "What matters most", "Under each model alone", "The mean weighs"):
        assert words in page
    assert "give or take" not in page
    command_json(capsys, "export", run, "--out", tmp_path / "out")
    assert command_json(capsys, "maps", run, "--out", tmp_path / "maps", "--count", 8)["files"]
    assert "miller" in command_json(capsys, "rank", run)["bridges"][0]["share_removed_by_model"]
