"""One bridge's closure, chance of closing and benefits, against networkx and closed forms."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from riskcore.charts import bridge_card as figures
from riskcore.inputs.access.gazetteer import district
from riskcore.inputs.load import load_draft
from riskcore.results.case_results import results_of
from riskcore.results.closure import closure_of
from riskcore.results.one_bridge import (
    chance_of_closing,
    class_source,
    evaluator_in_view,
    option_benefits,
)
from riskcore.risk.estimate import estimate
from riskcore.simulation.simulate import simulate
from riskcore.simulation.traffic import traffic_of
from riskcore.study.document import read_spec
from riskcore.study.edits import with_values
from riskcore.study.schema import Case
from riskcore.study.sliders import parse_settings
from tests.cases import CURVE, THREE_OPTIONS, TWO_TOWNS, grid_town, make_study, write_study

MEDIANS, RATES, SHAKING = np.array([0.2, 0.3, 0.45, 0.7]), np.array([0.02, 0.002]), [0.15, 0.6]


def graph_of(roads, minutes, without=()):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(roads.node_count))
    for link in set(range(roads.link_count)) - set(without):
        graph.add_edge(roads.tail[link], roads.head[link], weight=minutes[link])
    return graph


def quickest(graph, start, end):
    return nx.single_source_dijkstra_path_length(graph, start).get(end, np.inf)


@pytest.mark.parametrize("seed", [0, 1])
def test_every_bridges_detour_is_networkxs_quickest_route(tmp_path, seed):
    study = make_study(tmp_path, grid_town(4, seed), simulation={"gap": 1e-6})
    roads, intact = study.network.roads, traffic_of(study).intact
    for bridge in range(len(study.assets)):
        closure = closure_of(study, bridge)
        detour, own = closure.detour, study.assets.served[study.assets.serving == bridge]
        usual = quickest(graph_of(roads, intact.travel_min), detour.start, detour.end)
        instead = quickest(graph_of(roads, closure.travel_min, own), detour.start, detour.end)
        assert detour.usual_min == pytest.approx(usual, abs=0.021)
        assert detour.instead_min == pytest.approx(instead)
        assert np.isin(detour.usual, own).any()
        assert (detour.instead is None) == (closure.lost_trips > 0)
        for route in (detour.usual, detour.instead):
            if route is not None:
                assert [detour.start, *roads.head[route]] == [*roads.tail[route], detour.end]
        assert closure.trips_from.sum() == pytest.approx(intact.flow_vph[own].sum())


def test_who_depends_on_a_bridge_and_what_they_lose(tmp_path):
    """West and Mid cross it to East. The way round is 9 minutes longer, and nothing is crowded."""
    files = {
        "nodes.csv": "node_id,lon,lat,name\nW,-118.2,34,West\nM,-118.1,34,Mid\nP,-118.05,34,\n"
        "E,-118,34,East\nN,-118.05,34.05,\nQ,-118.05,33.95,\n",
        "links.csv": "link_id,from_node,to_node,capacity_vph,free_flow_min,two_way\n"
        "a,W,M,1e5,5,true\nb,M,P,1e5,2,true\nc,P,E,1e5,2,true\nd,M,N,1e5,6,true\n"
        "e,N,E,1e5,7,true\nf,M,Q,1e5,20,true\ng,Q,E,1e5,20,true\n",
        "demand.csv": "origin,destination,trips\nW,E,300\nM,E,100\nW,M,50\nE,W,20\n",
        "bridges.csv": "bridge_id,lon,lat,link_id,other_links,class\n"
        "long,-118.06,34,b,c,HWB5\nidle,-118.07,33.98,f,,HWB5\n",
        "places.csv": "name,kind,lon,lat\nGeneral,hospital,-118,34\n",
    }
    study = make_study(tmp_path, files, places={"file": "places.csv", "within_min": 15})
    closure = closure_of(study, 0)
    assert dict(zip(study.zones.names, closure.trips_from, strict=True)) == pytest.approx(
        {"West": 300, "Mid": 100, "East": 20}
    )
    assert closure.added_min == pytest.approx(9, rel=1e-4)
    assert closure.simple_hours == pytest.approx(420 / 0.085 * 9 / 60, rel=1e-4)
    said = " ".join(figures.closure_words(study, 0, closure))
    assert "350 trips could no longer reach any hospital in time, above all from West" in said
    assert figures.origins_table(study, closure).iloc[0].tolist() == ["West", "300", "71%"]

    idle = closure_of(study, 1)
    assert not idle.has_traffic
    assert (idle.detour.usual_min, idle.detour.instead_min) == pytest.approx((40, 4), rel=1e-4)
    assert "nearest junctions" in figures.detour_words(study, idle)


def reaching(median):
    return RATES @ stats.norm.cdf(np.log(np.divide(SHAKING, median)) / 0.6)


def test_the_chance_of_closing_and_the_options_worth_on_one_bridge(tmp_path):
    files = TWO_TOWNS | {
        "bridges.csv": f"bridge_id,lon,lat,replacement_cost,{CURVE}\nb1,-118,34,1e6,0.2,0.3,0.45,0.7,0.6\n",
        "events.csv": "event_id,annual_rate,bridge_id,intensity\na,0.02,b1,0.15\nb,0.002,b1,0.6\n",
    }
    sections = {"hazard": {"events": "events.csv"}, "fragility": {"preset": "miller"}}
    study = make_study(tmp_path / "study", files, (), **sections)
    run = simulate(study, tmp_path / "run", samples=4000)
    closing = chance_of_closing(estimate(run), 0)
    assert closing.can_close
    assert closing.chance.standard_error < 0.06 * closing.chance.value
    assert closing.chance.value == pytest.approx(
        1 - np.exp(-50 * reaching(0.45)), abs=3.5 * closing.chance.standard_error
    )

    def repairs(factor):
        return np.diff([0, 0.03, 0.08, 0.25, 1]) @ [reaching(factor * m) for m in MEDIANS]

    spec = with_values(study.spec, {("retrofit", "option"): THREE_OPTIONS})
    results = results_of(run, spec, Case(name="Now", measure="repair_cost"))
    benefits = option_benefits(results, evaluator_in_view(results, for_goal=False), 0)
    for benefit, factor in zip(benefits, (1.2, 1.5, 2), strict=True):
        removed = benefit.assessment.share_removed
        assert removed.standard_error < 0.05
        assert removed.value == pytest.approx(
            1 - repairs(factor) / repairs(1), abs=3.5 * removed.standard_error
        )
    assert len(figures.options_table(benefits, "$")) == 3
    assert figures.by_model_table(benefits).empty


def test_a_road_that_no_damage_closes_is_not_called_safe(town_run):
    part_open = parse_settings(["alternative.capacity=wang-jia"])
    ids, found = town_run.study.assets.ids, estimate(town_run, part_open)
    spur, other = (chance_of_closing(found, bridge) for bridge in (len(ids) - 1, 0))
    assert (spur.can_close, other.can_close) == (True, False)
    assert other.chance.value == pytest.approx(found.damage(3, given=False).probability[0], 1e-4)
    assert "extensive damage or worse" in figures.closing_words(other)


def test_each_class_says_where_it_came_from(tmp_path):
    built = "-118,34,1960,1,2,3,20,60"
    files = TWO_TOWNS | {
        "bridges.csv": "bridge_id,lon,lat,year_built,material,design,spans,max_span_m,length_m,class\n"
        + "".join(f"{name},{built},{'HWB8' if name == 'b' else ''}\n" for name in "abcde"),
        "fema.csv": "bridge_id,class\nC,HWB10\n",
    }
    edits = {"d": {"class": "HWB3"}, "e": {"medians_g": [1, 2, 3, 4], "beta": 0.5}}
    write_study(tmp_path, files, bridges={"classes": "fema.csv"}, fragility={"bridges": edits})
    draft = load_draft(read_spec(tmp_path / "study.toml"), tmp_path)
    wanted = ("Hazus's rules", "in bridges.csv", "in fema.csv", "set for this", "of its own")
    for bridge, words in enumerate(wanted):
        assert words in class_source(draft.bridges, bridge, draft)


def test_a_zone_with_no_name_goes_by_where_it_lies():
    assert district(-122.676, 45.52) == "central Portland"
    assert district(-122.63, 45.555) == "north-east Portland"
    assert district(-140, 30) == ""


def test_both_routes_join_the_same_junctions_where_connectors_reach_several(tmp_path):
    """Zone Y's connectors reach both B and C, so its trips could end at either."""
    files = {
        "nodes.csv": "node_id,lon,lat,through\nX,-118.101,34,false\nY,-117.999,34,false\n"
        "A,-118.1,34,true\nB,-118,34,true\nC,-118,34.03,true\n",
        "links.csv": "link_id,from_node,to_node,capacity_vph,free_flow_min,two_way,connector\n"
        "a,A,B,9000,5,true,false\nb,A,C,9000,7,true,false\nc,C,B,9000,3,true,false\n"
        "x,X,A,9000,0,true,true\ny,Y,B,9000,0,true,true\nz,Y,C,9000,0,true,true\n",
        "demand.csv": "origin,destination,trips\nX,Y,100\n",
        "bridges.csv": "bridge_id,lon,lat,link_id,class\nb1,-118.05,34,a,HWB5\n",
    }
    study = make_study(tmp_path, files)
    detour = closure_of(study, 0).detour
    assert study.network.nodes["node_id"].iloc[[detour.start, detour.end]].tolist() == ["A", "B"]
    assert (detour.usual_min, detour.instead_min) == pytest.approx((5, 10), rel=1e-4)
