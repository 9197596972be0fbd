"""A bridge beside the roads has its damage and repairs, and a closure priced from its count."""

import numpy as np
import pytest

import riskcore
from riskcore.charts.scenario import scenario_headline
from riskcore.inputs.fragility.reports import Report
from riskcore.inputs.load import load_study
from riskcore.inputs.off_network import daily_harm
from riskcore.results.event import EventDamage
from riskcore.simulation.earthquakes import earthquakes_of
from riskcore.simulation.measures import measures_of
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import load_run
from tests.cases import CURVE, FIXED, TWO_TOWNS, command_json, make_study, write_study

HEADER = f"bridge_id,lon,lat,name,length_m,max_span_m,daily_traffic,truck_share,detour_km,service,{CURVE}"
WEAK = "0.1,0.15,0.2,0.3,0.6"
ROWS = [
    "b1,-118.0,34.0,Old Bridge,50,,,,,,5,6,7,8,0.6",
    f"gate,-117.88,34.0,Great Gate,2700,1200,90000,0.1,50,,{WEAK}",
    f"lane,-118.0,34.01,Lane Bridge,30,,2000,,,,{WEAK}",
    f"rail,-118.05,34.01,Rail Viaduct,900,,,,,railway,{WEAK}",
    f"far,-118.0,34.3,Far Bridge,3000,,50000,,,,{WEAK}",
]
FILES = TWO_TOWNS | {"bridges.csv": "\n".join([HEADER, *ROWS])}


def test_road_bridges_nearby_count_and_the_rest_are_named(tmp_path):
    study = make_study(tmp_path, FILES)
    assert study.assets.ids == ["b1", "gate", "lane"]
    assert set(study.assets.kind) == {"bridge"}
    said = " ".join(study.cautions)
    assert "2 bridges are on no modelled road, the largest Great Gate" in said
    assert "a default for 1 bridge on no modelled road, above all Lane Bridge (3 km)" in said
    assert "left out: Rail Viaduct (900 m; carries a railway" in said
    assert make_study(tmp_path, FILES, bridges={"off_network": False}).assets.ids == ["b1"]


def test_a_day_costs_the_count_times_the_detour_less_what_travellers_save(tmp_path):
    study = make_study(tmp_path, FILES, simulation=FIXED)
    harm = daily_harm(study.assets, study.spec)
    assert harm.hours_a_day == pytest.approx([0, 90_000, 120])
    assert harm.truck_hours == pytest.approx([0, 9000, 0])
    assert harm.km_a_day == pytest.approx([0, 4.5e6, 6000])
    study = make_study(tmp_path, FILES, simulation={"elasticity": -0.5})
    harm = daily_harm(study.assets, study.spec)  # 20 minutes become 80, and half still go
    assert [harm.hours_a_day[1], harm.trips_given_up[1]] == pytest.approx([60_000, 45_000])


def test_a_scenario_prices_its_closure(tmp_path, capsys):
    study = write_study(tmp_path, FILES, simulation=FIXED, money={"value_of_time": 10})
    (tmp_path / "shut.csv").write_text("bridge_id,damage,days\ngate,closed,30\n")
    found = command_json(capsys, "scenario", study, "--damage", tmp_path / "shut.csv")
    assert found["hours_a_day"] == pytest.approx(90_000)
    assert found["cost_a_day"] == pytest.approx(900_000 + 90_000 * 50 * (0.9 * 0.348 + 0.1 * 0.789))


def test_a_stored_run_counts_it_and_its_plan_retrofits_it(tmp_path):
    folder = write_study(tmp_path / "study", FILES, simulation=FIXED)
    simulate(load_study(folder), tmp_path / "run", samples=400)
    stored = load_run(tmp_path / "run")
    study, damage = stored.study, stored.samples.damage
    assert study.assets.off_network == ("gate", "lane")
    days = study.assets.fragility.expected_days[1, damage[:, 1]]
    is_closed = study.assets.fragility.state[1, damage[:, 1]] >= 3
    delay = stored.for_measure("delay_cost").values("delay_cost")
    is_alone = damage[:, 0] == 0  # Damage on the modelled road adds its own delay.
    a_day = 90_000 * (0.9 * (32.07 + 50 * 0.348) + 0.1 * (35.70 + 50 * 0.789))
    assert (is_closed & is_alone).any()
    assert delay[is_alone] == pytest.approx((a_day * days * is_closed)[is_alone], abs=2e6)
    repairs = measures_of(study)["repair_cost"].per_bridge
    assert np.all(stored.values("repair_cost") >= repairs[1, damage[:, 1]])
    plan = riskcore.load_run(tmp_path / "run").plan(budget=10e6)
    assert "gate" in plan.bridges["bridge_id"].tolist()


def test_closing_one_with_no_count_costs_its_repair_and_the_traffic_of_its_width(tmp_path, capsys):
    bridges = f"bridge_id,lon,lat,max_span_m,deck_width_m,replacement_cost,{CURVE}\n"
    bridges += f"b1,-118.0,34.0,,,,{WEAK}\ngate,-118.0,34.01,1200,27,1e9,{WEAK}\n"
    files = FILES | {"bridges.csv": bridges, "shut.csv": "bridge_id\ngate\n"}
    study = write_study(tmp_path, files, simulation=FIXED)
    (tmp_path / "hurt.csv").write_text("bridge_id,damage\ngate,extensive\n")
    shut, hurt = (
        command_json(capsys, "scenario", study, "--damage", tmp_path / name)
        for name in ("shut.csv", "hurt.csv")
    )
    assert shut["hours_a_day"] == pytest.approx(30_000 * 40 / 50)
    assert shut["outcomes"]["repair_cost"]["mean"] == hurt["outcomes"]["repair_cost"]["mean"] > 1e8
    assert shut["outcomes"]["deaths"]["mean"] == hurt["outcomes"]["deaths"]["mean"]
    assert shut["simple_cost_a_day"] == pytest.approx(30_000 * 40 / 50 * 32.07)
    closed = {"gate": Report(closed=True)}
    solved = (
        EventDamage.of_reports(earthquakes_of(load_study(study)), closed, None).realise().solved
    )
    solved.solve_day(0, Progress())
    said = scenario_headline(solved, 0, None)
    assert said == "1 bridge closed: at first, about 30,000 vehicles a day must go round"
    assert "gate (30,000 a day)" in " ".join(load_study(study).cautions)
