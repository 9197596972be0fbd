"""Known damage on Scenario, and a past earthquake on Fragility, on a made-up town."""

import tomllib

import pytest

from tests.browser.driver import App, server
from tests.cases import TWO_TOWNS, write_study
from tests.scenario.test_shakemaps import GRID


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    files = {
        "bridges.csv": "bridge_id,lon,lat,name,class\nb1,-118,34,Old Bridge,HWB5\n"
        "b2,-118.07,34,<b>New</b>,HWB7",
        "grid.xml": GRID.format("PSA10", "g", *[0.5] * 4),
        "damage.csv": "bridge_id,damage,days\nb2,extensive,30",
    }
    write_study(folder / "study", TWO_TOWNS | files)
    with server(folder / "home", "open", folder / "study") as url:
        yield url, folder


def test_closures_by_name_and_from_a_file(browser, town):
    url, folder = town
    app = App(browser, url)
    app.open("scenario")
    app.click("Other curves", "tab")
    app.sees("Hazus fitted to two earthquakes")
    app.page.get_by_text("Known damage or closures").click()
    app.sees("Click the bridges that are closed")
    app.upload("damage_upload", folder / "study/damage.csv")
    app.sees("1 bridge damaged: at first, travel takes about 1.34 times as long")
    app.choose("Or find it by name", "Old Bridge")
    app.sees("1 bridge closed and 1 more damaged")
    assert b"b1,closed,true" in app.download("Save list").getvalue().lower()
    app.page.reload()
    app.sees("1 bridge closed and 1 more damaged")

    (folder / "corrected.csv").write_text("bridge_id,damage\nb1,slight\nb99,closed")
    app.upload("damage_upload", folder / "corrected.csv")
    app.sees("It lacks 1 bridge of damage.csv")
    app.click("Replace that list")
    app.sees("the study has no bridge b99")
    app.sees("1 bridge damaged")
    for _ in range(2):  # the same file serves again
        app.click("Clear")
        app.click("for everyone")
        app.sees("Click the bridges that are closed")
        app.upload("damage_upload", folder / "corrected.csv")
        app.sees("1 bridge damaged")
    app.click("Clear")
    app.click("for everyone")


@pytest.mark.slow
def test_a_click_on_the_map_closes_a_bridge(browser, town):
    app = App(browser, town[0], maps=True)
    app.open("scenario")
    app.page.get_by_text("Known damage or closures").click()
    app.sees("Click the bridges that are closed")
    app.click_map(lambda: app.headline().startswith("1 bridge closed"))


@pytest.mark.slow
def test_a_past_earthquake_gives_a_family(browser, town):
    url, folder = town
    app = App(browser, url)
    app.open("fragility")
    app.click("Past earthquake", "tab")
    app.upload("shakemap_upload", folder / "study/grid.xml")
    app.upload("damage_upload", folder / "study/damage.csv")
    app.sees("Fitted to this earthquake")
    app.click("Save as a family")
    app.sees("The study has the family 'ours'")
    saved = [tomllib.loads(file.read_text()) for file in (folder / "home").rglob("study.toml")]
    assert any("ours" in document.get("fragility", {}).get("calibrated", {}) for document in saved)
