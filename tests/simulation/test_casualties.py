"""The people at risk on and under a bridge, against hand counts and quadrature."""

import numpy as np
import pytest
from scipy.special import ndtr

import riskcore
from riskcore.hazard.ground_motion import GROUND_MOTION_MODELS
from riskcore.results.asking import ask
from riskcore.simulation import casualties
from riskcore.simulation.casualties import occupancy
from riskcore.simulation.measures import measures_of
from tests.cases import CURVE, DAY, TWO_TOWNS, make_study, write_study

LINKS = "link_id,from_node,to_node,capacity_vph,free_flow_min,length_km,two_way\n"
FILES = TWO_TOWNS | {
    "links.csv": LINKS + "main,A,B,2000,12,20,true\n",
    "bridges.csv": f"bridge_id,lon,lat,spans,length_m,{CURVE}\nb1,-118.0,34.0,5,250,0.2,0.3,0.45,0.7,0.6\n",
}


def test_expected_deaths_match_quadrature(tmp_path):
    folder = write_study(tmp_path / "study", FILES, simulation={"samples": 4000, "measures": []})
    run = riskcore.load_study(folder).simulate(tmp_path / "run")
    study = run._run.study
    (fault,) = study.hazard.faults
    rate, magnitude, position = fault.floating(study.what_if().rates[0], 0.02, spacing_km=0.25)
    ruptures, collapses = fault.ruptures(magnitude, position), 0
    for name in ("ASK14", "BSSA14", "CB14", "CY14"):
        ln_median, tau, phi = GROUND_MOTION_MODELS[name].shaking(ruptures, study.assets.sites)(
            "SA(1.0)"
        )
        collapses += (
            rate @ ndtr((ln_median - np.log(0.7)) / np.sqrt(tau**2 + phi**2 + 0.36))[:, 0] / 4
        )

    def people(level):  # on 100 m of the 20 km, both ways, at the speed that BPR's curve gives
        return 1.52 * 3000 * level * 0.2 * (1 + 0.15 * (0.75 * level) ** 4) * 0.1 / 20

    for measure, at_risk in (
        ("deaths", 0.07 * sum(hours * people(level) for hours, level in DAY) / 24),
        ("peak_deaths", 0.07 * people(1)),
        ("injuries", 0.74 * sum(hours * people(level) for hours, level in DAY) / 24),
    ):
        found, error = ask(run._run, measure=measure).estimate.exceedance.expected
        assert found == pytest.approx(collapses * at_risk, abs=3 * error)
        assert error < 0.06 * found
        assert measures_of(study)[measure].per_bridge.max() == pytest.approx(at_risk)


def test_the_road_beneath_counts_and_one_that_joins_or_passes_by_does_not(tmp_path):
    def at_risk(name, nodes, trips):
        files = FILES | {
            "nodes.csv": FILES["nodes.csv"] + nodes,
            "links.csv": FILES["links.csv"]
            + "below,N,S,90000,6,10,true\nlink,S,A,9000,60,20,true\n",
            "demand.csv": FILES["demand.csv"] + f"N,S,{trips}\n",
            "bridges.csv": FILES["bridges.csv"]
            .replace("id,lon", "id,link_id,lon")
            .replace("b1,", "b1,main,"),
        }
        return occupancy(make_study(tmp_path / name, files)).peak[0]

    beneath, aside = (f"N,{lon},34.05\nS,{lon},33.95\n" for lon in (-118.0, -117.95))
    # 5,000 an hour at 100 km/h, under 12 m of deck, of which two spans in five fall.
    added = 1.52 * 5000 / 100 * 0.012 * 2 / 5
    assert at_risk("a", beneath, 5000) - at_risk("b", aside, 5000) == pytest.approx(added, rel=1e-3)


def test_a_count_sets_the_traffic_even_on_no_modelled_road(tmp_path):
    bridges = (
        f"bridge_id,lon,lat,spans,length_m,daily_traffic,{CURVE}\n"
        "b1,-118.0,34.0,5,250,,0.2,0.3,0.45,0.7,0.6\nb2,-118.0,34.004,2,60,24000,0.2,0.3,0.45,0.7,0.6\n"
    )
    study = make_study(tmp_path, FILES | {"bridges.csv": bridges})
    assert study.assets.is_off_network.tolist() == [False, True]
    assert occupancy(study).mean[1] == pytest.approx(1.52 * 1000 * 0.06 / casualties.UNMODELLED_KPH)


def test_fewest_deaths_chooses_the_busy_bridge_where_least_loss_takes_the_dear_one(tmp_path):
    curve = "0.2,0.3,0.45,0.7,0.6"
    bridges = (
        f"bridge_id,lon,lat,length_m,daily_traffic,replacement_cost,{CURVE}\n"
        f"busy,-118.02,34.0,200,30000,1e6,{curve}\ndear,-117.98,34.0,20,3000,5e8,{curve}\n"
    )
    settings = {"simulation": {"samples": 600, "measures": []}}
    settings["retrofit"] = {
        "option": [{"name": "Wrap", "cost": 1, "median_factor": 2}],
        "budget": 1,
    }
    folder = write_study(tmp_path / "study", FILES | {"bridges.csv": bridges}, **settings)
    run = riskcore.load_study(folder).simulate(tmp_path / "run")
    chosen = [run.plan(goal=goal).bridges["bridge_id"].tolist() for goal in ("deaths", "loss")]
    assert chosen == [["busy"], ["dear"]]
