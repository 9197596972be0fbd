import pytest

from riskcore import InputError
from riskcore._files import ASSETS
from riskcore.inputs.load import load_study
from riskcore.inputs.network import load_network
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec
from tests.cases import COAST, SHARED, TWO_TOWNS, grid_town, make_study, needs_shared, warnings_of
from tests.inputs.test_loading import served
from tests.readers.samples import OSM

# Route 91 passes over route 57 with no junction; a frontage road runs 20 m north of route 91.
CROSSING = {
    "nodes.csv": "node_id,lon,lat\nW,-118.01,34\nE,-117.99,34\nS,-118,33.99\nN,-118,34.01\nw,-118.01,34.0002\ne,-118.001,34.0002\n",
    "links.csv": "link_id,from_node,to_node,capacity_vph,free_flow_min,two_way,route,name\n"
    "91,W,E,900,2,true,CA 91,\n57,S,N,900,2,true,,SR-57 Orange Freeway\nfront,w,e,900,2,true,,Frontage Rd\n",
    "demand.csv": "origin,destination,trips\nW,E,500\n",
    "bridges.csv": "bridge_id,lon,lat,class,route,crosses\nover,-118,34.0001,HWB8,91,ROUTE 57\n"
    "creek,-118.005,34.0002,HWB8,91; SR 91,CREEK\nlocal,-118,34.005,HWB8,5TH ST,ROUTE 57\nplain,-118.006,34.0002,HWB8,,\n",
}


def test_bridges_snap_by_route_and_may_also_close_what_they_cross(tmp_path):
    def links(study):
        return {name: sorted(set(ids)) for name, ids in served(study).items()}

    study = make_study(tmp_path, CROSSING)
    assert links(study) == {"over": ["91"], "creek": ["91"], "plain": ["front"], "local": []}
    assert study.assets.matches["left_out"]["local"].startswith("crosses the network, but")
    both = links(make_study(tmp_path, CROSSING, bridges={"close_crossed_roads": True}))
    assert (both["over"], both["local"], both["creek"]) == (["57", "91"], ["57"], ["91"])


def test_every_problem_comes_at_once_with_its_place(tmp_path):
    files = TWO_TOWNS | {
        "links.csv": "link_id,from_node,to_node,capacity_vph,free_flow_min\na,A,B,0,5\na,B,Z,,5\n",
        "demand.csv": "origin,destination,trips\nA,B,many\nQ,B,1\n",
        "bridges.csv": "bridge_id,lon,lat\nb,34,-118\n",
    }
    with pytest.raises(InputError) as raised:
        make_study(tmp_path, files)
    causes = [
        "capacity_vph is '0'",
        "repeated link_id a",
        "row 3: no capacity_vph",
        "no node Z",
        "'many'",
        "no node Q",
        "Swap",
    ]
    problems = raised.value.problems
    assert [any(cause in problem for problem in problems) for cause in causes] == [True] * 7
    assert problems[0].points == [[-118.1, 34.0], [-117.9, 34.0]]


def changed(name, old, new):
    return {"files": TWO_TOWNS | {name: TWO_TOWNS[name].replace(old, new)}}


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        (changed("links.csv", ",10,", ",600,"), "typical speed of 1.84 km/h"),
        (changed("demand.csv", "1500", "15000"), "would fill 750.0%"),
        (changed("nodes.csv", "34.0\nB", "34.0\nX,0,0\nB"), "node X: over 500 km"),
        ({"files": CROSSING}, "No road joins 2 islands"),
        ({"faults": [COAST | {"trace": [[34.1, -18.5], [34.0, -18.1]]}]}, "is [lon, lat]"),
    ],
)
def test_what_suggests_a_mistake_is_a_warning(changes, warning, tmp_path):
    assert warning in warnings_of(tmp_path, **changes)


def test_bridges_nowhere_near_get_the_likely_cause(tmp_path):
    italy = {"nodes.csv": "node_id,lon,lat\nA,10,45\nB,10.2,45\n"}
    for place, remedy in (
        ("45,10.1", "Swap longitude"),
        ("-10.1,45", "West longitudes"),
        ("20,50", "km away"),
    ):
        with pytest.raises(InputError, match=remedy):
            make_study(
                tmp_path, TWO_TOWNS | italy | {"bridges.csv": f"bridge_id,lon,lat\nb,{place}\n"}
            )


def without_demand(tmp_path, files, **network):
    study = make_study(tmp_path, files, network=network)
    text = (tmp_path / "study.toml").read_text()
    (tmp_path / "study.toml").write_text(text.replace('demand = "demand.csv"\n', ""))
    assert not study.network.synthetic
    return load_study(tmp_path)


def test_estimated_trips_are_labelled(tmp_path):
    study = without_demand(tmp_path, grid_town())
    assert study.network.synthetic
    assert sum("The demand is synthetic" in warning for warning in study.warnings) == 1


def test_the_factor_turns_demand_into_trips_per_hour(tmp_path):
    assert make_study(tmp_path, network={"demand_factor": 0.1}).network.demand.trips.tolist() == [
        150,
        150,
    ]


def test_a_raster_gives_vs30_where_the_file_has_none(tmp_path):
    files = TWO_TOWNS | {
        "vs30.asc": "ncols 2\nnrows 1\nxllcorner -118.1\nyllcorner 33.98\ncellsize 0.05\n250 300\n",
        "bridges.csv": "bridge_id,lon,lat,class,vs30\na,-118.07,34,8,\nb,-118.02,34,8,700\nc,-117.95,34,8,\n",
    }
    study = make_study(tmp_path, files, hazard={"vs30_file": "vs30.asc"})
    assert study.assets.vs30.tolist() == [250, 700, 400]
    assert "no Vs30 in m/s at bridge c" in study.warnings[0]


def test_the_templates_make_a_study(tmp_path):
    files = {file.name: file.read_text() for file in (ASSETS / "templates").iterdir()}
    study = make_study(tmp_path, files, [], hazard={"faults": "faults.csv"})
    assert study.assets.table["class"].tolist() == ["HWB10", "HWB10", ""]
    (about_a_file,) = (warning for warning in study.warnings if ".csv" in warning)
    assert about_a_file.startswith("bridges.csv does not tell one column from several")


@needs_shared
def test_an_extract_an_inventory_and_a_fault_file_make_a_study(tmp_path):
    data = SHARED / "data"
    (tmp_path / "bridges.csv").write_text("bridge_id,lon,lat\nsome,-122.2470324,37.8238928\n")
    (tmp_path / "study.toml").write_text(
        f"[network]\nlinks = '{data}/networks/osm/piedmont.graphml'\n[bridges]\nfile = 'bridges.csv'\n"
        f"[hazard]\nfaults = '{data}/faults/gem_active_faults.geojson.zip'\nmax_distance_km = 30\n"
    )
    with pytest.raises(InputError, match="a default slip rate"):  # GEM has none for California
        load_study(tmp_path)
    with (tmp_path / "study.toml").open("a") as file:
        file.write("defaults.slip_mm_yr = 2\n")
    study = load_study(tmp_path)
    assert any("Hayward" in fault.name for fault in study.hazard.faults)
    assert 100 <= len(study.network.zones) <= 160


def test_one_extract_may_be_named_for_both_links_and_nodes(tmp_path):
    (tmp_path / "town.osm").write_text(OSM)
    alone, both = (
        load_network(StudySpec(network=files), tmp_path, Remarks())
        for files in ({"links": "town.osm"}, {"links": "town.osm", "nodes": "town.osm"})
    )
    assert len(both.nodes) > 1
    assert both.nodes.equals(alone.nodes)
