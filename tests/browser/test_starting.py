"""A study starts from a place's name, a box, or files dropped together."""

import pytest

from riskcore._files import ASSETS
from riskcore.study.events import read_events
from riskcore.study.workspace import Workspace
from tests.browser.driver import App, server
from tests.importing.services import serving


@pytest.fixture
def services(tmp_path):
    with serving(tmp_path / "strays.txt") as running:
        yield running


@pytest.fixture
def app(browser, services, tmp_path):
    with server(tmp_path / "workspace", **services.environment(tmp_path / "strays.txt")) as url:
        (app := App(browser, url)).open("study")
        yield app


def look_up(app, name):
    field = app.page.get_by_role("textbox", name="Start from a place")
    field.fill(name)
    field.press("Enter")


@pytest.mark.slow
def test_a_places_name_leads_to_a_risk_curve_in_five_actions(app, services):
    app.go("Study")  # 1
    look_up(app, "Rivertown")  # 2
    for text in ("Rivertown, Made-up County", "ODbL", "Public domain", "Vs30 mosaic"):
        app.sees(text)
    assert services.requests == services.asked("NOMINATIM")
    app.click("Fetch and start the study")  # 3
    app.sees("ready to simulate")
    app.sees("4 bridges")
    services.requests.clear()
    app.go("Simulate")  # 4
    app.click("Start")  # 5
    assert any(max(rates, default=0) > 0 for _, rates in app.plotted("settling"))
    assert not services.requests

    app.go("Hazard")
    app.click("Official curve", "tab")
    services.faults["USGS_HAZARD"] = ["cut off"]
    app.click("Fetch USGS's curve")
    app.sees("cut off before the end of the file. By hand")
    app.click("Fetch USGS's curve")
    assert app.plotted("official")

    app.go("Scenario")
    app.page.get_by_text("A ShakeMap", exact=True).click()
    app.click("Recent earthquakes nearby")
    app.choose("Which earthquake", "14 Nov 2023, 22:13 UTC: M 6.1 - Rivertown")
    app.sees("ShakeMap xx1234")
    app.page.get_by_text("Another map").click()
    app.click("Take USGS's latest map")
    (event,) = read_events(Workspace().find("rivertown").folder).values()
    assert (event.usgs_id, event.map_id, bool(event.shakemap)) == ("xx1234", "xx1234", True)


@pytest.mark.slow
def test_a_drawn_box_survives_a_cancel_and_a_failure(app, services):
    services.faults["NOMINATIM"] = "failing"
    look_up(app, "Rivertown")
    app.sees("failed (500). You can give the area as a box")
    look_up(app, "-120, 33, -116.2, 35")
    app.sees("too large to fetch")
    app.lacks("Fetch and start the study")
    chart = app.page.locator('[class*="st-key-area_map"] .nsewdrag').first.bounding_box()
    x, y = chart["x"] + chart["width"] / 2, chart["y"] + chart["height"] / 2
    app.page.mouse.move(x - 12, y - 12)
    app.page.mouse.down()
    app.page.mouse.move(x + 12, y + 12, steps=4)
    app.page.mouse.up()

    services.faults["NBI"] = ["slow", "banned"]
    app.click("Fetch and start the study")
    app.sees("Bridges of CA, 2026 (3 of 7)")
    app.until(lambda: services.asked("NBI"))
    app.cancel()
    app.sees("what had arrived is kept")
    app.sees("already here")
    assert [copy.key for copy in Workspace().copies()] == ["example"]
    asked = len(services.asked("OVERPASS"))
    app.click("Fetch and start the study")
    app.sees("Try again in 60 minutes. By hand, add")
    by_hand = "https://www.fhwa.dot.gov/bridge/nbi/2026/JSON/CA26.json"
    assert app.page.get_by_role("link", name=by_hand).get_attribute("href") == by_hand
    app.sees("the bridges are those that OpenStreetMap marks")
    app.page.reload()
    app.sees("Try again in 60 minutes. By hand, add")
    app.click("Try again")
    app.until(lambda: Workspace().copies()[0].spec().bridges.file.endswith("CA26.json"))
    app.lacks("By hand")
    assert len(services.asked("OVERPASS")) == asked


def test_files_dropped_together_are_listed_and_only_the_unclear_one_is_asked_about(app, tmp_path):
    (points := tmp_path / "points.csv").write_text("id,lon,lat\nx,-118.1,34\n")
    (odd := tmp_path / "shopping.csv").write_text("item,colour\napples,red\n")
    own = [ASSETS / f"templates/{name}.csv" for name in ("demand", "bridges", "nodes", "links")]
    app.upload("study_upload", *own, odd, points)
    app.sees("Roads: links.csv")
    app.sees("Left out: shopping.csv")
    app.click("Start a study from them")
    app.sees("3 bridges")
    app.upload("study_upload", ASSETS / "templates/faults.csv", points)
    assert app.page.get_by_role("button", name="Add them to this study").is_disabled()
    app.choose("What is points.csv?", "Leave it out")
    app.click("Add them to this study")
    app.sees("1 fault")


@pytest.mark.slow
def test_a_reload_loses_no_download_and_the_study_is_scaled_to_a_far_curve(app, services, tmp_path):
    def picture(name):
        app.page.screenshot(path=tmp_path / f"{name}.png")

    def spec():
        return Workspace().copies()[0].spec()

    look_up(app, "-118.11, 33.99, -118.06, 34.04")
    app.sees("Vs30 mosaic")
    picture("sources")
    services.faults["USGS_VS30"] = [None, "slow"]
    app.click("Fetch and start the study")
    app.until(lambda: len(services.asked("USGS_VS30")) > 1)
    app.sees("Ground (7 of 7)")
    app.open("study")
    picture("reloaded")
    services.closing.set()  # which cuts the reply off
    app.until(lambda: len(Workspace().copies()) > 1)
    assert (spec().bridges.file[-9:], spec().hazard.vs30_file) == ("CA26.json", None)
    app.open(f"hazard?study={Workspace().copies()[0].key}")

    app.click("Ground motion", "tab")
    app.page.get_by_text("Basin depths").click()
    app.fill("Z1.0 where a bridge has none (km)", 0.6)
    app.until(lambda: spec().hazard.z1_km == 0.6)
    picture("basin")
    app.click("Official curve", "tab")
    app.click("Fetch USGS's curve")
    app.sees("differ by more than a quarter")
    app.page.get_by_text("Also simulate the study scaled to this curve").click()
    app.sees("a weight of 50%")
    app.slide("Its weight", 2)
    app.until(lambda: spec().alternatives.hazard == {"own": 0.4, "official": 0.6})
    app.sees("a weight of 60%")
    picture("scaled")
