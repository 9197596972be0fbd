import shutil
from pathlib import Path

import numpy as np
import pytest

from riskcore import InputError
from riskcore.inputs.load import load_study
from riskcore.inputs.options import build_options
from riskcore.inputs.states import postal_code
from riskcore.readers.formats import read_table
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import load_run
from tests.cases import TWO_TOWNS, command_json, make_study
from tests.inputs.test_loading import served

CASES = Path(__file__).parents[1] / "fixtures/cases"


def inventory(tmp_path, header, *rows, files=(), **sections):
    """Bridges b0, b1 and so on, along one road."""
    lines = [f"b{n},{-118 + n / 100},34,{row}" for n, row in enumerate(rows)]
    table = "\n".join([f"bridge_id,lon,lat,{header}", *lines])
    return make_study(tmp_path, TWO_TOWNS | {"bridges.csv": table} | dict(files), **sections)


def test_nbi_on_openstreetmap():
    study = load_study(CASES / "nbi-osm")
    assert {name: sorted(set(ids)) for name, ids in served(study).items()} == {
        "TWIN-R": ["1.1"],
        "TWIN-L": ["2.1"],
        "RAMP": ["3.1"],
        "OVERPASS": ["6.1"],
        "APPROACH": ["4.2"],
    }
    assert study.assets.left_out["reason"].tolist() == ["carries a railway, and no road"]
    assert study.assets.inventory.loc["APPROACH", ["spans", "class"]].tolist() == [7, "HWB13"]


@pytest.mark.parametrize("name", ["CA26.csv", "CA26.json", "CA26.geojson"])
def test_snbi(name):
    table = read_table(CASES / "snbi" / name)
    (bridge,) = table.frame.to_dict("records")
    assert (bridge["bridge_id"], bridge["state"]) == ("X0001", "06")
    numbers = "lon lat year_built spans skew_deg material design length_m max_span_m deck_width_m"
    assert [bridge[key] for key in numbers.split()] == pytest.approx(
        [-119.995, 36, 1962, 3, 30, 1, 4, 60.96, 21.336, 12.192]
    )
    assert "untested on a real file" in table.notes[0]


def test_a_bridge_on_a_road_of_another_number_is_kept_and_flagged():
    bridges = load_study(CASES / "snbi").assets
    assert bridges.table["class"].tolist() == ["HWB6"]
    assert bridges.matches["needs_review"].all()
    assert "the name or route differs" in bridges.matches["reason"]["X0001"]


def test_snbi_rows_of_one_bridge_add_their_spans(tmp_path):
    (file := tmp_path / "snbi.csv").write_text(
        "B.ID.01,B.L.01,B.L.05,B.L.06,B.SP.01,B.SP.02,B.SP.04,B.SP.05,B.SP.06\n"
        "7,41,45.5,-122.6,A01,4,C01,1,S01\n7,41,45.5,-122.6,M01,3,S02,2,G02\n"
        "8,41,45.6,-122.6,C01,2,C01,7,F02\n"
    )
    found = read_table(file).frame[["spans", "material", "design"]]
    assert found.to_numpy().tolist() == [[7, 4, 2], [2, 1, 19]]


@pytest.mark.parametrize("name", ["b.csv", "c.csv"])
def test_material_words(name, capsys):
    (row,) = command_json(capsys, "inspect", CASES / "material-words" / name)["rows"]
    assert (row["class"], row["replacement_cost"]) == ("HWB17", 2_500_000)
    assert row.get("material") == {"b.csv": 5, "c.csv": None}[name]


def test_words_give_the_class_and_unknown_ones_are_named(tmp_path):
    rows = ("Steel Continuous,Stringer/Multi-beam", "RC,T-beam", "2,slab", "cheese,slab")
    study = inventory(tmp_path, "material,design", *rows)
    assert study.assets.table["class"].tolist() == ["HWB15", "HWB6", "HWB10", "HWB28"]
    assert "row 5: material is 'cheese'" in " ".join(study.warnings)


@pytest.mark.parametrize(
    ("header", "cell", "area_m2"),
    [
        ("deck_area_m2", 500, 500),
        ("Deck Area (sq. ft.)", 10_000, 929.03),
        ("deck_area", 500, 500),
        ("deck_area_m2", "", 40 * 12),
    ],
)
def test_deck_area_sets_the_costs(tmp_path, header, cell, area_m2):
    option = {"name": "Jacket", "cost_per_m2": 100, "median_factor": 2}
    sections = {"retrofit": {"option": [option]}, "money": {"replacement_cost_per_m2": 3000}}
    study = inventory(tmp_path, f"length_m,{header}", f"40,{cell}", **sections)
    assert study.assets.value(study.spec.money) == pytest.approx([3000 * area_m2])
    cost = build_options(study.spec.retrofit, study.assets, study.spec.money).cost
    assert cost[0, 1] == pytest.approx(100 * area_m2)
    assert study.assets.is_unsized.tolist() == [cell == ""]


def test_approach_spans_and_basin_depths(tmp_path):
    study = inventory(tmp_path, "spans,approach_spans,z1_km,z2p5_km", "1,6,0.4,3.1", "2,,,")
    assert study.assets.table["spans"].tolist() == [7, 2]
    sites = study.assets.sites
    assert np.array_equal([sites.z1_km, sites.z2p5_km], [[0.4, np.nan], [3.1, np.nan]], True)
    with pytest.raises(InputError, match="z1_km is '400'"):
        inventory(tmp_path, "z1_km", "400")


def test_a_second_table_gives_classes_by_id(tmp_path):
    def joined(text):
        files = {"classes.csv": f"BRKEY,HAZUS_class_final\n{text}"}
        settings = {"classes": "classes.csv"}
        return inventory(tmp_path, "class", "HWB5", "HWB5", "HWB5", files=files, bridges=settings)

    study = joined("b0,HWB10\n B 1,HWB8e\nb2,\nelsewhere,nonsense")
    assert study.assets.table["class"].tolist() == ["HWB10", "HWB8", "HWB5"]
    assert "2 of 3 structures took their class from classes.csv." in study.notes
    assert "says nothing of any bridge" in " ".join(joined("x,HWB10").warnings)
    with pytest.raises(InputError, match=r"classes\.csv, row 2: the class is not known"):
        joined("b0,HWB99")
    with pytest.raises(InputError, match="rows 2 and 3: one bridge has two values of class"):
        joined("b0,HWB3\nb0,HWB4")


def test_states_are_known_however_written_or_else_warned_of(tmp_path):
    texts = ("Calif.", "california", "06", "6", "069", "US-CA", "6 - California")
    assert set(map(postal_code, texts)) == {"CA"}
    assert [postal_code(text) for text in ("Ore.", "N.Y.", "New", "99")] == ["OR", "NY", "", ""]
    study = inventory(tmp_path, "state,material,design", "Calif.,1,2", "Kalifornien,1,2")
    assert study.assets.table["class"].tolist() == ["HWB6", "HWB5"]
    assert "the US has no state 'Kalifornien'" in " ".join(study.warnings)


def test_a_box_girder_of_unknown_columns_takes_the_likelier_class(tmp_path):
    rows = ("2,5,1960,", "2,5,1960,1", "2,5,1960,3")
    study = inventory(tmp_path, "material,design,year_built,columns_per_bent", *rows)
    assert study.assets.table["class"].tolist() == ["HWB10", "HWB8", "HWB10"]
    assert "1 Californian box girder took the likelier" in " ".join(study.warnings)


@pytest.mark.parametrize("file", ["roads.osm", "copy.osm"])
def test_openstreetmap_gives_its_own_bridges(tmp_path, file):
    folder = shutil.copytree(CASES / "nbi-osm", tmp_path / "study")
    # Elm Street's bridge gains a second way, and the two are one structure.
    text = (folder / "roads.osm").read_text()
    text = text.replace('<nd ref="14"/>', '<nd ref="14"/><tag k="bridge" v="viaduct"/>')
    for name in ("roads.osm", "copy.osm"):
        (folder / name).write_text(text)
    toml = folder / "study.toml"
    toml.write_text(toml.read_text().replace("nbi.txt", file))
    study = load_study(folder)
    links = {name: sorted(set(ids)) for name, ids in served(study).items()}
    assert links == {"3.1": ["3.1"], "6.1": ["6.1", "7.1"]}
    elm = study.assets.inventory.loc["6.1"]
    assert (elm["name"], elm["class"]) == ("Elm Street bridge", "HWB28")
    assert elm["length_m"] == pytest.approx((35.995 - 35.9897) * 111_195, abs=1)
    simulate(study, tmp_path / "run", samples=100)
    run = load_run(tmp_path / "run")
    assert served(run.study) == served(study)
    assert "Default curves" in " ".join(run.manifest.cautions)


def test_roads_with_no_tagged_bridge_are_refused_as_bridges(tmp_path):
    folder = shutil.copytree(CASES / "nbi-osm", tmp_path / "study")
    for name, old, new in (
        ("roads.osm", '"bridge"', '"note"'),
        ("study.toml", "nbi.txt", "roads.osm"),
    ):
        (folder / name).write_text((folder / name).read_text().replace(old, new))
    with pytest.raises(InputError, match="none of them is tagged as a bridge"):
        load_study(folder)


def test_an_export_with_decimal_commas_keeps_its_coordinates_and_traffic(tmp_path):
    (file := tmp_path / "export.csv").write_text(
        "8 - Structure Number;16 - Latitude (decimal);17 - Longitude (decimal);"
        "29 - Average Daily Traffic;49 - Structure Length (ft.)\n7;43,04097;-117,07052;1.774;20,5\n"
    )
    found = read_table(file).frame[["lat", "lon", "daily_traffic"]]
    assert found.to_numpy().tolist() == [[43.04097, -117.07052, 1774]]
