"""Access, Scenario and Present, on a made-up town with a rail line."""

import json
import re
import shutil
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import expect

import riskcore
from riskcore.inputs.load import load_study
from riskcore.simulation.store import run_folder
from riskcore.study.workspace import Workspace
from tests.browser.driver import App, server
from tests.cases import HOSTILE, grid_town, write_study
from tests.scenario.test_shakemaps import GRID


@pytest.fixture(scope="module")
def url(rail_study, rail_folder, tmp_path_factory):
    home = tmp_path_factory.mktemp("workspace")
    shutil.copytree(
        rail_folder, run_folder(Workspace(home).open(rail_study).runs, load_study(rail_study), 0)
    )
    with server(home, "open", rail_study) as address:
        yield address


@pytest.mark.slow
def test_two_zones_are_picked_and_an_outside_model_is_read_back(
    browser, url, rail_folder, tmp_path
):
    app = App(browser, url)
    app.open("access?goal=loss")
    app.sees("loses access worth")
    app.sees("uncalibrated")
    for zone in ("Node port", "Node 2-2"):
        app.choose("Zones", zone)
        app.page.keyboard.press("Escape")
    app.until(lambda: len(app.plotted("zone_curves")) == 9)
    curves = pd.read_csv(app.download("numbers_zone_curves")).groupby("series")
    loss = "Accessibility lost, in minutes on every trip"
    reach = curves.apply(lambda curve: curve[loss][curve["Annual rate"] > 1 / 475].max())
    run = riskcore.load_run(rail_folder)
    minutes = run.access().zones.set_index("name")["loss"] / 0.06
    for zone in ("Node port", "Node 2-2"):
        assert 0.6 * minutes[zone] < reach[zone] <= minutes[zone]

    app.click("Maps for your own model", "tab")
    app.sees("40 damage maps reproduce")
    zipfile.ZipFile(app.download("Download the maps")).extractall(tmp_path)
    results = pd.read_csv(tmp_path / "zone_results.csv")
    results.assign(accessibility_loss=0.06 + 0.54 * (results["zone"] == "1-1")).to_csv(
        tmp_path / "theirs.csv", index=False
    )
    app.click("Your model's results", "tab")
    app.upload("upload_damage_maps", tmp_path / "damage_maps.csv")
    app.upload("upload_zone_results", tmp_path / "theirs.csv")
    app.sees("Node 1-1 loses access worth 10 minutes")

    app.go("Retrofit")
    app.click("Who gains", "tab")
    app.sees("gains most")


def test_an_event_is_picked_the_day_moved_and_a_plan_turned_on(browser, url, tmp_path):
    app = App(browser, url)
    app.open("scenario?goal=loss")
    app.sees(re.compile(r"Magnitude [67]\.\d on (Coast|Hill): at first"))  # which brings most risk
    for fault in ("Hill", "Coast"):
        app.choose("Fault", fault)
    app.sees("Magnitude 7.5 on Coast: at first")
    app.sees("mean of 200")
    maps = [lambda key=key: app.mapped(key) for key in ("extensive or worse", "zones~")]
    app.changes([app.headline, *maps], lambda: app.slide("Day", 5))
    app.sees("on day 30")
    app.changes(maps[:1], app.page.get_by_text("With a retrofit plan").click)
    app.sees("times as long with the plan")
    app.until(lambda: len(app.plotted("recovery")) == 4)
    (_, before), (_, after) = app.plotted("recovery")[1::2]
    assert after[0] < before[0]
    assert after[-1] == before[-1] == 1
    app.changes([lambda: app.mapped("field~")], lambda: app.click("One realisation", "radio"))

    app.changes([lambda: app.mapped("slowed~")], app.page.get_by_text("From the risk curve").click)
    app.sees("Realisation 1 is that very sample")
    app.page.get_by_text("A ShakeMap").click()
    (tmp_path / "grid.xml").write_text(GRID.format("PSA10", "pctg", 30, 40, 50, 60))
    app.upload("shakemap_upload", tmp_path / "grid.xml")
    app.sees("does not reach bridge b12")


def test_the_story_is_walked_and_its_report_works_with_no_network(browser, url, tmp_path):
    app = App(browser, url)
    app.open("explore")
    app.changes([app.headline], lambda: app.slide("Bridge strength", -4))
    app.until(lambda: "fragility_scale=0.8" in app.page.url)
    linked = App(browser, url)
    linked.open(app.page.url.removeprefix(url + "/"))
    assert linked.headline() == app.headline()
    linked.page.close()
    pin(app, "Weaker")

    app.go("Present")
    for words in (
        "trips a day use a network",
        "of the risk",
        "once in 475 years, repairs, delay and casualties cost",
        "to strengthen first|too close to call",
        "lose the most access",
    ):
        app.until(lambda words=words: re.search(words, app.headline("h2")))
        assert not app.page.locator(".st-key-told").locator("img, b").count()
        app.click("Next")
    app.sees("Verified")
    app.changes([lambda: app.headline("h2")], lambda: app.slide("Budget", 4))
    pin(app, "<b>Plan</b>")
    app.click("Compare", "radio")
    expect(app.page.get_by_role("columnheader")).to_contain_text(["Weaker", "<b>Plan</b>"])
    app.sees("(verified)")

    app.click("Download", "radio")
    features = json.loads(zipfile.ZipFile(app.download("GeoJSON")).read("bridges.geojson"))[
        "features"
    ]
    assert any(each["properties"]["retrofit"] for each in features)
    app.click("Prepare the report")
    (tmp_path / "report.html").write_bytes(app.download("Download the report").getvalue())

    page, asked, errors = browser.new_context(offline=True).new_page(), [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", errors.append)
    page.goto((tmp_path / "report.html").as_uri())
    stop = page.locator(".stop:visible")
    before = stop.locator("h2").inner_text(), stop.locator("figure > svg").inner_html()
    page.get_by_label("Budget").press("End")
    expect(stop.locator("h2")).not_to_have_text(before[0])
    expect(stop.locator(".js-plotly-plot .trace").first).to_be_attached()
    assert stop.locator("figure > svg").inner_html() != before[1]
    assert page.get_by_role("cell", name=HOSTILE[1], exact=True, include_hidden=True).count()
    assert (len(asked), errors) == (1, [])


def pin(app, name):
    app.until(app.page.get_by_label("Name of the case").is_visible, lambda: app.click("Pin"))
    app.fill("Name of the case", name)
    app.click("Pin this case")
    app.sees("Pinned")
    app.page.keyboard.press("Escape")


@pytest.mark.slow
def test_a_small_flood_event_set_is_imported_and_run(browser, tmp_path):
    study = write_study(tmp_path / "study", grid_town(3), (), simulation={"samples": 500})
    rows = [
        f"{name},{rate},{bridge},{depth}"
        for name, rate, depth in (("spring", 0.05, 0.5), ("great", 0.004, 3))
        for bridge in load_ids(study)
    ]
    (tmp_path / "floods.csv").write_text(
        "\n".join(["event_id,annual_rate,bridge_id,depth_m", *rows])
    )
    with server(tmp_path / "workspace", "open", study) as url:
        app = App(browser, url)
        app.open("hazard")
        app.click("Event set", "tab")
        app.upload("upload_events", tmp_path / "floods.csv")
        app.sees("gives depth_m, but the fragility curves take")
        app.page.locator("summary", has_text="For another intensity").click()
        app.fill("The intensity, with its unit", "Flood depth (m)")
        app.click("Use these curves")
        app.sees("2 outside events")
        app.go("Simulate")
        app.click("Start")
        app.sees("Finished: ")
        app.go("Explore")
        app.sees("Event great")
        app.sees("As imported")
        expect(app.page.get_by_role("slider", name="b-value")).to_be_disabled()
        app.go("Scenario")
        app.sees("Event great: at first")
        app.go("Access")
        app.click("Add it to the run")
        app.sees("loses access")


def load_ids(study):
    return pd.read_csv(study / "bridges.csv")["bridge_id"]


@pytest.mark.slow
def test_five_sessions_move_their_own_sliders_while_a_run_goes_on(browser, tmp_path):
    study = write_study(tmp_path / "study", grid_town(), simulation={"samples": 400_000})
    with server(tmp_path / "workspace", "open", study) as url:
        apps = [App(browser, url, size=(1280, 720)) for _ in range(5)]
        apps[0].open("simulate")
        apps[0].page.get_by_role("button", name="Start").click()
        apps[0].sees("About once in")
        for steps, app in enumerate(apps, 1):
            app.page.goto(f"{url}/explore")
            slider = app.page.get_by_role("slider", name="Bridge strength")
            for _ in range(steps):
                slider.press("ArrowRight")
        for steps, app in enumerate(apps, 1):
            app.page.wait_for_url(f"**fragility_scale={round(1 + 0.05 * steps, 2)}")
            app.sees("Mean, with sampling band")
            app.sees("of 400,000 samples")
            app.lacks("unfinished")
        apps[0].cancel()
        for app in apps:
            app.lacks("of 400,000 samples")
            app.sees("unfinished")
            app.settle()
        levels = [app.plotted("curve")[3][1][5] for app in apps]
        assert levels == sorted(set(levels), reverse=True)
