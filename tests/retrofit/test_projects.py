"""Projects: how retrofits are bundled, and the rules that every plan and programme keeps."""

import numpy as np
import pytest

from riskcore.inputs.options import build_options
from riskcore.results.asking import ask
from riskcore.results.decision import draft_of
from riskcore.retrofit.projects import bundles, least_project
from riskcore.simulation.progress import Progress
from riskcore.study.edits import with_values
from tests.cases import CURVE, make_study

# Main Street runs from A to D, with a side road at B. No road joins or leaves it at C.
STREETS = {
    "nodes.csv": "node_id,lon,lat\nA,-118.1,34\nB,-118.08,34\nC,-118.0,34\nD,-117.9,34\nE,-118.08,34.05\n",
    "links.csv": "link_id,from_node,to_node,capacity_vph,free_flow_min,two_way,name\n"
    "ab,A,B,2000,2,true,Main\nbc,B,C,2000,6,true,Main\ncd,C,D,2000,8,true,Main\nbe,B,E,2000,5,true,Side\n",
    "demand.csv": "origin,destination,trips\nA,D,500\nD,E,500\nE,A,500\n",
    "bridges.csv": f"bridge_id,lon,lat,link_id,owner,{CURVE}\n"
    + "".join(
        f"{row},0.2,0.3,0.45,0.7,0.6\n"
        for row in (
            "west,-118.085,34,ab,state",
            "middle,-118.075,34,bc,state",
            "far,-117.91,34,cd,state",
            "side,-118.08,34.03,be,city",
        )
    ),
}


@pytest.mark.parametrize(
    ("least", "bundle_km", "owner", "expected"),
    [
        (0, 2, "city", ["far middle", "side", "west"]),  # these two help only together
        (10, 2, "city", ["far middle west", "side"]),  # a neighbour on the road joins
        (2, 2, "city", ["far middle", "side", "west"]),  # unless that makes it too large
        (10, 2, "state", ["far middle west", "side"]),
        (11, 2, "state", ["far middle side west"]),  # a small job joins on any road
        (11, 2, "city", ["far middle west", "side"]),  # but only its own owner's
        (11, 0, "state", ["far middle", "side", "west"]),
    ],
)
def test_bundles(tmp_path, least, bundle_km, owner, expected):
    files = STREETS | {"bridges.csv": STREETS["bridges.csv"].replace("city", owner)}
    rules = {"option": [{"name": "Wrap", "cost": 10, "median_factor": 2}], "bundle_km": bundle_km}
    study = make_study(tmp_path, files, retrofit=rules)
    options = build_options(study.spec.retrofit, study.assets, study.spec.money)
    found = bundles(study, options, np.ones(4, int), least)
    assert sorted(" ".join(sorted(np.array(study.assets.ids)[own])) for own in found) == expected


@pytest.mark.parametrize("seed", range(4))
def test_any_programme_keeps_its_money_its_least_size_and_its_limit(town_run, seed):
    rng = np.random.default_rng(seed)
    least, most, years = rng.choice([3e5, 9e5]), int(rng.integers(1, 4)), int(rng.integers(2, 5))
    rules = {("retrofit", "least_project"): least, ("retrofit", "projects_a_year"): most}
    spec, budget = with_values(town_run.study.spec, rules), rng.uniform(3e6, 8e6)
    results = ask(town_run, spec=spec, goal="delay_hours", budget=budget, years=years)
    decision = draft_of(results, Progress())
    assert min(project.cost for _, project in decision.projects) >= least
    assert max(len(year.projects) for year in decision.years) <= most
    spent = np.cumsum([year.cost for year in decision.years])
    assert (spent <= budget / years * np.arange(1, years + 1) + 1e-3).all()
    assert spent[-1] == pytest.approx(decision.assessment.cost)
    assert not decision.breaches
    assert not decision.is_by_hand


def test_by_default_no_project_is_tiny_and_the_years_are_even(town_run):
    decision = draft_of(ask(town_run, goal="delay_hours", budget=1e7, years=4), Progress())
    counts = [len(year.projects) for year in decision.years]
    assert least_project(decision.options, 1e7) == 2e5
    assert min(project.cost for _, project in decision.projects) >= 2e5
    assert 1 < max(counts) <= np.ceil(1.5 * sum(counts) / 4)
    for year in decision.years:
        worth = [project.worth for project in year.projects]
        assert worth == sorted(worth, reverse=True)
