"""The benefit-cost analysis: one bridge by hand, a town's projects, and the workbook."""

import io
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

import riskcore
from riskcore._errors import InputError
from riskcore.charts.plans import appraisal_words
from riskcore.report.application import application_html
from riskcore.results.asking import ask
from riskcore.results.benefit_cost import appraise
from riskcore.results.benefit_workbook import benefit_workbook
from riskcore.results.decision import decide
from riskcore.simulation.analyses.recovery import RecoveryAnalysis
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from tests.cases import (
    COAST,
    CURVE,
    FIXED,
    HILL,
    HOSTILE,
    command,
    command_json,
    grid_town,
    make_study,
    polygons,
    write_study,
)

# A bridge of 200 m and 4 spans on a road of 20 km and 12 minutes. The way round is 50 km and 42.
# One earthquake, once in 200 years, always fells it. The retrofit leaves it slightly damaged.
BY_HAND = {
    "nodes.csv": "node_id,lon,lat\nA,-118.1,34.0\nB,-117.9,34.0\nC,-118.0,34.2\n",
    "links.csv": "link_id,from_node,to_node,capacity_vph,free_flow_min,length_km,two_way\n"
    "main,A,B,9000,12,20,true\nup,A,C,9000,21,25,true\ndown,C,B,9000,21,25,true\n",
    "demand.csv": "origin,destination,trips,vehicle,period\nA,B,9000,car,day\nA,B,1000,truck,day\n",
    "bridges.csv": f"bridge_id,lon,lat,link_id,name,spans,length_m,deck_width_m,{CURVE}\n"
    "b1,-118.0,34.0,main,=Old Bridge,4,200,10,0.2,0.5,0.6,0.7,0.01\n",
    "events.csv": "event_id,annual_rate,bridge_id,intensity\nbig,0.005,b1,1.0\n",
}
HAND_SETTINGS = {
    "network": {"periods": {"day": 24}},
    "hazard": {"events": "events.csv"},
    "fragility": {"capacity_left": [1, 1, 1, 0, 0]},
    "recovery": {"mean_days": [1, 2, 50, 100], "sd_days": [0, 0, 0, 0]},
    "simulation": FIXED | {"samples": 200},
    "retrofit": {"option": [{"name": "Wrap", "cost": 1e6, "median_factor": 3}], "budget": 1e6},
    "money": {"upkeep_share": 0.002},
}


def analysis_of(run, **words):
    return appraise(decide(ask(run, **words), Progress()), Progress())


@pytest.fixture(scope="module")
def one_bridge(tmp_path_factory):
    folder = tmp_path_factory.mktemp("by-hand")
    simulate(make_study(folder / "study", BY_HAND, (), **HAND_SETTINGS), folder / "run")
    return folder / "run"


def test_one_bridge_matches_a_case_worked_by_hand(one_bridge, capsys):
    value = 2000 * 4284  # m² at FHWA's $398 a square foot
    on_it = 10_000 / 24 * (0.1 / 100) * 1.52  # vehicles an hour, for 100 m at 100 km/h
    a_year = {
        "repairs": value * (2 / 4 - 0.03),
        "time": 100 * 0.5 * (9000 * 32.07 + 1000 * 35.70),
        "distance": 100 * 30 * (9000 * 0.348 + 1000 * 0.789),
        "casualties": on_it * (0.07 * 13.2e6 + 0.37 * 1_254_700 + 0.37 * 118_000),
    }
    annuity = sum(1.07**-year for year in range(2, 32))  # it is built in two years
    expected = {name: 0.005 * amount * annuity for name, amount in a_year.items()}
    expected |= {"upkeep": -2000 * annuity, "residual": 1e6 * (20 / 50) * 1.07**-31}
    cost, benefit = 5e5 + 5e5 / 1.07, sum(expected.values())

    found = command_json(capsys, "appraise", one_bridge)
    assert found["benefits"] == pytest.approx(expected, rel=2e-3)
    assert found["cost"] == pytest.approx(cost)
    assert found["benefit"] == pytest.approx(benefit, rel=2e-3)
    assert found["net_present_value"] == pytest.approx(found["benefit"] - cost)
    assert found["benefit_cost_ratio"] == pytest.approx(benefit / cost, rel=2e-3)
    without = (benefit - expected["casualties"]) / cost
    assert found["ratio_without_lives"] == pytest.approx(without, rel=2e-3)
    freight = 0.005 * annuity * 100 * 1000 * (0.5 * 35.70 + 30 * 0.789)
    assert found["freight"] == pytest.approx(freight, rel=2e-3)
    (project,) = found["projects"]
    assert (project["id"], project["benefit"]) == ("b1", pytest.approx(found["benefit"]))
    usual, rare, *_ = found["return_periods"]
    assert not any(value for name, value in usual.items() if name != "years")
    assert rare == pytest.approx(
        {"years": 475, "repairs_before": value / 2, "repairs_after": 0.03 * value}
        | {"days_closed_before": 100, "days_closed_after": 0}
        | {"deaths_before": 0.07 * on_it, "deaths_after": 0},
        rel=2e-3,
    )


def test_a_plan_at_its_break_even_cost_has_a_ratio_of_1(one_bridge, tmp_path):
    run = riskcore.load_run(one_bridge)
    (tmp_path / "plan.csv").write_text(
        f"bridge_id,option,cost\nb1,Wrap,{run.appraise().break_even_cost}\n"
    )
    assert run.appraise(tmp_path / "plan.csv").benefit_cost_ratio == pytest.approx(1)


def test_a_file_may_bring_its_own_retrofit_and_year_and_a_bad_one_is_refused(
    one_bridge, tmp_path, capsys
):
    run, file = riskcore.load_run(one_bridge), tmp_path / "plan.csv"
    file.write_text("bridge_id,option,cost,median_factor,year\nb1,Ours,1e6,3,4\n")
    late, now = run.appraise(file), run.appraise(run.plan())
    assert late.projects[["work", "year", "opens"]].to_numpy().tolist() == [["Ours", 4, 6]]
    assert (late.cost, late.benefit) == pytest.approx((now.cost / 1.07**3, now.benefit / 1.07**3))
    for rows, words in (
        ("b2,Wrap,,", "no bridge 'b2'"),
        ("b1,Ours,,3", "row 2: the study has no cost"),
    ):
        file.write_text(f"bridge_id,option,cost,median_factor\n{rows}\n")
        code, _, errors = command(capsys, "appraise", one_bridge, "--plan", file)
        assert (code, words in errors) == (2, True), errors
    assert command(capsys, "appraise", one_bridge, "--out", tmp_path / "a.pdf")[0] == 2
    assert command_json(capsys, "appraise", one_bridge, "--budget", 5)["benefit_cost_ratio"] is None


def test_any_price_is_applied_with_no_new_solve(one_bridge, tmp_path, monkeypatch):
    shutil.copytree(one_bridge, tmp_path / "run")
    before = riskcore.load_run(tmp_path / "run").appraise().benefits
    monkeypatch.setattr(RecoveryAnalysis, "solve", lambda *_: pytest.fail("It solved again."))
    prices = {"value_of_life": 26.4e6, "replacement_cost_per_m2": 4284 * 3, "car_cost_per_km": 0}
    study = make_study(tmp_path / "study", BY_HAND, (), **HAND_SETTINGS | {"money": prices})
    after = analysis_of(simulate(study, tmp_path / "run")).benefits
    changes = {"casualties": 2, "repairs": 3, "distance": 0, "time": 1}
    assert {name: after[name] / before[name] for name in changes} == pytest.approx(changes)


def test_a_study_in_another_currency_is_asked_for_its_own_prices(one_bridge, tmp_path):
    shutil.copytree(one_bridge, tmp_path / "run")
    settings = HAND_SETTINGS | {"retrofit": HAND_SETTINGS["retrofit"] | {"currency": "€"}}
    run = simulate(make_study(tmp_path / "study", BY_HAND, (), **settings), tmp_path / "run")
    decision = decide(ask(run), Progress())
    assert "no benefit-cost ratio" in appraisal_words(decision.appraisal, "€")
    with pytest.raises(InputError, match=r"in €.*money.value_of_time.*money.value_of_life"):
        appraise(decision, Progress())
    own = {"value_of_time": 15, "car_cost_per_km": 0.2, "value_of_life": 4e6}
    settings["money"] = own | {"replacement_cost_per_m2": 2500}
    run = simulate(make_study(tmp_path / "study", BY_HAND, (), **settings), tmp_path / "run")
    assert not [line for line in analysis_of(run).cautions if "dollars" in line]


WEST, EAST = (-118.2, 33.9, -118.03, 34.1), (-118.03, 33.9, -117.9, 34.1)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A programme, for a town with two districts and a third that has no roads."""
    folder = tmp_path_factory.mktemp("programme")
    areas = polygons(
        (HOSTILE[0], WEST),
        (HOSTILE[1], EAST),
        ("Isle", (-118.14, 33.92, -118.13, 33.925)),
        column="nhood",
    )
    files = grid_town() | {"districts.geojson": areas}
    settings = {"districts": {"file": "districts.geojson"}, "simulation": {"samples": 500}}
    settings |= {"retrofit": {"budget": 3e6, "years": 3}, "money": {"upkeep_share": 0.001}}
    write_study(folder / "study", files, (COAST, HILL), **settings)
    riskcore.load_study(folder / "study").simulate(folder / "run")
    return folder, settings, files


@pytest.fixture(scope="module")
def found(town):
    return analysis_of(riskcore.load_run(town[0] / "run")._run)


def test_the_projects_the_years_and_the_districts_add_up_to_the_plan(found):
    whole, projects, years = found.whole, found.projects, found.years_frame()
    assert len(projects) > 3
    assert projects["year"].nunique() == 3
    for total, parts, flows in (
        (whole.benefit.value, projects["benefit"], years["benefit"]),
        (whole.present_cost, projects["cost"], years["capital_cost"]),
    ):
        assert (parts.sum(), flows @ years["discount"]) == pytest.approx((total, total))
    assert sum(found.benefits.values()) == pytest.approx(whole.benefit.value)
    assert found.annual.drop(columns="freight").sum(axis=None) == pytest.approx(
        whole.annual_saving.value
    )
    assert whole.ratio_without_lives < whole.benefit_cost_ratio.value
    table = found.districts.table.set_index("name")
    assert table["hours_saved"].sum() == pytest.approx(found.saved["car_hours"].sum())
    assert table["spent"].sum() == pytest.approx(whole.cost)
    assert set(table.index) == {*HOSTILE[:2], "Isle"}
    zones = found.decision.results.run.study.zones
    is_west = zones.network.lonlat[zones.network.zones, 0] < WEST[2]
    assert table["people"][HOSTILE[0]] == pytest.approx(zones.people[is_west].sum())


def test_the_saving_of_each_kind_agrees_with_a_fresh_run_of_the_plan(found, town, tmp_path):
    study, run = riskcore.load_study(town[0] / "study"), riskcore.load_run(town[0] / "run")
    built = study.simulate(tmp_path / "built", plan=run.plan())._run  # the same earthquakes
    saved = found.annual.sum()
    for measure, claimed in (
        ("repair_cost", saved["repairs"]),
        ("delay_cost", saved["time"] + saved["distance"]),
        ("deaths", found.saved["deaths"].sum()),
    ):
        (old, one), (new, other) = (
            ask(own, measure=measure).estimate.exceedance.expected for own in (run._run, built)
        )
        assert claimed == pytest.approx(old - new, abs=3 * np.hypot(one, other))
        assert claimed > 0.3 * (old - new) > 0


def test_what_moves_the_ratio_has_the_models_the_prices_and_the_jackets(found):
    ranges, ratio = found.sensitivity, found.whole.benefit_cost_ratio.value
    wanted = {"Trips given up", "Discount rate", "Value of a life", "Bridges' strength"}
    assert wanted <= ranges.keys()
    weak, strong = ranges["What a jacket does"].values()
    assert weak < ratio < strong
    assert list(ranges["Discount rate"].values()) == pytest.approx(
        [found.whole.with_timing(discount_rate=x).benefit_cost_ratio.value for x in (0.031, 0.1)]
    )
    savings, rest = (
        found.whole.present_savings,
        found.benefits["residual"] + found.benefits["upkeep"],
    )
    assert ranges["Cost of the works"]["× 2"] == pytest.approx(
        (savings + 2 * rest) / (2 * found.whole.present_cost)
    )


def recalculated(content, folder, **changes):
    """Return the sheets as LibreOffice works them out. openpyxl drops every stored result."""
    book = openpyxl.load_workbook(io.BytesIO(content))
    for name, value in changes.items():
        ((sheet, cell),) = book.defined_names[name].destinations
        book[sheet][cell] = value
    book.save(folder / "edited.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    convert = [
        "soffice",
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        "out",
        "edited.xlsx",
    ]
    subprocess.run(convert, cwd=folder, check=True, capture_output=True)
    return pd.read_excel(folder / "out/edited.xlsx", None, header=None)


@pytest.mark.slow
def test_the_workbook_recalculated_gives_the_products_figures_at_any_rate(found, town, tmp_path):
    content = benefit_workbook(found)
    stored = pd.read_excel(io.BytesIO(content), None, header=None)
    for name, sheet in recalculated(content, tmp_path).items():
        if name in ("Summary", "Years", "Projects"):
            cells = [
                pytest.approx(x, nan_ok=True, abs=1e-6) for x in stored[name].to_numpy().ravel()
            ]
            assert sheet.to_numpy().ravel().tolist() == cells, name
    summary = dict(stored["Summary"].to_numpy())
    assert summary["Benefit-cost ratio"] == pytest.approx(found.whole.benefit_cost_ratio.value)

    folder, settings, files = town
    changes = {"discount_rate": 0.031, "horizon_years": 37.5, "service_years": 60}
    shutil.copytree(folder / "run", tmp_path / "run")
    settings = settings | {"money": settings["money"] | changes}
    other = analysis_of(
        simulate(make_study(tmp_path / "study", files, (COAST, HILL), **settings), tmp_path / "run")
    )
    summary = dict(recalculated(content, tmp_path, **changes)["Summary"].to_numpy())
    assert summary["Benefit-cost ratio"] == pytest.approx(other.whole.benefit_cost_ratio.value)
    assert summary["Net present value"] == pytest.approx(other.whole.net_present_value.value)
    assert summary["The years cover the projects, and both add up"] == "Yes"


def test_the_workbook_is_unlocked_and_sourced_and_names_stay_text(found):
    book = openpyxl.load_workbook(io.BytesIO(benefit_workbook(found)))
    assert not any(sheet.protection.sheet for sheet in book)
    assert all(source for _, value, source in book["Assumptions"].values if value is not None)
    assert {cell.data_type for cell in book["Districts"]["A"]} == {"s"}
    page = application_html(found)
    assert page.count('<section class="project">') == len(found.projects)
    assert (HOSTILE[1] in page, "&lt;b&gt;x" in page) == (False, True)
