"""The morning after an earthquake on Scenario, in a made-up town."""

import io
import re

import pandas as pd
import pytest

from riskcore.study.events import read_events
from riskcore.study.workspace import Workspace
from tests.browser.driver import App, server
from tests.cases import grid_town, write_study
from tests.scenario.test_shakemaps import GRID


def shakemap(folder, version, shaking_g):
    named = f'<shakemap_grid event_id="xx1" shakemap_version="{version}"'
    about = '<event magnitude="6.8" event_description="Made up"/><grid_field'
    text = GRID.format("PSA10", "g", *[shaking_g] * 4).replace("-118.1 ", "-118.4 ")
    text = text.replace("<shakemap_grid", named).replace("<grid_field", about, 1)
    (folder / "grid.xml").write_text(text)
    return folder / "grid.xml"


def findings(home):
    (copy,) = (copy for copy in Workspace(home).copies() if copy.key != "example")
    (event,) = read_events(copy.folder).values()
    return {name: finding[:2] for name, finding in event.findings.items()}


def figures(app):
    """All but the delay, which rests on as many realisations as have been solved."""
    return app.headline(), app.page.locator(".standing").inner_text().partition("Delay")[0]


def enter(app, finding):
    """Report on the first of the list."""
    first = app.page.locator(".st-key-to_inspect").get_by_role("combobox").first
    name = re.search(r"Finding for (\w+)", first.get_attribute("aria-label"))[1]
    app.changes([app.headline], lambda: app.choose(first.get_attribute("aria-label"), finding))
    return name


def test_two_people_lose_nothing_through_a_reload_a_revised_map_and_a_restart(browser, tmp_path):
    files = grid_town(3) | {"places.csv": "name,kind,lon,lat\nDock,hospital,-118.14,33.93\n"}
    files["bridges.csv"] += "far,-118.3,33.97,HWB8,3,50,12,False\n"
    study = write_study(tmp_path / "study", files, places={"file": "places.csv"})
    home = tmp_path / "home"
    with server(home, "open", study) as url:
        one, other = App(browser, url), App(browser, url, size=(390, 844))
        one.open("scenario?show=inspect")
        one.page.get_by_text("A ShakeMap", exact=True).click()
        one.upload("shakemap_upload", shakemap(tmp_path, 1, 0.7))
        one.sees(re.compile(r"M 6\.8, Made up: about [\d.]+ of 11 structures unsafe"))
        sheet = pd.read_csv(one.download("CSV"), dtype=str, keep_default_na=False)
        other.open("scenario?show=inspect")
        first = enter(other, "Complete damage")
        one.sees("1 seen")
        second = enter(one, "Undamaged")
        one.page.reload()
        one.sees("2 seen")
        assert other.page.evaluate("document.documentElement.scrollWidth") <= 390

        sheet.loc[sheet["bridge_id"] == "far", "finding"] = "closed"
        sheet.to_csv(tmp_path / "sheet.csv", index=False)
        one.page.get_by_text("Findings", exact=True).click()
        one.upload("damage_upload", tmp_path / "sheet.csv")
        one.page.get_by_text("Another map").click()
        one.changes([one.headline], lambda: one.upload("shakemap_upload", shakemap(tmp_path, 2, 1)))
        one.sees("grid.xml, version 2")
        one.fill("Crews", 2)
        one.lacks(re.compile("will improve|^…$"))
        before = figures(one)
        assert "People cut off from a hospital" in before[1]
    assert findings(home) == {first: (4, False), second: (0, False), "far": (0, True)}

    with server(home, "open", study) as url:
        again = App(browser, url)
        again.open("scenario")
        again.sees("M 6.8, Made up, with 3 findings")
        again.click("Inspect first", "radio")
        again.until(lambda: figures(again) == before)
        assert again.download("To print").read().count(b"<section>") == 2
        again.click("Repair first", "radio")
        again.sees("repairing the busiest first")
        assert first in set(pd.read_csv(io.BytesIO(again.download("The order").read()))["Id"])

        again.page.get_by_text("On a fault").click()  # a drill, which takes none of them
        again.click("Inspect first", "radio")
        again.sees(re.compile("^0 seen"))
        shut = enter(again, "Closed")
        again.choose(f"Finding for {shut}", "Slight damage")
        again.sees(re.compile("^1 seen"))
        (copy,) = (copy for copy in Workspace(home).copies() if copy.key != "example")
        assert [(1, True)] in [
            [own[:2] for own in event.findings.values()]
            for event in read_events(copy.folder).values()
        ]
        again.choose("Saved events", "1. M 6.8, Made up")
        again.sees("2 seen")


@pytest.mark.slow
def test_a_study_of_bridges_alone_has_its_list(browser, tmp_path):
    (tmp_path / "bridges.csv").write_text(grid_town(3)["bridges.csv"])
    (tmp_path / "study.toml").write_text('[bridges]\nfile = "bridges.csv"\nstate = "CA"\n')
    with server(tmp_path / "home", "open", tmp_path / "study.toml") as url:
        app = App(browser, url)
        app.open("scenario")
        (tmp_path / "wrong.xml").write_text("<no/>")
        app.upload("shakemap_upload", tmp_path / "wrong.xml")
        app.sees("wrong.xml")
        app.page.reload()
        app.upload("shakemap_upload", shakemap(tmp_path, 1, 0.7))
        enter(app, "Complete damage")
        app.page.get_by_text("Another map").click()
        app.click("Remove this map")
        app.sees("Pick an event, or upload a ShakeMap")
    assert len(findings(tmp_path / "home")) == 1


# While `window.held` is a list, the server's messages wait in it, as on a slow line.
SLOW_LINE = """const listen = WebSocket.prototype.addEventListener;
WebSocket.prototype.addEventListener = function (type, listener) {
    const slow = event => window.held ? held.push(() => listener(event)) : listener(event);
    listen.call(this, type, type === "message" ? slow : listener);
};"""


def test_a_choice_made_before_the_last_one_is_drawn_stands(browser, rail_study, tmp_path):
    with server(tmp_path, "open", rail_study) as url:
        app = App(browser, url)
        app.page.add_init_script(SLOW_LINE)
        app.open("scenario?show=inspect")
        (copy,) = (own for own in Workspace(tmp_path).copies() if own.key != "example")

        def saved():
            return [(own.fault, own.magnitude) for own in read_events(copy.folder).values()]

        for fault in ("Hill", "Coast"):
            app.choose("Fault", fault)
        app.sees("Magnitude 7.5 on Coast")
        app.page.evaluate("window.held = []")
        for fault in ("Hill", "Coast"):  # the browser still shows, and sends, Coast's magnitude
            app.choose("Fault", fault)
            app.until(lambda: app.page.evaluate("held.length > 20"))
            app.page.wait_for_timeout(1500)
        app.page.evaluate("const all = held; window.held = null; all.forEach(pass => pass())")
        app.until(lambda: saved() == [("Coast", None)])
        app.sees("Magnitude 7.5 on Coast")
