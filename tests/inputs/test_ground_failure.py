"""Maps of the ground, the assets that they expose, and what is said of bad ones."""

import json
import re

import numpy as np
import pytest
import rasterio

from riskcore._errors import InputError
from riskcore.inputs.load import load_study
from riskcore.inputs.money import repair_costs
from riskcore.inputs.options import build_options
from riskcore.scenario import event as events
from riskcore.scenario.realisations import Realisations
from riskcore.simulation.earthquakes import earthquakes_of
from riskcore.simulation.fingerprints import fingerprint, results_fingerprint, shaking_fingerprint
from riskcore.study.schema import Sliders
from tests.cases import (
    COAST,
    SHARED,
    SOFT_TOWN,
    THROUGH_TOWN,
    TWO_TOWNS,
    command_json,
    make_study,
    needs_shared,
    polygons,
    soft_town,
    write_study,
)

FIRM = "none", (-118.3, 33.8, -117.8, 34.2)
KM_PER_DEGREE = 92.19  # of longitude, along the two towns' road


def two_towns(folder, *areas, column="susceptibility", **keys):
    files = TWO_TOWNS | {"soft.geojson": polygons(*areas, column=column)}
    return make_study(folder, files, ground_failure={"liquefaction": "soft.geojson"} | keys)


def write_raster(path, values, nodata=None):
    """It covers the two towns, from west to east."""
    values = np.tile(np.array(values, "float32"), (2, 1))
    shape = {
        "height": 2,
        "width": values.shape[1],
        "count": 1,
        "dtype": "float32",
        "crs": "EPSG:4326",
    }
    where = rasterio.Affine(0.2002 / values.shape[1], 0, -118.1001, 0, -0.1, 34.1)
    path.parent.mkdir(exist_ok=True)
    with rasterio.open(path, "w", "GTiff", **shape, transform=where, nodata=nodata) as raster:
        raster.write(values, 1)


def said(study):
    return " ".join([*study.warnings, *study.notes])


def test_only_the_exposed_road_becomes_sections(tmp_path):
    study = two_towns(tmp_path, FIRM, ("VH", (-118.02, 33.9, -117.99, 34.1)))
    assets, sections = study.assets, study.assets.table[1:]
    assert assets.kind.tolist() == ["bridge", *["road section"] * 3]
    assert sections["length_m"].sum() == pytest.approx(30 * KM_PER_DEGREE, abs=100)
    assert sections["lon"].between(-118.02, -117.99).all()
    assert sorted(assets.served[assets.serving == 1]) == [0, 1]  # both directions
    assert assets.counted() == "1 bridge and 3 road sections"
    assert re.search(r"1 bridge and 2.[78] km of road are exposed to liquefaction", said(study))
    # A major road's value is its length's, and extensive damage costs 70% of it.
    extensive = assets.fragility.first_level(3)[1]
    assert repair_costs(study)[1:, extensive] == pytest.approx(0.7 * 9e3 * sections["length_m"])
    assert assets.fragility.expected_days[1, extensive] == pytest.approx(21.7, abs=0.1)


def test_sections_do_not_depend_on_how_a_road_is_cut_into_links(tmp_path):
    lons, rng = np.linspace(-118.1, -117.9, 101), np.random.default_rng(0)
    names = ["A", *(f"n{i}" for i in range(1, 100)), "B"]
    pairs = [(names[i], names[i + 1])[:: rng.choice([1, -1])] for i in rng.permutation(100)]
    links = [f"{a}{b},{a},{b},2000,0.1" for pair in pairs for a, b in (pair, pair[::-1])]
    files = TWO_TOWNS | {
        "nodes.csv": "node_id,lon,lat\n"
        + "".join(f"{n},{x},34\n" for n, x in zip(names, lons, strict=True)),
        "links.csv": "\n".join(["link_id,from_node,to_node,capacity_vph,free_flow_min", *links]),
        "soft.geojson": polygons(("high", FIRM[1])),
    }
    cut = make_study(tmp_path / "cut", files, ground_failure={"liquefaction": "soft.geojson"})
    whole = two_towns(tmp_path / "whole", ("high", FIRM[1]))
    assert len(cut.assets) == pytest.approx(len(whole.assets), abs=2)
    assert len(whole.assets) == 20
    assert set(cut.assets.served) == set(range(200))


def test_with_no_ground_data_nothing_changes_and_results_say_so(tmp_path, capsys):
    plain = make_study(tmp_path / "plain")
    idle = make_study(tmp_path / "idle", ground_failure={"water_depth_m": 3})
    safe = two_towns(tmp_path / "safe", FIRM)
    assert fingerprint(plain) == fingerprint(idle) == fingerprint(safe)
    assert "no road is on susceptible ground" in said(safe)
    found = command_json(capsys, "scenario", tmp_path / "plain", "--fault", "Coast")
    assert found["ground_failure"] == "Ground failure is left out."
    with pytest.raises(InputError, match="nothing in the study is exposed"):
        plain.what_if(Sliders(liquefaction=0.5))


def test_unknown_classes_are_named_until_they_are_matched(tmp_path):
    areas = ("Zone A", FIRM[1]), ("Far away", (10, 10, 11, 11))
    with pytest.raises(InputError, match=r"soft.geojson: the class 'Zone A' could mean"):
        two_towns(tmp_path, *areas)
    study = two_towns(tmp_path, *areas, classes={"liquefaction": {"Zone A": "High"}})
    assert set(study.assets.ground.exposure["liquefaction"]) == {4}
    assert "its zones have no class" in said(two_towns(tmp_path, *areas, column="remark"))
    study = two_towns(
        tmp_path,
        ("4", FIRM[1]),
        column="zone",
        columns={"liquefaction": {"susceptibility": "zone"}},
    )
    assert "numbers were read as Hazus's" in said(study)


def test_invalid_polygons_are_mended_and_the_worst_class_counts(tmp_path):
    bow_tie = [[-118.05, 33.9], [-117.97, 34.1], [-117.97, 33.9], [-118.05, 34.1], [-118.05, 33.9]]
    study = two_towns(tmp_path, ("very high", bow_tie), ("low", FIRM[1]))
    assert "feature 1: mended 1 invalid polygon" in said(study)
    assert study.assets.ground.exposure["liquefaction"][0] == 5


def test_a_bridge_over_water_stands_on_its_banks(tmp_path):
    banks = [("very high", (x, 33.9, x + 0.002, 34.1)) for x in (-118.0025, -117.9995)]
    files = TWO_TOWNS | {"soft.geojson": polygons(("water", FIRM[1]), *banks)}
    for length_m, site_class in ((300, [5]), (20, [])):
        files["bridges.csv"] = f"bridge_id,lon,lat,class,length_m\nb1,-118,34,HWB3,{length_m}\n"
        study = make_study(tmp_path, files, ground_failure={"liquefaction": "soft.geojson"})
        assert (
            study.assets.ground.exposure.query("asset_id == 'b1'")["liquefaction"].tolist()
            == site_class
        )


@pytest.mark.parametrize("tag", ["bridge", "tunnel"])
def test_a_structure_has_all_the_ground_of_a_link_that_is_tagged_as_it(tmp_path, tag):
    files = TWO_TOWNS | {"soft.geojson": polygons(FIRM, ("high", (-117.94, 33.9, -117.92, 34.1)))}
    files["links.csv"] = (
        files["links.csv"].replace("name", f"name,{tag}").replace("Street", "Street,yes")
    )
    files["bridges.csv"] = "bridge_id,lon,lat,class,link_id\nb1,-118,34,HWB3,main\n"
    files["t.csv"] = "id,lon,lat\nt1,-118,34\n"
    ground = {"liquefaction": "soft.geojson", "fault_offset": True}
    ground |= {"tunnels": "t.csv"} if tag == "tunnel" else {}
    exposure = make_study(
        tmp_path, files, [THROUGH_TOWN], ground_failure=ground
    ).assets.ground.exposure
    assert exposure[["asset_id", "liquefaction"]].to_numpy().tolist() == [[f"{tag[0]}1", 4]]
    assert "-118.08" in exposure["crossings"].item()


def test_an_id_names_the_same_ground_after_an_edit(tmp_path):
    one, other = (
        two_towns(tmp_path, ("high", FIRM[1]), section_km=km).assets.table.set_index("bridge_id")[
            "lon"
        ]
        for km in (1, 0.35)
    )
    both = one.index.intersection(other.index)
    assert len(both) > 1
    assert one[both].tolist() == other[both].tolist()


def test_ground_that_no_map_covers_is_counted(tmp_path):
    study = two_towns(tmp_path / "part", ("high", (-118.2, 33.9, -118.05, 34.1)))
    (caution,) = (caution for caution in study.cautions if "taken as safe" in caution)
    assert "1 bridge and 13.8 km of road lie beyond soft.geojson" in caution
    assert "bridge b1" in caution
    with pytest.raises(InputError, match=r"soft.geojson: no road of the study is on it"):
        two_towns(tmp_path / "none", ("high", (33.9, -18.2, 34.1, -18.0)))


def test_a_raster_of_classes_and_its_cells_with_no_data(tmp_path):
    write_raster(tmp_path / "soft.tif", [0, 255, 5, 3, 0], nodata=255)
    study = make_study(tmp_path, ground_failure={"liquefaction": "soft.tif"})
    assert study.assets.ground.exposure["liquefaction"][0] == 5
    assert "0 bridges and 3.7 km of road lie beyond soft.tif, or where it has no data" in said(
        study
    )
    assert study.assets.ground.zones["liquefaction"][1].tolist() == [3, 5]
    write_raster(tmp_path / "soft.tif", [0, 255, 5, 3, 0])
    with pytest.raises(InputError, match="'255' could mean"):
        load_study(tmp_path)


def test_slopes_give_landslides_on_roads_alone(tmp_path):
    write_raster(tmp_path / "slope.tif", [0.02, 0.02, 0.7, 0.02, -9999])
    with pytest.raises(InputError, match="either gradients, or degrees on flat ground"):
        make_study(tmp_path, ground_failure={"slope": "slope.tif"})
    study = make_study(tmp_path, ground_failure={"slope": "slope.tif", "slope_unit": "gradient"})
    assert "where it has no data" in said(study)
    assert study.assets.ground.exposure["landslide"].max() == 6  # 35 degrees, in dry weak rock
    assert 0 not in study.assets.ground.exposed["landslide"]


def test_a_geospatial_model_serves_where_the_map_does_not(tmp_path):
    for name, value in (("vs30", 200), ("rain", 800), ("coast", 1), ("river", 1), ("water", 1)):
        write_raster(tmp_path / f"{name}.tif", [value, value])
    files = TWO_TOWNS | {"soft.geojson": polygons(("none", (-118.2, 33.9, -118.05, 34.1)))}
    ground = {"liquefaction": "soft.geojson", "precipitation": "rain.tif"}
    ground |= {
        "coast_distance": "coast.tif",
        "river_distance": "river.tif",
        "water_depth": "water.tif",
    }
    study = make_study(tmp_path, files, ground_failure=ground, hazard={"vs30_file": "vs30.tif"})
    exposure = study.assets.ground.exposure
    by_hand = 8.801 - 1.918 * np.log(200) + 0.0005408 * 800 - 0.2054 - 0.0333
    assert exposure["site_term"].to_numpy() == pytest.approx(by_hand, abs=1e-4)
    assert exposure["lon"].min() > -118.05
    assert earthquakes_of(study).demand_model.intensities == ["SA(1.0)", "PGA", "PGV"]
    with pytest.raises(InputError, match="need a map of Vs30"):
        make_study(tmp_path, files, ground_failure=ground)
    with pytest.raises(InputError, match="also needs the rasters distance to the coast"):
        make_study(tmp_path, files, ground_failure={"precipitation": "rain.tif"})


@pytest.mark.parametrize(
    ("fault", "magnitude", "along", "down", "breaks"),
    [
        ({}, 7.0, 0.5, 0.5, True),
        ({"dip_deg": 45, "rake_deg": 90, "top_km": 1}, 6.4, 0.6, 0.0, True),
        ({}, 6.0, 0.65, 1.0, False),  # it stays deep
        ({}, 6.0, 0.0, 0.0, False),  # it stops short of the road
    ],
)
def test_a_rupture_offsets_what_it_crosses_at_the_surface(
    tmp_path, fault, magnitude, along, down, breaks
):
    faults = THROUGH_TOWN | fault, COAST | {"top_km": 5}
    study = make_study(tmp_path, TWO_TOWNS, faults, ground_failure={"fault_offset": True})
    assert study.assets.kind.tolist() == ["bridge", "road section"]  # the blind fault adds none
    assert study.assets.lonlat[1] == pytest.approx([-118.0833, 34.0], abs=2e-4)
    earthquakes = earthquakes_of(study)
    drawn = Realisations(
        earthquakes, events.rupture(earthquakes, "Town", magnitude, along, down), 4000
    )
    metres = np.exp(drawn.demands["fault_offset"])
    a, b = (-4.80, 0.69) if fault else (-6.32, 0.90)
    assert np.median(metres) == pytest.approx(
        breaks * 10 ** (a + b * magnitude), rel=0.05, abs=1e-9
    )
    assert drawn.damage[:, 1].any() == breaks


def test_tunnels_come_from_a_table_or_from_the_roads_tags(tmp_path):
    table = "id,lon,lat,construction,length_ft\nb1,-117.95,34,Bored,1000\nt2,-117.95,34.05,,\n"
    study = make_study(tmp_path, TWO_TOWNS | {"t.csv": table}, ground_failure={"tunnels": "t.csv"})
    assert (study.assets.ids, study.assets.kind[1]) == (["b1", "b1-2"], "tunnel")
    assert study.assets.table["length_m"][1] == pytest.approx(304.8)
    assert study.assets.fragility.mechanisms[1].median[1, :2].tolist() == [0.6, 0.8]
    assert "t.csv, row 3: no road is within 50 m" in said(study)
    with pytest.raises(InputError, match=r"t.csv, row 2: the construction is not known"):
        make_study(
            tmp_path,
            TWO_TOWNS | {"t.csv": table.replace("Bored", "undetermined")},
            ground_failure={"tunnels": "t.csv"},
        )
    tagged = TWO_TOWNS["links.csv"].replace("name", "name,tunnel").replace("Street", "Street,")
    tagged += "under,A,B,2000,10,true,Deep Street,yes\n"
    study = make_study(
        tmp_path, TWO_TOWNS | {"links.csv": tagged}, ground_failure={"tunnels": "links.csv"}
    )
    assert (study.assets.names[1], study.assets.table["class"][1]) == (
        "Deep Street tunnel near Main Street",
        "HTU2",
    )


@pytest.fixture(scope="module")
def soft(tmp_path_factory):
    folder = tmp_path_factory.mktemp("soft")
    return write_study(folder, soft_town(), [COAST, THROUGH_TOWN], ground_failure=SOFT_TOWN)


def test_each_option_helps_against_its_own_mechanisms(soft):
    study = load_study(soft)
    assets, options = (
        study.assets,
        build_options(study.spec.retrofit, study.assets, study.spec.money),
    )
    exposed = assets.ground.exposed

    def offered(asset):
        return [options.names[option] for option in options.on_offer(asset)][1:]

    assert offered(exposed["landslide"][0]) == ["Slope works"]
    assert offered(exposed["liquefaction"][-1]) == ["Ground improvement"]
    bridge = exposed["liquefaction"][0]
    assert len(offered(bridge)) == 6
    assert len(offered(min(set(range(len(assets))) - set(exposed["liquefaction"])))) == 4
    for name, gains in (
        ("Column jackets", [1.5, 1]),
        ("Ground improvement", [1, 10]),
        ("Foundation work", [1.5, 3]),
    ):
        plan = options.plan_of({assets.ids[bridge]: name})
        after = assets.fragility.scaled(options.factors_of(plan)).mechanisms
        pairs = zip(after[:2], assets.fragility.mechanisms[:2], strict=True)
        assert [a.median[bridge, 2] / b.median[bridge, 2] for a, b in pairs] == pytest.approx(gains)


def test_an_edit_costs_no_more_than_it_must(soft, tmp_path):
    def prints(**edit):
        ground = SOFT_TOWN | {"urban_road": edit}
        study = make_study(tmp_path, soft_town(), [COAST, THROUGH_TOWN], ground_failure=ground)
        return np.array([f(study) for f in (shaking_fingerprint, fingerprint, results_fingerprint)])

    before = prints()
    assert (prints(cost_per_km=1e6) == before).tolist() == [True, True, False]
    assert (prints(mean_days=[1, 5, 60]) == before).tolist() == [True, True, False]
    assert (prints(medians_m=[0.1, 0.2, 0.3]) == before).tolist() == [True, False, False]


def test_a_lifeline_needs_its_own_road_too(tmp_path):
    files = TWO_TOWNS | {"soft.geojson": polygons(FIRM, ("high", (-118.08, 33.9, -118.075, 34.1)))}
    route = [{"name": "Main", "from": "A", "to": "B"}]
    study = make_study(
        tmp_path, files, ground_failure={"liquefaction": "soft.geojson"}, lifeline=route
    )
    extensive = study.assets.fragility.first_level(3)
    assert study.lifelines[0].fails(study.assets)[[0, 1], extensive].tolist() == [True, True]


def test_the_scenario_command_gives_the_chance_of_liquefaction(soft, capsys):
    found = command_json(capsys, "scenario", soft, "--fault", "Town", "--realisations", 5)
    chances = [bridge["liquefaction_probability"] for bridge in found["bridges"]]
    assert 0.15 < max(chances) < 0.25 / 1.0981 / 1.04 + 1e-6
    assert min(chances) == 0
    assert {section["kind"] for section in found["sections"]} == {"road section", "tunnel"}
    assert "sections_closed" in found["outcomes"]
    json.dumps(found, allow_nan=False)


@needs_shared
def test_san_franciscos_map_needs_no_matching(tmp_path):
    files = {
        name: text.replace("-118.1,34.0", "-122.42,37.775") for name, text in TWO_TOWNS.items()
    }
    files = {name: text.replace("-117.9,34.0", "-122.385,37.775") for name, text in files.items()}
    files["bridges.csv"] = files["bridges.csv"].replace("-118.0,34.0", "-122.392,37.775")
    fault = COAST | {"trace": [[-122.7, 37.9], [-122.3, 37.45]]}
    layer = str(SHARED / "data/ground_failure/sf_liquefaction_susceptibility.geojson")
    study = make_study(tmp_path, files, [fault], ground_failure={"liquefaction": layer})
    assert study.assets.ground.exposure["liquefaction"][0] == 5  # on Mission Bay's fill
