import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from riskcore import InputError
from riskcore.fragility.fitting import fit_curves
from riskcore.inputs.fragility import components
from riskcore.inputs.fragility.inspections import as_curve_values
from riskcore.inputs.load import load_draft
from riskcore.inputs.options import build_options
from riskcore.readers.columns.bridges import ANALYSES
from riskcore.readers.formats import read_table
from riskcore.retrofit.evaluator import PlanEvaluator
from riskcore.retrofit.paired_samples import paired_samples_of
from riskcore.retrofit.planner import Planner
from riskcore.retrofit.ranking import PairedRanking
from riskcore.risk.estimate import estimate
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from riskcore.simulation.traffic import Traffic
from riskcore.study.edits import with_curves_applied
from riskcore.study.schema import Sliders
from tests.cases import (
    COAST,
    FIXED,
    HILL,
    TWO_TOWNS,
    direct_run,
    grid_town,
    make_study,
    traffic_only,
)
from tests.validation.test_fits import simulated

ILLUSTRATIVE = components.illustrative_bridge()
THREE = TWO_TOWNS | {
    "bridges.csv": "bridge_id,lon,lat,class,spans,skew_deg,vs30\na,-118,34,HWB8,1,10,800\nb,-118.01,34,HWB8,3,61,300\nc,-118.02,34,HWB10,,99,\n"
}


@pytest.mark.parametrize(
    ("group_by", "slight"),
    [("span", [1.22, 0.72, 0.83]), ("skew", [0.99, 0.5, 0.83]), ("soil", [1.35, 0.79, 0.83])],
)
def test_shinozukas_table_2(group_by, slight, tmp_path):
    study = make_study(tmp_path, THREE, fragility={"family": "shinozuka", "group_by": group_by})
    larger_over_average = 1.119  # he fitted them to the larger component of PGA
    medians = study.assets.fragility.shaking.median[:, 0]
    assert medians * larger_over_average == pytest.approx(slight, rel=1e-3)
    assert study.spec.fragility.intensity_name == "PGA"


def test_a_fit_is_applied_as_it_is_and_measures_are_never_mixed(tmp_path):
    spec = make_study(tmp_path, THREE, fragility={"family": "hazus"}).spec
    intensity, damage = simulated(0)
    fit = fit_curves(intensity, np.minimum(damage, 3), "independent")
    values = as_curve_values(fit)
    applied = load_draft(
        with_curves_applied(spec, values, "SA(1.0)", classes=["HWB8"]), tmp_path
    ).assets.fragility
    chances = applied.exceedance({"SA(1.0)": np.log([[0.5]]), "K_shape": np.full((1, 1), -1)})[0]
    assert chances[1, :3] == pytest.approx([curve.chance(0.5) for curve in fit.curves], abs=1e-4)
    assert applied.shaking.median[:, 3].tolist() == [10, 10, pytest.approx(1.5 * 0.5**0.25)]

    with pytest.raises(InputError, match="one intensity serves a study"):
        with_curves_applied(spec, values, "PGA", bridges=["a"])
    with pytest.raises(InputError, match=r"bridge a take PGA, but the study's take SA\(1.0\)"):
        make_study(tmp_path, THREE, fragility={"bridges": {"a": values | {"intensity": "PGA"}}})
    everywhere = load_draft(with_curves_applied(spec, values, "PGA"), tmp_path).complete()
    assert everywhere.assets.fragility.shaking.median.tolist() == [values["medians_g"]] * 3


def using(model, **more):
    return {
        "family": "custom",
        "intensity": "PGA",
        "default": {"functionality": "M"},
        "functionality": {"M": model},
        **more,
    }


def test_closed_lanes_cut_capacity_and_speed_limits_slow_the_road(tmp_path):
    rows = [
        {
            "component": "pier",
            "state": 1,
            "median_g": 0.2,
            "beta": 0.5,
            "repair_days": [[3, 3]],
            "speed_cut_pct": [[20, 20]],
        },
        {
            "component": "pier",
            "state": 2,
            "median_g": 0.5,
            "beta": 0.5,
            "repair_days": [[60, 60]],
            "lanes_closed_pct": [[50, 50]],
        },
    ]
    files = TWO_TOWNS | {"bridges.csv": "bridge_id,lon,lat\nb,-118,34\n"}
    study = make_study(
        tmp_path / "study", files, fragility=using({"components": rows}), simulation=FIXED
    )
    run = simulate(study, tmp_path / "run", samples=500)
    narrowed = (1 + 0.15 * 1.5**4) / (1 + 0.15 * 0.75**4)
    assert np.unique(run.values("travel_time_ratio")) == pytest.approx([1, 1 / 0.8, narrowed])
    at = np.log([[0.1], [0.37], [1.0]])
    chances = study.assets.fragility.exceedance({"PGA": at})[:, 0]
    assert chances[:, [0, 2]] == pytest.approx(norm.cdf((at - np.log([0.2, 0.5])) / 0.5), abs=1e-6)
    (table,) = run.study.assets.fragility.shaking.tables  # a stored run keeps the repair times
    assert table.joint[30, 7].argmax() == np.argmax(table.days == 60)


def test_sliders_ranking_and_search_work_with_functionality_curves(tmp_path):
    def town(name, model):
        return traffic_only(
            make_study(tmp_path / name, grid_town(3), (COAST, HILL), fragility=using(model))
        )

    run = simulate(town("study", ILLUSTRATIVE.given()), tmp_path / "run", samples=3000)
    stronger = ILLUSTRATIVE.given() | {
        "components": [r.given() | {"median_g": 1.4 * r.median_g} for r in ILLUSTRATIVE.components]
    }
    direct = direct_run(town("stronger", stronger), tmp_path / "direct", 8000)
    for threshold in (1.02, 1.5):
        ours = estimate(run, Sliders(fragility_scale=1.4), threshold=threshold)
        theirs = estimate(direct, threshold=threshold)
        assert abs(ours.annual_rate - theirs.annual_rate) < 3.5 * np.hypot(
            ours.point.standard_error, theirs.point.standard_error
        )
    maps = [found.damage(4, given=False) for found in (ours, theirs)]
    error = np.hypot(*(own.standard_error for own in maps))
    assert (abs(maps[0].probability - maps[1].probability) < 3.5 * error).all()

    found = estimate(run, threshold=1.5)
    verified, reweighted = PairedRanking(found).verify(), found.ranking
    best = reweighted.bridge.tolist().index(verified.bridge[0])
    assert (
        abs(verified.reduction[0] - reweighted.reduction[best])
        < 3.5 * reweighted.standard_error[best]
    )
    options = build_options(run.study.spec.retrofit, run.study.assets, run.study.spec.money)
    planner = Planner(
        PlanEvaluator(paired_samples_of(run, "travel_time_ratio"), options, threshold=1.5)
    )
    preview = planner.best(0.2 * options.dearest_total)
    solved = planner.evaluator.verify(preview.plan, Progress())
    assert solved.share_removed.value > 0.3
    assert preview.risk.value == pytest.approx(solved.risk.value, rel=0.15)


def test_component_curves_and_coefficients_are_fitted_from_files(tmp_path):
    intensity, state = simulated(0, 3000)
    pier = "Pier 1 bending X"
    pd.DataFrame({"component": pier, "pga": intensity, "state": np.minimum(state, 3)}).to_csv(
        tmp_path / "a.csv"
    )
    rows, said = components.with_fitted_curves(
        ILLUSTRATIVE, read_table(tmp_path / "a.csv", ANALYSES)
    )
    assert [row["median_g"] for row in rows[:4]] == pytest.approx([0.4, 0.6, 0.9, 1.05], rel=0.06)
    assert f"{pier} state 4" in said[0]

    names = [pier, "Pier 1 shear X", "Pier 2 shear X"]
    (tmp_path / "r.csv").write_text(
        f",{','.join(names)}\n{names[0]},1,,\n{names[1]},0.4,1,\n{names[2]},0.48,0.3,1\n"
    )
    rows, _ = components.with_fitted_coefficients(ILLUSTRATIVE, tmp_path / "r.csv")
    fitted = {row["component"]: row["coefficient"] for row in rows}
    assert [fitted[name] for name in names] == pytest.approx([0.8, 0.5, 0.6])
    table = components.rows_as_table(ILLUSTRATIVE.components)
    assert components.rows_from_table(table, "Components") == ILLUSTRATIVE.given()["components"]


@pytest.mark.parametrize("left", [0.9999, 0.99991, 0.99999])
def test_a_capacity_that_is_nearly_whole_is_no_speed_limit(left, tmp_path):
    traffic = Traffic(
        make_study(
            tmp_path, fragility={"capacity_left": [1, left, 0.5, 0.5, 0.5]}, simulation=FIXED
        )
    )
    (inputs,) = traffic.inputs(np.array([[1]]))
    expected = (1 + 0.15 * (0.75 / left) ** 4) / (1 + 0.15 * 0.75**4)
    assert traffic.time_ratio(traffic.extra_hours(traffic.solve(inputs))) == pytest.approx(
        expected, abs=1e-9
    )


@pytest.mark.parametrize(("no_detour", "lost"), [(False, [0]), (True, [0, 3000])])
def test_no_detour_closes_a_bridge_with_component_curves(no_detour, lost, tmp_path):
    pier = {"component": "pier", "state": 1, "median_g": 0.3, "beta": 0.5}
    rows = [pier | {"repair_days": [[60, 60]], "lanes_closed_pct": [[50, 50]]}]
    files = TWO_TOWNS | {"bridges.csv": f"bridge_id,lon,lat,no_detour\nb,-118,34,{no_detour}\n"}
    study = make_study(
        tmp_path / "study", files, fragility=using({"components": rows}), simulation=FIXED
    )
    run = simulate(study, tmp_path / "run", samples=100)
    assert np.unique(run.values("lost_trips")).tolist() == lost
