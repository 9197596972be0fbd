"""The order of repair, against every order."""

from functools import cache
from itertools import permutations

import numpy as np
import pytest

from riskcore.inputs.fragility.reports import Report
from riskcore.results.event import EventDamage
from riskcore.results.repairs import BEST, BUSIEST, repair_order
from riskcore.scenario.sequencing import Sequencer
from riskcore.simulation.earthquakes import earthquakes_of
from riskcore.simulation.progress import Progress
from riskcore.simulation.traffic import traffic_of
from tests.cases import CURVE, FIXED, TWO_TOWNS, command_json, grid_town, make_study, write_study


def lost_under(order, days, crews, loss):
    free, finish = [0.0] * crews, {}
    for job in order:
        crew = free.index(min(free))
        free[crew] = finish[job] = free[crew] + days[job]
    ends = [0, *sorted(finish.values())]
    undone = (frozenset(job for job in order if finish[job] >= end) for end in ends[1:])
    return sum(span * loss(own) for span, own in zip(np.diff(ends), undone, strict=True))


@pytest.mark.parametrize("seed", range(12))
def test_the_search_comes_within_2_percent_of_the_best_order(seed):
    """Trips that each have two ways, over bridges in series."""
    rng, crews = np.random.default_rng(seed), 1 + seed % 3
    days = rng.choice([3, 75, 230], 7) * rng.uniform(0.5, 2, 7)
    ways = [[set(rng.choice(7, rng.integers(1, 4)).tolist()) for _ in "ab"] for _ in range(8)]
    trips = rng.lognormal(0, 1, 8)

    @cache
    def loss(undone):
        return trips @ [bool(a & undone) * (1 + 9 * bool(b & undone)) for a, b in ways]

    search = Sequencer(days, np.zeros(7, bool), crews, loss)
    found = search.best(search.jobs, [(job,) for job in range(7)], 1500)
    least = min(lost_under(order, days, crews, loss) for order in permutations(range(7)))
    assert lost_under(found, days, crews, loss) <= 1.02 * least


@pytest.mark.parametrize("crews", [1, 2])
def test_a_towns_order_is_within_2_percent_of_the_best(crews, tmp_path):
    study = make_study(tmp_path, grid_town(3), fragility={"preset": "miller"})
    ids, traffic = study.assets.ids[-7:], traffic_of(study)
    reports = {name: Report(3 + number % 2) for number, name in enumerate(ids)}
    damage = EventDamage.of_reports(earthquakes_of(study), reports, None)
    found = repair_order(damage, crews, Progress())
    days = dict(
        zip(found.jobs["bridge_id"], found.jobs["finish"] - found.jobs["start"], strict=True)
    )

    @cache
    def loss(undone):
        (inputs,) = traffic.inputs(4 * np.isin(study.assets.ids, list(undone))[None])
        return traffic.solve_day(inputs)[0].hours

    own = lost_under(list(days), days, crews, loss)
    assert own <= 1.02 * min(lost_under(order, days, crews, loss) for order in permutations(ids))
    flow = dict(zip(study.assets.ids, traffic.bridge_flow_vph, strict=True))
    busiest = lost_under(sorted(ids, key=flow.get, reverse=True), days, crews, loss)
    assert found.totals["hours"][[BEST, BUSIEST]].tolist() == pytest.approx([own, busiest])
    assert own < 0.95 * busiest


def test_the_way_to_a_hospital_goes_before_a_busier_road(tmp_path, capsys):
    files = {
        "nodes.csv": TWO_TOWNS["nodes.csv"] + "C,-118.1,34.1\n",
        "links.csv": TWO_TOWNS["links.csv"] + "long,A,B,9000,12,true,\nspur,A,C,2000,5,true,\n",
        "demand.csv": TWO_TOWNS["demand.csv"] + "A,C,1\nC,A,1\n",
        "bridges.csv": f"bridge_id,lon,lat,link_id,{CURVE}\nbusy,-118,34,main,.2,.3,.45,.7,.6\n"
        "quiet,-118.1,34.05,spur,.2,.3,.45,.7,.6\nfixed,-118,34.001,main,.2,.3,.45,.7,.6\n",
        "places.csv": "name,kind,lon,lat\nGeneral,hospital,-118.1,34.1\n",
        "found.csv": "bridge_id,damage,days\nbusy,closed,\nquiet,closed,\nfixed,slight,4",
    }
    study = write_study(tmp_path, files, places={"file": "places.csv"}, simulation=FIXED)
    flags = "--damage", tmp_path / "found.csv", "--crews", 1
    found = command_json(capsys, "scenario", study, *flags)
    jobs = [(job["id"], job["crew"]) for job in found["repairs"]]
    assert jobs == [("quiet", 1), ("busy", 1), ("fixed", 0)]
    people = {row["order"]: row["people"] for row in found["repair_totals"]}
    assert people[BUSIEST] == pytest.approx(2 * people[BEST])
    assert people[BEST] > 0
