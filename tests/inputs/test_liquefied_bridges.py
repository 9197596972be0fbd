"""What liquefied ground does to a bridge, by its banks and its foundation."""

import numpy as np
import pytest
from scipy.special import ndtr

from riskcore.fragility.mechanism import CHOSEN, LIQUEFACTION
from riskcore.hazard.ground_failure import liquefaction
from riskcore.inputs.options import build_options
from riskcore.risk.estimate import estimate
from riskcore.simulation.simulate import simulate
from tests.cases import TWO_TOWNS, make_study, polygons, traffic_only

ROWS = {
    "bank": "water,shallow,1960",
    "street": "land,shallow,1960",
    "piles": "water,deep,1960",
    "modern": "water,deep,2000",
    "rock": "water,rock,1960",
}


def study_of(folder, label="high", **sections):
    lines = [f"{name},-118.0,34.0,main,HWB3,none,{cells}" for name, cells in ROWS.items()]
    header = "bridge_id,lon,lat,link_id,class,retrofit,service_under,foundation,year_built"
    files = {
        "bridges.csv": "\n".join([header, *lines]),
        "soft.geojson": polygons((label, (-118.001, 33.9, -117.999, 34.1))),
    }
    ground = {"liquefaction": "soft.geojson", "range_km": 0}
    return make_study(folder, TWO_TOWNS | files, ground_failure=ground, **sections)


def test_closures_match_the_closed_form_under_each_method(tmp_path):
    assets, count, pga, magnitude = study_of(tmp_path).assets, 200_000, 0.45, 7.0
    mechanism, rng = assets.fragility.mechanisms[1], np.random.default_rng(0)
    liquefies = liquefaction.probability(pga, magnitude, 4, liquefaction.USUAL_WATER_DEPTH_M)
    spread, settles = liquefaction.lateral_spread_m(pga, magnitude, 4), 6 * 0.0254
    screened = ndtr(np.log([spread / 0.25, settles / 0.25, spread / 1.0, spread / 2.0]) / 0.6)
    for method, expected in enumerate([screened, np.ones(4)]):
        felt = {"PGA": np.full((count, len(assets)), np.log(pga))}
        felt[CHOSEN[LIQUEFACTION]] = np.full((count, 1), method, np.uint8)
        felt[LIQUEFACTION] = assets.demands[LIQUEFACTION].draw(
            felt, np.full(count, magnitude), assets.sites, rng
        )
        closes = ndtr(mechanism.margins(felt)[2]).mean(axis=0)
        assert closes[:4] == pytest.approx(liquefies * expected, rel=0.03)


def test_a_bridge_on_rock_is_not_exposed_and_is_offered_no_ground_works(tmp_path):
    study = study_of(tmp_path)
    options, rock = (
        build_options(study.spec.retrofit, study.assets, study.spec.money),
        list(ROWS).index("rock"),
    )
    assert rock not in study.assets.ground.exposed[LIQUEFACTION]
    works = options.names.index("Ground improvement")
    assert [works in options.on_offer(bridge) for bridge in (0, rock)] == [True, False]


@pytest.mark.parametrize("label", ["Liquefaction Zone", ""])
def test_a_zone_with_no_class_is_moderate(tmp_path, label):
    study = study_of(tmp_path, label)
    assert set(study.assets.ground.exposure[LIQUEFACTION]) == {3}
    assert any("taken as moderately susceptible" in warning for warning in study.cautions)


def test_its_doubt_is_in_the_span(tmp_path):
    run = simulate(
        traffic_only(study_of(tmp_path / "study", "very high")), tmp_path / "run", samples=1500
    )
    span = estimate(run, measure="repair_cost").span
    costs = {
        branch.name: curve.expected[0]
        for branch, curve in zip(span.branches, span.curves, strict=True)
        if branch.question.title == "Liquefaction"
    }
    assert costs["left-out"] < costs["screened"] < costs["hazus"]
