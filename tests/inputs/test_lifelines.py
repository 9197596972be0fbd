"""Lifeline routes: the bridges that each needs, how often it closes, and its plans."""

import itertools

import numpy as np
import pytest
from scipy.stats import norm

from riskcore import InputError
from riskcore.inputs.options import build_options
from riskcore.report.place_chapters import place_chapters, subjects
from riskcore.results.case_results import results_of
from riskcore.retrofit.evaluator import PlanEvaluator
from riskcore.retrofit.paired_samples import paired_samples_of
from riskcore.retrofit.planner import Planner
from riskcore.risk.estimate import estimate
from riskcore.simulation.fingerprints import fingerprint
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import load_run
from riskcore.study.schema import Case, RetrofitSpec
from tests.cases import CURVE, make_study

# Highway 9 runs east from A to C. Mill Road crosses over it, and a bypass goes round by N.
ROADS = {
    "nodes.csv": "node_id,lon,lat\nA,-118.1,34\nB,-118,34\nC,-117.9,34\nN,-118.05,34.05\n"
    "S,-118.05,33.95\n",
    "links.csv": "link_id,from_node,to_node,capacity_vph,free_flow_min,two_way,name\n"
    "ab,A,B,4000,6,true,Highway 9\nbc,B,C,4000,6,true,Highway 9\nan,A,N,900,9,true,Bypass\n"
    "nc,N,C,900,15,true,Bypass\nns,N,S,900,9,true,Mill Road\n",
    "demand.csv": "origin,destination,trips\nA,C,500\nS,C,100\n",
}
BRIDGES = {  # lon, lat, carries, crosses, median of extensive damage
    **{
        f"on{i}": (-118.09 + 0.035 * i + 0.015 * (i == 1), 34, "Highway 9", "Creek", 0.6 + i / 10)
        for i in range(5)
    },
    "mill": (-118.05, 34, "Mill Road", "Highway 9", 0.7),
    "farm": (-117.92, 34, "Farm Lane", "Highway 9", 0.5),  # on no modelled road
    "bypass": (-118.075, 34.025, "Bypass", "Creek", 0.3),
}
NEEDED = [name for name in BRIDGES if name != "bypass"]
EVENTS = ((0.02, 0.25), (0.004, 0.6))  # rate, intensity


def corridor(folder, beta=0.6, events=EVENTS, **route):
    rows = (
        f"{name},{lon},{lat},{carries},{crosses},{m / 4},{m / 2},{m},{2 * m},{beta}\n"
        for name, (lon, lat, carries, crosses, m) in BRIDGES.items()
    )
    shaking = (f"e{g},{rate},{name},{g}\n" for rate, g in events for name in BRIDGES)
    files = ROADS | {
        "bridges.csv": f"bridge_id,lon,lat,route,crosses,{CURVE}\n" + "".join(rows),
        "events.csv": "event_id,annual_rate,bridge_id,intensity\n" + "".join(shaking),
    }
    routes = [{"name": "Nine"} | route] if route else []
    return make_study(folder, files, (), hazard={"events": "events.csv"}, lifeline=routes)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lifeline")
    simulate(corridor(folder / "study", road="Highway 9"), folder / "run", samples=4000)
    return folder


@pytest.mark.parametrize(
    "route",
    [
        {"road": "hwy 9"},
        {"from": "A", "to": "C"},
        {"from": "-118.101, 34.001", "to": "-117.9, 34.002", "via": ["B"]},
        {"links": ["ab", "bc"]},
    ],
)
def test_a_route_needs_the_bridges_on_it_and_over_it(tmp_path, route):
    study = corridor(tmp_path, **route)
    (lifeline,) = study.lifelines
    assert (sorted(lifeline.on), sorted(lifeline.over)) == (NEEDED[:5], ["farm", "mill"])
    assert "farm" in study.assets.off_network
    assert not study.assets.is_transit.any()


def test_a_route_keeps_to_its_places_its_road_and_its_edits(tmp_path):
    for route in ({"via": ["N"]}, {"road": "Bypass"}):
        study = corridor(tmp_path, **{"from": "A", "to": "C"} | route)
        assert (study.lifelines[0].on, study.lifelines[0].over) == (("bypass",), ())
    assert fingerprint(study) == fingerprint(corridor(tmp_path))  # so a run serves it
    edits = {"leave_out": ["farm", "on0"], "on": ["bypass"]}
    (lifeline,) = corridor(tmp_path, road="Highway 9", **edits).lifelines
    assert (sorted(lifeline.on), lifeline.over) == (["bypass", *NEEDED[1:5]], ("mill",))


@pytest.mark.parametrize(
    ("route", "said"),
    [
        ({"road": "Highway 19"}, "no road 'Highway 19'. Did you mean 'Highway 9'"),
        ({"from": "A"}, "give both from and to"),
        ({"from": "A", "to": "A"}, "starts where it ends"),
        ({"from": "A", "to": "Nowhere"}, "no node 'Nowhere'"),
        ({"on": ["b9"]}, "places no bridge b9"),
        ({"links": ["zz"]}, "no link zz"),
        ({"fails_at": "slight"}, "it has no route"),
    ],
)
def test_a_faulty_route_is_named(tmp_path, route, said):
    with pytest.raises(InputError, match=f"lifeline 'Nine'.*({said})"):
        corridor(tmp_path, **route)


def closing_rate(factors):
    """The closed form for bridges in series, whose medians are raised by these factors."""
    medians = np.array([BRIDGES[name][-1] for name in NEEDED]) * factors
    return sum(rate * (1 - norm.sf(np.log(g / medians) / 0.6).prod()) for rate, g in EVENTS)


def test_the_rate_of_closing_and_the_ranking_match_the_closed_form(folder):
    run = load_run(folder / "run")
    assert fingerprint(run.study) == fingerprint(corridor(folder / "study", road="Highway 9"))
    results = results_of(run, run.study.spec, Case(name="x", measure="lifeline:Nine", level=1))
    found, ranking = results.estimate, results.ranking.preview
    assert abs(found.annual_rate - closing_rate(1)) < 3 * found.point.standard_error[0]
    assert found.point.variation[0] < 0.05
    factor = found.weights.what_if.retrofit_factor
    for bridge, removed, error in zip(
        ranking.bridge, ranking.reduction, ranking.standard_error, strict=True
    ):
        alone = np.where(np.array(NEEDED) == run.study.assets.ids[bridge], factor, 1)
        assert abs(removed - (closing_rate(1) - closing_rate(alone))) <= 4 * error + 1e-12
    ((chapter, table),) = place_chapters(results, 300)
    assert chapter.headline == "What closes Nine"  # after the report's chapter on how often
    assert subjects(results)["lifeline:Nine"](300).chapter.headline.endswith(
        " years (under every model), Nine is closed"
    )
    assert table.iloc[0, 1:3].tolist() == ["farm", "over it"]


def planner_of(run, factor):
    rule = {"name": "Strong", "cost": 1, "median_factor": factor}
    options = build_options(
        RetrofitSpec.model_validate({"option": [rule]}), run.study.assets, run.study.spec.money
    )
    return Planner(PlanEvaluator(paired_samples_of(run, "lifeline:Nine"), options))


def test_each_budgets_plan_is_near_the_best_of_all_by_the_closed_form(folder):
    run = load_run(folder / "run")
    planner, order = planner_of(run, 2), [run.study.assets.ids.index(name) for name in NEEDED]
    plans = np.array(list(itertools.product((0, 1), repeat=len(NEEDED))))
    removed = closing_rate(1) - np.array([closing_rate(1 + plan) for plan in plans])
    for budget in (2, 4, 7):
        chosen = planner.best(budget).plan[order]
        best = removed[plans.sum(axis=1) <= budget].max()
        assert closing_rate(1) - closing_rate(1 + chosen) > 0.95 * best


def test_the_search_finds_a_whole_corridor_whose_bridges_help_only_together(tmp_path):
    """One earthquake fells all seven for certain, so any six retrofits are worth nothing."""
    study = corridor(tmp_path / "study", beta=0.05, events=[(0.01, 2)], road="Highway 9")
    run = simulate(study, tmp_path / "run", samples=200)
    assert estimate(run, measure="lifeline:Nine", threshold=0).annual_rate == pytest.approx(
        0.01, rel=0.2
    )
    planner = planner_of(run, 10)
    assert not planner.best(6).plan.any()
    whole = planner.best(8)
    assert sorted(np.array(study.assets.ids)[whole.plan > 0]) == sorted(NEEDED)
    assert whole.share_removed.value == pytest.approx(1)
