"""The list of what to inspect, from the command and from Python."""

import geopandas
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import riskcore
from riskcore.scenario.stakes import areas
from tests.cases import CURVE, HOSTILE, TWO_TOWNS, command, command_json, grid_town, write_study
from tests.scenario.test_shakemaps import AS_IT_STANDS, GRID

OWN = "0.2,0.3,0.45,0.7,0.6"
BRIDGES = f"""bridge_id,lon,lat,name,owner,daily_traffic,{CURVE}
quiet,-118.0,34.09,{HOSTILE[0]},County,100,{OWN}
busy,-118.05,34.09,{HOSTILE[1]},State,90000,{OWN}
strong,-117.95,33.91,Strong,State,90000,2,3,4,7,0.6
off,-110,34,Far away,State,90000,{OWN}
"""


@pytest.fixture
def alone(tmp_path):
    """A study of bridges and nothing else."""
    (tmp_path / "bridges.csv").write_text(BRIDGES)
    (tmp_path / "grid.xml").write_text(GRID.format("PSA10", "g", *[0.4] * 4))
    (tmp_path / "study.toml").write_text(
        '[bridges]\nfile = "bridges.csv"\n[shakemap]\nfile = "grid.xml"\ncomponent = "average"\n'
    )
    return tmp_path


def test_bridges_alone_are_listed_by_chance_and_traffic(alone, capsys):
    found = command_json(capsys, "inspections", alone)
    rows = found["bridges"]
    assert [(row["rank"], row["id"]) for row in rows] == [(1, "busy"), (2, "quiet"), (3, "strong")]
    assert sum(rows[0]["probabilities"][2:]) == pytest.approx(norm.cdf(np.log(0.4 / 0.3) / 0.6))
    assert (rows[0]["lon"], rows[0]["lat"], rows[0]["on_network"]) == (-118.05, 34.09, False)
    assert (rows[0]["owner"], bool(rows[0]["place"])) == ("State", True)
    assert "Off the map, and not listed: 1 structure." in found["warnings"]


def test_a_sheet_comes_back_with_its_blanks_unseen(alone, capsys):
    command_json(capsys, "inspections", alone, "--out", alone / "list.csv")
    sheet = pd.read_csv(alone / "list.csv", dtype=str, keep_default_na=False)
    assert sheet["name"][1] == "'=1+1"
    sheet.loc[0, "finding"] = "Moderate"
    sheet.to_excel(alone / "back.xlsx", index=False)
    found = command_json(capsys, "inspections", alone, "--damage", alone / "back.xlsx")
    assert [(row["id"], row["reported"]) for row in found["bridges"]] == [
        ("quiet", ""),
        ("strong", ""),
        ("busy", "Moderate"),
    ]
    assert not [warning for warning in found["warnings"] if "back.xlsx" in warning]
    assert 0 < found["bridges"][0]["probabilities"][0] < 1
    unmarked = command_json(capsys, "inspections", alone, "--damage", alone / "list.csv")
    assert not any(row["reported"] for row in unmarked["bridges"])


def test_it_is_written_for_a_gis_and_for_print(alone, capsys):
    for name in ("list.gpkg", "list.html"):
        command_json(capsys, "inspections", alone, "--crews", 2, "--out", alone / name)
    layer = geopandas.read_file(alone / "list.gpkg")
    assert (layer.geometry[0].x, layer["bridge_id"][0], set(layer["crew"])) == (
        -118.05,
        "busy",
        {1, 2},
    )
    page = (alone / "list.html").read_text()
    assert page.count("<section>") == page.count('role="img"') == 2
    assert ("<b>x" in page, "&lt;b&gt;x" in page, "<th>Finding</th>" in page) == (False, True, True)
    code, _, errors = command(capsys, "inspections", alone, "--out", alone / "list.doc")
    assert (code, ".gpkg" in errors) == (2, True)


def test_a_map_of_another_place_is_refused(alone, capsys):
    (alone / "grid.xml").write_text(GRID.format("PSA10", "g", *[0.4] * 4).replace("-11", "-9"))
    code, _, errors = command(capsys, "inspections", alone)
    assert (code, "no bridge is there" in errors) == (2, True)


@pytest.mark.parametrize("faults", [{}, {"faults": ()}])
def test_roads_add_traffic_hospitals_and_lifelines(faults, tmp_path, capsys):
    """It needs no earthquakes of the study's own."""
    files = grid_town(3) | {
        "places.csv": "name,kind,lon,lat\nDock,hospital,-118.14,33.93\n",
        "grid.xml": GRID.format("PSA10", "g", *[0.4] * 4).replace("-118.1 ", "-118.4 "),
    }
    files["bridges.csv"] += "far,-118.3,33.97,HWB8,3,50,12,False\n"
    sections = {"places": {"file": "places.csv"}, "lifeline": [{"name": "Spine", "links": ["r0"]}]}
    study = write_study(tmp_path, files, **faults, **sections)
    found = command_json(capsys, "inspections", study, "--shakemap", tmp_path / "grid.xml")
    rows = {row["id"]: row for row in found["bridges"]}
    assert [name for name, row in rows.items() if not row["on_network"]] == ["far"]
    assert rows["b0"]["lifelines"] == "Spine"
    assert rows["b0"]["rank"] == 1
    trips = pd.read_csv(tmp_path / "demand.csv")
    crossing = trips[(trips[["origin", "destination"]] == "port").any(axis=1)]["trips"].sum()
    assert rows["b12"]["daily_traffic"] == pytest.approx(crossing / 0.085, abs=1)
    inland = trips[trips["origin"] != "port"]["trips"].sum()  # they stand in for people
    assert rows["b12"]["hospital_people"] == inland


def test_python_gives_the_commands_list(tmp_path, capsys):
    files = TWO_TOWNS | {"grid.xml": GRID.format("PSA10", "g", *[0.4] * 4)}
    study = write_study(tmp_path, files, shakemap=AS_IT_STANDS | {"file": "grid.xml"})
    table = riskcore.load_study(study).inspections(out=tmp_path / "list.csv")
    (row,) = command_json(capsys, "inspections", study)["bridges"]
    assert (table["chance_none"][0], table["rank"][0]) == (row["probabilities"][0], 1)
    assert (tmp_path / "list.csv").exists()


@pytest.mark.parametrize("crews", [2, 3, 7])
def test_crews_get_equal_work_in_areas_that_do_not_overlap(crews):
    rng = np.random.default_rng(crews)
    lonlat, work = rng.normal([-122, 37], 0.3, (900, 2)), rng.exponential(1, 900)
    crew = areas(lonlat, work, crews)
    assert np.bincount(crew, work)[1:] == pytest.approx([work.sum() / crews] * crews, rel=0.06)
    for own in range(1, crews + 1):
        low, high = lonlat[crew == own].min(axis=0), lonlat[crew == own].max(axis=0)
        assert (crew[((low <= lonlat) & (lonlat <= high)).all(axis=1)] == own).all()
