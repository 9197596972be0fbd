import numpy as np
import pytest
from scipy.stats import norm

from riskcore.charts.response import standing_figures
from riskcore.inputs.fragility.reports import Report, read_reports, reports_csv
from riskcore.results.event import EventDamage, SideBySide
from riskcore.simulation.earthquakes import earthquakes_of
from riskcore.simulation.progress import Progress
from tests.cases import (
    CURVE,
    ELASTICITIES,
    FIXED,
    TWO_TOWNS,
    command,
    command_json,
    make_study,
    rail_town,
    two_towns_ratio,
    write_study,
)
from tests.scenario.test_shakemaps import GRID, LARGER_OVER_AVERAGE

# With no congestion the direct road takes 10 minutes, and the other 25.
TWO_ROADS = TWO_TOWNS | {
    "links.csv": "link_id,from_node,to_node,capacity_vph,free_flow_min,two_way,bpr_alpha\n"
    "main,A,B,2000,10,true,0\nlong,A,B,2000,25,true,0\n",
    "bridges.csv": f"bridge_id,lon,lat,link_id,{CURVE}\n07 A,-118,34,main,.2,.3,.45,.7,.6\n"
    "b2,-118,34.01,long,.2,.3,.45,.7,.6\n",
}


def scenario(folder, capsys, table, *flags, files=TWO_ROADS, **sections):
    study = write_study(folder, files | {"damage.csv": table}, **sections)
    return command_json(capsys, "scenario", study, "--damage", folder / "damage.csv", *flags)


@pytest.mark.parametrize("sections", [{}, {"fragility": {"preset": "miller"}}])
def test_a_closure_holds_for_its_days_whatever_the_capacities(sections, tmp_path, capsys):
    sections |= {"money": {"value_of_time": 20}, "simulation": FIXED}
    table = "bridge_id,damage,days\n7a,Closed,10"
    found = scenario(tmp_path, capsys, table, "--crews", 1, **sections)
    mean = {name: outcome["mean"] for name, outcome in found["outcomes"].items()}
    assert mean["travel_time_ratio"] == pytest.approx(2.5)
    assert (mean["repair_days"], mean["repair_cost"], mean["bridges_damaged"]) == (10, 0, 0)
    assert mean["delay_cost"] == pytest.approx(3000 / 0.085 * 15 / 60 * 20 * 10)
    assert mean["cost_a_day"] == pytest.approx(mean["delay_cost"] / 10)
    assert found["simple_cost_a_day"] == pytest.approx(found["cost_a_day"])  # nothing is crowded
    assert mean["hours_a_day"] == pytest.approx(mean["cost_a_day"] / 20)
    by_day = {day["day"]: day["mean"] for day in found["recovery"]}
    assert (by_day[9], by_day[10]) == pytest.approx((2.5, 1))
    assert [bridge["closed"] for bridge in found["bridges"]] == [True, False]


@pytest.mark.parametrize(("capacity", "left"), [("wang-jia", 0.5), ("miller", 0)])
def test_a_damage_state_leaves_the_chosen_capacity(capacity, left, tmp_path, capsys):
    flags = "--set", f"alternative.capacity={capacity}", "--realisations", 400
    found = scenario(tmp_path, capsys, "id,status\nb1,MAJ", *flags, files=TWO_TOWNS)
    outcomes = found["outcomes"]
    assert found["bridges"][0]["probabilities"] == [0, 0, 0, 1, 0]
    assert (found["simple_cost_a_day"] is None) == bool(left)
    assert outcomes["lost_trips"]["mean"] == (0 if left else 3000)
    if left:
        ratio = sum(share * two_towns_ratio(left, own) for own, share in ELASTICITIES.items())
        assert outcomes["travel_time_ratio"]["mean"] == pytest.approx(ratio, rel=1e-3)
    assert outcomes["repair_days"]["median"] == pytest.approx(75, abs=8)


def test_a_closed_viaduct_stops_its_line(tmp_path, capsys):
    transit = {"lines": "lines.csv", "structures": "structures.csv", "access_km": 1}
    closed, collapsed = (
        scenario(tmp_path, capsys, table, files=rail_town(), transit=transit)["outcomes"]
        for table in ("bridge_id\nviaduct", "bridge_id,damage\nviaduct,4")
    )
    assert closed["accessibility_minutes"] == collapsed["accessibility_minutes"]
    assert closed["accessibility_minutes"]["mean"] > 0
    assert 0 < closed["repair_cost"]["mean"] < collapsed["repair_cost"]["mean"]


def test_bridges_with_component_curves_take_known_damage_too(tmp_path, capsys):
    pier = {"component": "pier", "state": 1, "median_g": 0.5, "beta": 0.5, "repair_days": [[5, 9]]}
    model = {"intensity": "SA(1.0)", "components": [pier | {"lanes_closed_pct": [[100, 100]]}]}
    fragility = {"functionality": {"m": model}, "bridges": {"07 A": {"functionality": "m"}}}
    for label in ("closed", "complete"):
        table = f"bridge_id,damage,days\n07 A,{label},40"
        outcomes = scenario(tmp_path, capsys, table, fragility=fragility, simulation=FIXED)[
            "outcomes"
        ]
        assert outcomes["travel_time_ratio"]["mean"] == pytest.approx(2.5)
        assert outcomes["repair_days"]["mean"] == 40


def test_a_shakemap_decides_the_bridges_that_are_not_listed(tmp_path, capsys):
    (tmp_path / "grid.xml").write_text(GRID.format("PSA10", "g", *[0.45 * LARGER_OVER_AVERAGE] * 4))
    flags = "--shakemap", tmp_path / "grid.xml", "--realisations", 500
    found = scenario(tmp_path, capsys, "bridge_id,damage\n07 A,none", *flags)
    assert found["bridges"][0]["probabilities"] == [1, 0, 0, 0, 0]
    assert sum(found["bridges"][1]["probabilities"][3:]) == pytest.approx(0.5)
    assert found["outcomes"]["bridges_extensive"]["mean"] == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("bridge_id,damage\nb9,closed", "the study has no bridge b9"),
        ("bridge_id,damage\nb2,wobbly", "unknown damage label 'wobbly'"),
        ("bridge_id,damage\n07 A,1\n7a,2", "is repeated"),
        ("bridge_id,days\nb2,-1", "days"),
        ("road,damage\nmain,closed", "bridge_id"),
    ],
)
def test_a_wrong_list_is_explained(table, message, tmp_path, capsys):
    study = write_study(tmp_path, TWO_ROADS | {"damage.csv": table})
    code, _, errors = command(capsys, "scenario", study, "--damage", tmp_path / "damage.csv")
    assert (code, message in errors, "damage.csv" in errors) == (2, True, True)


def test_a_saved_list_reads_back(tmp_path):
    reports = {"=1+1": Report(2, True, 3.5), "b": Report(), "c": Report(closed=True)}
    (tmp_path / "list.csv").write_text(reports_csv(reports))
    assert read_reports(tmp_path / "list.csv", list(reports))[0] == reports


def test_each_family_takes_its_own_intensity_and_the_bridges_their_mean(tmp_path, capsys):
    grid = GRID.format("PSA10", "g", *["0.9 0.6"] * 4).replace(
        "<grid_data>", '<grid_field index="4" name="PGA" units="g"/><grid_data>'
    )
    files = {"bridges.csv": "bridge_id,lon,lat,class,spans\nb,-118,34,HWB28,2", "grid.xml": grid}
    weights = {"fragility": {"hazus": 1, "shinozuka": 3, "hazus-northridge": 0}}
    study = write_study(tmp_path, TWO_TOWNS | files, alternatives=weights)
    flags = "--shakemap", tmp_path / "grid.xml", "--no-uncertainty", "--realisations", 2000
    found = command_json(capsys, "scenario", study, *flags)
    hazus = norm.cdf(np.log(0.9 / 1.146 / np.array([0.8, 1.0, 1.2, 1.7])) / 0.4)
    shinozuka = norm.cdf(np.log(0.6 / np.array([0.72, 0.92, 1.51, 3.26])) / 0.78)
    by_name = {family["name"]: family["at_least"] for family in found["families"]}
    assert by_name["hazus"] == pytest.approx(hazus, rel=1e-4)
    assert by_name["shinozuka"] == pytest.approx(shinozuka, rel=1e-4)
    damaged = (hazus[0] + 3 * shinozuka[0]) / 4
    assert found["bridges"][0]["probabilities"][0] == pytest.approx(1 - damaged, rel=1e-4)
    assert found["outcomes"]["bridges_damaged"]["mean"] == pytest.approx(damaged, abs=0.04)


def test_a_blank_damage_is_named_and_a_stray_full_stop_is_not_a_fault(tmp_path):
    (file := tmp_path / "damage.csv").write_text("bridge_id,damage\na,Closed.\nb,\n")
    assert list(read_reports(file, ["a", "b"])[0]) == ["a"]
    reports, notes = read_reports(file, ["a", "b"], skips_blanks=False)
    assert (reports["a"].closed, reports["b"].state) == (True, 0)
    assert notes == ["damage.csv, row 3: no damage is given, so it is taken as none."]


def test_the_cost_so_far_grows_by_the_day_until_each_bridge_reopens(tmp_path):
    bridges = f"bridge_id,lon,lat,link_id,daily_traffic,detour_km,{CURVE}\n"
    bridges += "a,-118,34,main,,,.2,.3,.45,.7,.6\nlane,-118,34.01,,1000,25,.2,.3,.45,.7,.6\n"
    sections = {"money": {"value_of_time": 20}, "simulation": FIXED}
    study = make_study(tmp_path, TWO_ROADS | {"bridges.csv": bridges}, **sections)
    reports = {"a": Report(0, True, 10), "lane": Report(0, True, 20)}
    outcomes = EventDamage.of_reports(earthquakes_of(study), reports, None).realise()
    SideBySide(outcomes).solve(0, None, Progress())
    main, lane = 3000 / 0.085 * 15 / 60 * 20, 1000 * (25 / 50 * 20 + 25 * 0.348)
    for day, closed, cost in (
        (0, 2, main + lane),
        (3, 2, 4 * (main + lane)),
        (14, 1, 10 * main + 15 * lane),
        (30, 0, 10 * main + 20 * lane),
    ):
        found = outcomes.standing(day)
        assert found["closed"].mean() == closed
        assert found["delay_so_far"].mean() == pytest.approx(cost, rel=1e-6)
    assert standing_figures(outcomes, 30)["Delay, through day 30"] == ("$2.1m", "")


def test_a_mean_that_rare_outcomes_make_says_so(tmp_path):
    bridges = f"bridge_id,lon,lat,link_id,{CURVE}\na,-118,34,main,1.5,1.5,1.5,1.5,.6\n"
    earthquakes = earthquakes_of(make_study(tmp_path, TWO_ROADS | {"bridges.csv": bridges}))
    (tmp_path / "grid.xml").write_text(GRID.format("PSA10", "g", *[0.45] * 4))
    outcomes = EventDamage.of_shakemap(earthquakes, tmp_path / "grid.xml", False, None).realise(
        2000
    )
    mean, range_ = standing_figures(outcomes)["Cost so far: repairs"]
    assert (mean != "$0", range_) == (True, "on average, but usually $0")
    outcomes.solve_standing(Progress())  # of the first few realisations
    assert standing_figures(outcomes)["Delay, first day"][0].startswith("Roughly $")
