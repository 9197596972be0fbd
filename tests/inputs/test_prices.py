"""The default prices and retrofits: their values, and where each is on offer."""

import numpy as np
import pandas as pd
import pytest

from riskcore.fragility.hazus import COST_PER_M2
from riskcore.inputs.options import build_options
from riskcore.study.migration import migrate_study
from riskcore.study.schema import MoneySpec
from tests.cases import SHARED, TWO_TOWNS, make_study, needs_shared

RESTRAINERS, JACKETS = "Restrainers and seat extenders", "Column jackets"
# Each with its year, material, design, spans, longest span, length and past retrofit.
BRIDGES = {
    "box": ("1965,2,5,4,30,100,", {RESTRAINERS, JACKETS, "Replacement"}),
    "girders": ("1965,3,2,4,30,100,", {RESTRAINERS, JACKETS, "Isolation bearings", "Replacement"}),
    "one-span": ("1965,1,1,1,6,6,", {RESTRAINERS, "Replacement"}),
    "hung": ("1937,4,13,3,1280,2700,", {RESTRAINERS, "Isolation bearings"}),
    "newer": ("1982,2,5,4,30,100,", {RESTRAINERS, JACKETS}),
    "restrained": ("1965,2,5,4,30,100,partial", {JACKETS, "Replacement"}),
    "modern": ("2005,2,5,4,30,100,", set()),
    "done": ("1965,2,5,4,30,100,full", set()),
}


def study_of(folder, **sections):
    header = "bridge_id,lon,lat,deck_width_m,year_built,material,design,spans,max_span_m,length_m,retrofit\n"
    rows = (
        f"{name},{-118.09 + n / 50},34,10,{row}\n"
        for n, (name, (row, _)) in enumerate(BRIDGES.items())
    )
    return make_study(folder, TWO_TOWNS | {"bridges.csv": header + "".join(rows)}, **sections)


def test_each_retrofit_is_offered_where_it_fits_at_its_share_of_replacement(tmp_path):
    study = study_of(tmp_path)
    options = build_options(study.spec.retrofit, study.assets, study.spec.money)
    offered = [{options.names[x] for x in options.on_offer(n) if x} for n in range(len(BRIDGES))]
    assert offered == [expected for _, expected in BRIDGES.values()]
    cost = pd.DataFrame(options.cost, list(BRIDGES), options.names)
    value = 1000 * 5920 * 122.273 / 103.979  # simple steel, at Hazus's price of 2019
    assert cost.loc["girders", JACKETS] == pytest.approx(0.154 * value, rel=1e-3)
    assert cost.loc["girders", "Replacement"] == pytest.approx(value, rel=1e-3)
    assert cost.loc["one-span", RESTRAINERS] == 130_000
    assert options.dearest_total == pytest.approx(
        cost.drop(columns="Replacement").replace(np.inf, 0).max(axis=1).sum()
    )
    dearer = build_options(
        study.spec.retrofit, study.assets, MoneySpec(replacement_cost_per_m2=9000)
    )
    assert dearer.cost[1, options.names.index(JACKETS)] == 0.154 * 9e6


def test_an_agencys_own_table_replaces_them_all(tmp_path):
    own = [{"name": "Replacement", "cost": 5, "median_factor": 2}]
    study = study_of(tmp_path, retrofit={"option": own})
    options = build_options(study.spec.retrofit, study.assets, study.spec.money)
    assert options.names == ("None", "Replacement")
    assert options.cost[:, 1].tolist() == [5] * 7 + [np.inf]
    assert (options.warnings, options.schools) == ([], {})


def test_a_longer_bridge_takes_longer_to_replace_unless_the_study_gives_its_own_days(tmp_path):
    def days(name, **recovery):
        fragility = study_of(tmp_path / name, recovery=recovery).assets.fragility
        return fragility.expected_days[[2, 0, 3], -1], fragility.expected_days[[2, 0, 3], 1]

    (short, usual, long), slight = days("default")
    assert (short / long, np.ptp(slight)) == (pytest.approx(180 / 540), 0)
    assert short < 231 < usual < long
    assert days("own", mean_days=[1, 2, 50, 300], sd_days=[0, 0, 0, 0])[0].tolist() == [300] * 3


def test_a_price_that_the_study_gives_wins_and_its_kin_follow():
    money = MoneySpec(value_of_time=10, value_of_life=6.6e6, value_of_other_injury=7)
    keys = (
        "truck_value_of_time",
        "value_of_serious_injury",
        "value_of_other_injury",
        "discount_rate",
    )
    assert list(map(money.value, keys)) == pytest.approx([10, 1_254_700 / 2, 7, 0.07])
    assert money.source("truck_cost_per_km").endswith("2023 dollars (unconfirmed)")


def test_an_earlier_releases_pinned_plan_keeps_its_options():
    pinned = {"format": 2, "case": [{"name": "A", "plan": {"b1": "Isolation"}}]}
    assert migrate_study(pinned)["retrofit"]["option"][2]["name"] == "Isolation"
    assert "retrofit" not in migrate_study({"format": 2, "case": [{"name": "A"}]})


@needs_shared
def test_the_costs_by_class_are_hazuss():
    file = SHARED / "data/costs/hazus_replacement_cost_by_class.csv"
    published = pd.read_csv(file, encoding="cp1252", index_col=0)["CA_Cost_DollarSqM"]
    assert [COST_PER_M2[name] for name in published.index] == pytest.approx(
        published.tolist(), abs=0.6
    )
