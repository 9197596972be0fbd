"""Two runs are compared: what differs, whether it is more than chance, and what caused it."""

import shutil

import pytest

import riskcore
from riskcore.inputs.load import load_study
from riskcore.results.comparison import compare
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from tests.cases import COAST, HILL, command_json, grid_town, write_study

BUDGET = {"budget": 300_000}


def run_of(folder, files=None, faults=(COAST, HILL), seed=0, reuse=None, **sections):
    study = write_study(folder / "study", files or grid_town(3), faults, **{"retrofit": BUDGET} | sections)  # fmt: skip
    return simulate(load_study(study), folder / "run", samples=600, seed=seed, reuse=reuse)


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return run_of(tmp_path_factory.mktemp("base"))


def test_a_run_against_itself_and_against_another_seed(base, tmp_path):
    same = compare(base, base, Progress())
    assert (same.changes, same.verdict, len(same.frame())) == ([], "The runs give the very same loss.", 0)  # fmt: skip
    other = compare(base, run_of(tmp_path, seed=1), Progress())
    assert (other.changes, other.is_paired, other.is_clear) == ([], False, False)
    assert "within sampling error" in other.verdict
    assert "much the same" in other.headline


def test_prices_are_told_from_a_fault_by_repricing_the_same_samples(tmp_path):
    half = {"value_of_time": 20, "replacement_cost_per_m2": 3000}
    half |= {"car_cost_per_km": 0.3, "value_of_life": 1e7}
    base, prices = run_of(tmp_path / "base", money=half), {key: 2 * x for key, x in half.items()}
    faults = COAST | {"annual_rate": 0.15}, HILL | {"slip_mm_yr": 18}
    found = compare(base, run_of(tmp_path, faults=faults, money=prices), Progress())
    assert "Prices, value of time: from 20 to 40." in found.changes
    assert "Hazard, fault, “Coast”, annual rate: from 0.05 to 0.15." in found.changes
    assert len(found.changes) >= 6
    (priced, by_prices), (shaken, by_faults) = found.causes
    assert (priced, shaken) == (("the prices",), ("the earthquakes",))
    loss = found.losses[0].value  # all prices double, and then all rates treble
    assert by_prices.value == pytest.approx(loss)
    assert by_faults.value == pytest.approx(4 * loss, abs=3 * by_faults.standard_error)
    assert found.is_clear


def test_shared_earthquakes_show_a_change_that_separate_runs_could_not(base, tmp_path):
    stronger = {"bridges": {own: {"median_factor": 1.05} for own in base.study.assets.ids}}
    found = compare(base, run_of(tmp_path, reuse=base.folder, fragility=stronger), Progress())
    assert found.is_paired
    assert found.is_clear
    assert found.difference.standard_error < 0.6 * found.losses[0].standard_error
    assert found.verdict.endswith("It comes from the change in the fragility curves.")


def test_the_command_and_python_name_the_rows_and_the_projects(base, tmp_path, capsys):
    plan = riskcore.load_run(base.folder).plan().bridges["bridge_id"].tolist()
    files = grid_town(3)
    header, *rows = files["bridges.csv"].splitlines()
    files["bridges.csv"] = "\n".join(
        [header, *(r for r in rows if not r.startswith(f"{plan[0]},"))]
    )
    run = run_of(tmp_path, files, retrofit={"budget": 900_000})
    shutil.rmtree(tmp_path / "study")
    printed = command_json(capsys, "compare", base.folder, run.folder)
    assert printed["changes"] == [
        f"Removed bridge {plan[0]}.",
        "Retrofit, budget: from 300,000 to 900,000.",
    ]
    later = riskcore.load_run(run.folder).plan().bridges["bridge_id"].tolist()
    assert set(printed["plan_added"]) == set(later) - set(plan)
    assert plan[0] in printed["plan_dropped"]
    found = riskcore.compare(riskcore.load_run(base.folder), run.folder)
    assert (found.changes, found.plan_added) == (printed["changes"], printed["plan_added"])
    assert list(found.expected_annual_loss) == printed["expected_annual_loss"]
    assert found.curves[0]["threshold"].equals(found.curves[1]["threshold"])


def test_a_run_with_no_delay_is_compared_on_the_rest(base, tmp_path):
    found = compare(base, run_of(tmp_path, simulation={"measures": []}), Progress())
    assert found.measure == "direct_cost"
    assert any("Delay is not compared" in caution for caution in found.cautions)
