"""Public data is fetched from local stand-ins, which behave well and badly."""

import hashlib
import io
import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import osmium
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import riskcore
from riskcore._errors import InputError
from riskcore.importing.area import Area
from riskcore.importing.downloads import usgs
from riskcore.importing.downloads.openstreetmap import find_places
from riskcore.importing.downloads.place import fetch_plan, plan_for
from riskcore.importing.downloads.services import SERVICES
from riskcore.importing.recognition import recognise
from riskcore.inputs.load import load_study
from riskcore.maps.area import area_map, box_of
from riskcore.readers.containers import unzip
from riskcore.readers.limits import LIMITS
from riskcore.simulation.fingerprints import fingerprint
from riskcore.simulation.progress import CancelledError, Progress
from riskcore.study.archive import bundle_from_disk
from riskcore.study.document import read_spec
from riskcore.study.schema import StudySpec
from tests.cases import SHARED, command, command_json, needs_shared
from tests.importing.areas import ABROAD, US, US_BOX, item
from tests.importing.services import archive, inventory, match

FETCH = {
    "NOMINATIM": lambda progress: find_places("Rivertown", progress),
    "OVERPASS": lambda progress: item(US, "links", progress).files,
    "NBI": lambda progress: item(US, "bridges", progress).files,
    "USGS_MODELS": lambda progress: item(US, "source_models", progress).files,
    "GEM": lambda progress: item(ABROAD, "faults", progress).files,
    "USGS_EVENTS": lambda progress: usgs.fetch_shakemap("xx1234", progress),
    "USGS_HAZARD": lambda progress: usgs.fetch_curve(-118.1, 34.0, progress),
    "USGS_VS30": lambda progress: item(US, "vs30", progress).files,
    "CENSUS": lambda progress: item(US, "populations", progress, "CENSUS").files,
    "LODES": lambda progress: item(US, "populations", progress, "LODES").files,
    "GHSL": lambda progress: item(ABROAD, "populations", progress).files,
}
SAID = {
    "slow": "too slow: it sent nothing for 1 s",
    "failing": r"failed \(500\)",
    "limited": "limiting requests",
    "banned": "Try again in 60 minutes",
    "empty": "an empty reply",
    "cut off": "cut off before the end",
    "cut short": "cut short, or not in the form expected",
    "changed": "not in the form expected",
    "hanging up": "could not be reached",
}


def keys(*slow):
    """Each service; those through OSMnx start a process for every request, and so are slow."""
    slow = {"NOMINATIM", "OVERPASS", *slow}
    return [pytest.param(key, marks=[pytest.mark.slow] if key in slow else []) for key in SERVICES]


@pytest.mark.parametrize(
    "key",
    keys(
        "USGS_MODELS", "GEM", "USGS_EVENTS", "USGS_HAZARD", "USGS_VS30", "CENSUS", "LODES", "GHSL"
    ),
)
def test_each_fault_of_each_service_is_worded_and_spoils_no_later_try(services, monkeypatch, key):
    for fault, said in SAID.items():
        monkeypatch.setenv("RISKCORE_FETCH_TIMEOUT_S", "1" if fault == "slow" else "60")
        services.faults[key] = fault
        with pytest.raises(InputError, match=said) as raised:
            FETCH[key](Progress())
        assert SERVICES[key].title in str(raised.value)
        assert ("as a box" if key == "NOMINATIM" else "By hand") in str(raised.value)
        assert key == "NOMINATIM" or "https://" in str(raised.value)
    services.faults[key] = ["limited"]
    services.requests.clear()
    assert FETCH[key](Progress())
    first, second, *_ = (
        r for r in services.requests if not r["path"].endswith(("status", "tar.gz"))
    )
    assert (second["path"], second["time"] - first["time"] >= 1) == (first["path"], True)
    assert all(request["agent"].startswith("Riskcore/") for request in services.requests)
    services.requests.clear()
    assert FETCH[key](Progress())
    assert not services.requests


@pytest.mark.parametrize("key", keys())
def test_a_download_that_has_stalled_can_be_cancelled(services, key):
    services.faults[key], progress = "slow", Progress()
    with ThreadPoolExecutor(1) as pool:
        work = pool.submit(FETCH[key], progress)
        while not (
            work.done() or any("status" not in request["path"] for request in services.requests)
        ):
            time.sleep(0.02)
        progress.cancel()
        with pytest.raises(CancelledError):
            work.result(30)  # the server would stay silent for twice as long
    services.faults.clear()
    assert FETCH[key](Progress())


def test_progress_counts_the_bytes(services):
    path, shares = "/GEM/geojson/gem_active_faults_harmonized.geojson", []
    services.files[path] = json.dumps(services.files[path]).encode() + b" " * 300_000

    class Watched(Progress):
        def reach(self, done):
            super().reach(done)
            shares.append(self.share)

    FETCH["GEM"](Watched())
    assert shares == sorted(shares)
    assert (shares[-1], len(set(shares)) > 5) == (1, True)


@pytest.mark.slow
def test_a_name_gives_a_study_that_never_needs_the_network_again(services, tmp_path, capsys):
    listed = command_json(capsys, "new", tmp_path / "a", "--place", "rivertown", "--dry-run")
    assert [source["licence"][:4] for source in listed["sources"]] == [
        "ODbL",
        "ODbL",
        "Publ",
        "Publ",
        "Publ",
        "Publ",
        "CC0,",
    ]
    assert services.requests == services.asked("NOMINATIM")
    assert not (tmp_path / "a").exists()

    made = command_json(capsys, "new", tmp_path / "a", "--place", "Rivertown")
    assert (made["ready"], made["failed"], len(services.asked("NOMINATIM"))) == (True, [], 1)
    services.requests.clear()
    study = load_study(tmp_path / "a")
    assert (study.spec.name, study.network.own_links.sum()) == ("Rivertown", 24)  # and no footway
    assert sorted(study.assets.ids) == ["53 0", "53 1", "53 2", "53 3"]
    assert list(study.places.table["name"]) == ["General Hospital"]
    assert not any(
        "Eastern" in n for n in unzip("", (tmp_path / "a/nshm-cous-2018.zip").read_bytes())
    )

    command_json(capsys, "run", tmp_path / "a", "--solves", 60, "--out", tmp_path / "run")
    riskcore.load_run(tmp_path / "run").report(tmp_path / "report.html")
    report, nbi = (tmp_path / "report.html").read_text("utf-8"), "/NBI/2026/JSON/CA26.json"
    assert f"{services.url}{nbi}, fetched on {datetime.now(UTC).date()}" in report
    assert hashlib.sha256(services.files[nbi]).hexdigest() in report
    assert report.count("SHA-256") == 7

    # Nor does a study that is uploaded, whatever addresses it records.
    (tmp_path / "a.zip").write_bytes(bundle_from_disk(tmp_path / "a/study.toml").to_zip())
    command_json(capsys, "new", tmp_path / "b", tmp_path / "a.zip")
    assert load_study(tmp_path / "b").downloads == study.downloads
    assert not services.requests

    # A record changes no result, and lapses with its file.
    text = (tmp_path / "a/study.toml").read_text("utf-8")
    (tmp_path / "a/study.toml").write_text(text.replace(services.url, "x"), "utf-8")
    assert fingerprint(load_study(tmp_path / "a")) == fingerprint(study)
    (tmp_path / "a/CA26.json").write_bytes(services.files[nbi])
    assert len(load_study(tmp_path / "a").downloads) == 6


@pytest.mark.slow
def test_when_a_source_fails_the_rest_are_kept_and_only_it_is_tried_again(
    services, tmp_path, capsys
):
    services.faults["NBI"], services.slots = "failing", 0  # a private Overpass lists no slots
    made = command_json(capsys, "new", tmp_path / "a", US_BOX)
    (failure,) = made["failed"]
    assert "https://www.fhwa.dot.gov/bridge/nbi/2026/JSON/CA26.json" in failure
    assert made["ready"]
    assert read_spec(tmp_path / "a/study.toml").bridges.file == "roads.osm.pbf"
    services.faults.clear()
    services.requests.clear()
    assert not command_json(capsys, "new", tmp_path / "a", US_BOX, "--add")["failed"]
    assert services.requests == services.asked("NBI")
    assert len(load_study(tmp_path / "a").downloads) == 7


@pytest.mark.slow
def test_abroad_the_bridges_are_those_marked_and_the_faults_are_gems(services, tmp_path, capsys):
    services.elements = [e for e in services.elements if "amenity" not in e.get("tags", {})]
    made = command_json(capsys, "new", tmp_path / "a", "--place", "Potamia")
    assert [file["role"] for file in made["files"]] == [
        "links",
        "faults",
        "bridges",
        "populations",
        "vs30",
    ]
    assert (made["failed"], "no hospitals" in made["warnings"][0]) == ([], True)
    assert "nothing is known of how they were built" in made["warnings"][1]
    study = load_study(tmp_path / "a")
    assert (len(study.assets), [f.name for f in study.hazard.faults]) == (4, ["Made-up fault"])
    assert pd.read_csv(tmp_path / "a/ghsl-people.csv")["population"].sum() == 36 * 900
    assert study.zones.people.sum() > 12 * 900  # the rest live outside


@pytest.mark.slow
def test_a_large_area_comes_in_parts_and_a_part_that_stops_early_is_not_used(services):
    county = Area.of_box((-118.5, 33.7, -117.8, 34.3))
    services.faults["OVERPASS"] = [None, "remark"]
    with pytest.raises(InputError, match=r"stopped early \(runtime error: Query timed out"):
        item(county, "links", Progress())
    ((_, found),) = item(county, "links", Progress()).files
    assert set(found.table.cells("road_class")) == {"primary", "secondary"}
    assert len(found.table) == 21
    asked = [request["query"]["data"] for request in services.requests if request["query"]]
    assert len(asked) - 1 == len(set(asked)) > 2  # the first part was not asked for again
    with pytest.raises(InputError, match="gave no roads in this area"):
        item(Area.of_box((10, 50, 10.1, 50.1)), "links", Progress())


@pytest.mark.slow
def test_searches_take_turns_and_find_a_towns_own_land(services):
    islands = shapely.MultiPolygon(
        [shapely.box(139, 35, 139.4, 35.3), shapely.box(153, 24, 154, 25)]
    )
    services.places = [
        match("Port, Small", shapely.Point(10, 50), 0.3, "place"),
        match("Port, Large", islands, 0.9),
        match("Port Cafe", shapely.Point(0, 0), 0.95, "amenity"),
    ]
    with ThreadPoolExecutor(2) as pool:
        both, point = pool.map(find_places, ["port", "port, small"], [Progress(), Progress()])
    assert [download.label for download in both] == ["Port, Large", "Port, Small"]
    assert both[0].bounds == pytest.approx((139, 35, 139.4, 35.3), abs=0.03)
    assert point[0].sides_km == pytest.approx((12, 12), abs=0.1)
    first, second = services.requests
    assert second["time"] - first["time"] >= 1
    with pytest.raises(InputError, match="No place is called 'Nowhere'"):
        find_places("Nowhere", Progress())
    assert "osmnx" not in sys.modules


@pytest.mark.parametrize(
    ("box", "said"),
    [("-124,33,-114,42", "too large"), ("0,0,4,0.01", "too large"), ("179,1,-179,2", "A box is")],
)
def test_an_impossible_area_is_refused_before_any_request(services, tmp_path, capsys, box, said):
    code, _, errors = command(capsys, "new", tmp_path / "a", f"--place={box}")
    assert (code, said in errors, services.requests) == (2, True, [])


@pytest.mark.parametrize(
    ("centre", "sources"),
    [
        ((-122.68, 45.58), ["OR26.json", "WA26.json", "nshm-cous-2018/archive/v5.0.0"]),
        ((-122.33, 37.8), ["CA26.json", "nshm-cous-2018"]),  # its middle is in the bay
        ((-149.9, 61.2), ["AK26.json", "nshm-ak-2007/archive/v2.1.2"]),
        ((-157.85, 21.33), ["HI26.json", "gem_active"]),
        ((-116.98, 32.49), ["gem_active"]),  # Tijuana, with a strip of California
    ],
)
def test_the_sources_follow_the_country_and_the_states(centre, sources):
    plan = plan_for(Area.around(centre * 2, "Here"), StudySpec())
    said = " ".join(source.by_hand for source in plan[2:-1] if source.role != "populations")
    assert (said.count("https://"), all(source in said for source in sources)) == (
        len(sources),
        True,
    )


def test_people_and_jobs_come_from_every_state_within_reach_and_jobs_can_come_later(services):
    portland = plan_for(Area.around((-122.68, 45.3) * 2, "Here"), StudySpec())
    said = " ".join(own.by_hand for own in portland if own.role == "populations")
    assert all(name in said for name in ("BG41.txt", "BG53.txt", "or_wac", "wa_wac"))

    services.faults["LODES"] = "failing"
    first = fetch_plan(
        [x for x in plan_for(US, StudySpec()) if x.role == "populations"], Progress()
    )
    spec = first.added_to(StudySpec(), lambda name, _: name)
    services.faults.clear()
    second = fetch_plan([x for x in plan_for(US, spec) if x.role == "populations"], Progress())
    spec = second.added_to(spec, lambda name, _: name)
    assert list(spec.network.populations) == ["census-people.csv", "lodes-jobs.csv"]
    people, jobs = (pd.read_csv(io.BytesIO(own.files[0][0].content)) for own in (first, second))
    assert (people["population"].sum(), jobs["jobs"].sum()) == (16 * 1500, 16 * 600)
    assert "populations" not in [own.role for own in plan_for(US, spec)]


def test_two_states_inventories_become_one_whether_fetched_or_dropped(services):
    files = {
        "OR26.json": inventory([("1", "I 5", -122.68, 45.6), ("2", "US 97", -121.3, 44)], 41),
        "WA26.json": inventory([("1", "I 5", -122.67, 45.63)], 53),
    }
    services.files |= {f"/NBI/2026/JSON/{name}": content for name, content in files.items()}
    area = Area.of_box((-122.8, 45.5, -122.6, 45.7))
    ((file, found),) = item(area, "bridges", Progress()).files
    assert (len(found.table), len(file.records)) == (2, 2)
    (dropped,) = recognise(files)
    assert (dropped.roles, len(dropped.table)) == (("bridges",), 3)


def test_a_record_with_no_place_is_counted_and_another_document_is_no_inventory(services):
    path = "/NBI/2026/JSON/CA26.json"
    records = json.loads(services.files[path])
    for other in ({"error": "none"}, [], [1, 2], [{"BID01": "1"}]):
        services.files[path] = other
        with pytest.raises(InputError, match="not in the form expected"):
            item(US, "bridges", Progress())
    records[0] |= {"BL05": 0.0, "BL06": 0.0}
    del records[1]["BL06"]
    records[2]["BL05"] = str(records[2]["BL05"])
    services.files[path] = records
    ((file, found),) = item(US, "bridges", Progress()).files
    assert json.loads(file.content) == records[2:4]
    assert "2 others in the state had no usable coordinates" in found.remark


def test_whoever_runs_riskcore_sets_the_addresses_and_the_contact(services, monkeypatch):
    monkeypatch.setenv("RISKCORE_GEM_URL", services.url.replace("//", "//me:word@") + "/GEM/")
    monkeypatch.setenv("RISKCORE_CONTACT", "the planning office")
    with monkeypatch.context() as patch, pytest.raises(InputError, match="over 0 MB"):
        patch.setitem(LIMITS, "MB", 0)
        FETCH["GEM"](Progress())
    ((file, _),) = FETCH["GEM"](Progress())
    assert file.records[0].address.startswith(f"{services.url}/GEM/geojson/")
    assert services.requests[0]["agent"].endswith("; the planning office)")
    monkeypatch.setenv("RISKCORE_GEM_URL", "none")
    assert plan_for(ABROAD, StudySpec())[-2].size == "turned off"
    with pytest.raises(InputError, match=r"turned off on this computer\. By hand"):
        FETCH["GEM"](Progress())


def test_the_guard_stops_this_process_and_its_children(services, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other:  # a second server of this test's own
        with pytest.raises(PermissionError):
            socket.create_connection(other.getsockname())
        script = f"import socket; socket.create_connection({other.getsockname()})"
        assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode
    assert len((tmp_path / "strays.txt").read_text().splitlines()) == 2
    (tmp_path / "strays.txt").unlink()


@pytest.mark.parametrize("box", [(-118.3, 33.9, -118, 34.2), (174.6, -41.4, 175, -41.1), (17, 68, 20, 69)])  # fmt: skip
def test_a_box_has_its_true_area_and_reads_back_from_the_map(box):
    true_m2 = Geod(ellps="WGS84").geometry_area_perimeter(shapely.box(*box).segmentize(0.05))[0]
    assert Area.of_box(box).km2 == pytest.approx(abs(true_m2) / 1e6, rel=0.01)
    drawn = area_map(box, box)["layout"]["shapes"][-1]
    assert box_of([drawn["x1"], drawn["x0"]], [drawn["y1"], drawn["y0"]]) == pytest.approx(box)


def test_the_docs_give_each_services_address():
    text = (Path(__file__).parents[2] / "docs/serving.md").read_text(encoding="utf-8")
    assert all(
        f"`{service.variable}` | `{service.usual_address}`" in text for service in SERVICES.values()
    )


def elements_of(extract):
    """Return an extract's contents as Overpass's JSON has them."""
    found = []
    for element in osmium.FileProcessor(extract):
        own = {"id": element.id, "tags": dict(element.tags)}
        if element.is_node():
            found.append(own | {"type": "node", "lon": element.lon, "lat": element.lat})
        elif element.is_way():
            found.append(own | {"type": "way", "nodes": [node.ref for node in element.nodes]})
    return found


@needs_shared
@pytest.mark.slow
def test_a_real_town_is_the_same_fetched_as_from_its_files(services, tmp_path, capsys):
    extract, faults = (SHARED / "data" / name for name in ("greece/thermi.osm", "faults/gem_active_faults.geojson.zip"))  # fmt: skip
    services.elements = elements_of(extract)
    (gem,) = unzip("", faults.read_bytes()).values()
    services.files["/GEM/geojson/gem_active_faults_harmonized.geojson"] = gem
    command_json(capsys, "new", tmp_path / "fetched", "--place=22.92,40.48,23.12,40.63")
    (ground,) = (tmp_path / "fetched").rglob("usgs-vs30.tif")
    people = tmp_path / "fetched/ghsl-people.csv"
    command_json(capsys, "new", tmp_path / "dropped", extract, faults, ground, people)
    fetched, dropped = (load_study(tmp_path / name) for name in ("fetched", "dropped"))
    assert len(fetched.network.links) > 1000
    assert fingerprint(fetched) == fingerprint(dropped)


@needs_shared
@pytest.mark.slow
def test_a_real_model_is_cut_down_and_loses_nothing():
    files = unzip("", (SHARED / "data/sources/usgs_2018_western.zip").read_bytes())
    assert unzip("", usgs.model_for(US, archive(files, "top"))) == files
