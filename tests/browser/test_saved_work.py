"""What a planner decides outlasts edits, reloads and other tabs, and travels in a zip."""

import csv
import io
import os
import re
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from riskcore.inputs.load import load_study
from riskcore.results.asking import ask
from riskcore.results.decision import draft_of
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import RunStore, run_folder
from riskcore.study.workspace import Workspace
from tests.browser.driver import App, server
from tests.browser.test_results import pin
from tests.cases import COAST, HILL, grid_town, write_study
from tests.inputs.test_dead_ends import IMPORTED


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    settings = {"simulation": {"samples": 800, "then": "stop"}}
    simulate(load_study(write_study(folder / "town", grid_town(3), (COAST, HILL), **settings)), folder / "run")  # fmt: skip
    return folder


@pytest.fixture
def copy(simulated):
    copy = Workspace().open(simulated / "town")
    shutil.copytree(simulated / "run", run_folder(copy.runs, load_study(copy.folder), 0))
    return copy


@pytest.fixture
def app(browser, simulated, copy, tmp_path):
    with server(tmp_path / "workspace", "open", simulated / "town") as url:
        yield App(browser, url)


def picture(app, name):
    if folder := os.environ.get("BROWSER_PICTURES"):
        app.page.screenshot(path=Path(folder) / f"{name}.png")


def verified(app):
    app.page.locator(".st-key-plan_status").get_by_text("Verified").wait_for()
    app.settle()
    return app.headline()


def test_a_decision_outlasts_edits_and_a_reload_and_says_when_it_is_stale(app, copy):
    app.open("retrofit")
    app.choose("Choose by", "Exact amount")
    app.fill("Amount", "1.5 million")
    app.until(lambda: copy.spec().retrofit.kept)
    first, second, *_ = copy.spec().retrofit.kept.plan
    app.choose("Bridge to change", first)
    app.choose("Its retrofit", "None")
    app.sees("Edited by hand")
    app.page.reload()  # while it is being verified
    app.sees("Edited by hand")
    edited = verified(app)

    app.choose("Bridge to change", second)
    app.click("Why?")
    app.click("Never retrofit", "radio")
    app.until(lambda: copy.spec().retrofit.force_out == (second,))
    picture(app, "card")
    app.page.keyboard.press("Escape")
    app.sees("marked never to retrofit")
    app.sees("Breaks a constraint")
    assert (verified(app), copy.spec().retrofit.budget) == (edited, 1.5e6)
    picture(app, "stale")
    app.go("Present")
    app.sees("marked never to retrofit")
    picture(app, "present")
    app.click("Plan again")
    app.lacks("marked never to retrofit")
    app.until(lambda: copy.spec().retrofit.kept)
    assert not {first, second} & copy.spec().retrofit.kept.plan.keys()
    app.click("Undo")
    app.sees("marked never to retrofit")
    app.click("Undo")

    app.go("Retrofit")
    app.choose("Choose by", "Money per year")
    app.fill("Money per year", "300k")
    app.fill("Years", 4)
    app.sees("Over 4 years")
    app.slide("Bridge strength", -8)
    app.sees("A what-if, and not the study's own result. Bridge strength × 0.6")
    app.lacks("until the search ends")
    row = next(
        csv.DictReader(io.StringIO(app.download("numbers_years").read().decode("utf-8-sig")))
    )
    assert (row["study"], row["sliders"]) == ("Made-up town", "Bridge strength × 0.6")
    app.click("Reset sliders")
    app.sees("Over 4 years")
    assert (copy.spec().retrofit.budget, copy.spec().retrofit.years) == (1.2e6, 4)

    app.until(lambda: copy.spec().retrofit.kept)
    app.page.close()  # verification goes on without it
    study = load_study(copy.folder)
    other = App(app.page.context.browser, app.url, size=(390, 800))
    other.open("study")
    other.until(lambda: draft_of(ask(RunStore(run_folder(copy.runs, study, 0)).load(study)), Progress()).is_verified)  # fmt: skip
    other.open("retrofit")
    other.choose("Choose by", "Budget")
    box = other.page.get_by_role("slider", name="Budget").bounding_box()
    assert 0 <= box["x"] < box["x"] + 200 < box["x"] + box["width"] <= 390
    picture(other, "narrow")


@pytest.mark.slow
def test_a_case_is_not_pinned_without_the_plan_that_was_promised(app, copy):
    app.open("retrofit")
    app.click("Prices", "tab")  # so that no search starts
    app.page.get_by_role("slider", name="Bridge strength").press("Home")
    app.until(lambda: "fragility_scale" in app.page.url)
    app.until(app.page.get_by_label("Name of the case").is_visible, lambda: app.click("Pin"))
    app.fill("Name of the case", "Weak")
    app.click("Pin this case")
    app.sees("These settings have no plan yet")
    assert not copy.spec().case


@pytest.mark.slow
def test_a_pin_is_shown_beside_the_decision_and_a_stale_one_blocks_nothing(app, copy, tmp_path):
    app.open("retrofit?budget=400000")
    app.sees("not the study's own")
    verified(app)
    pin(app, "Small")
    assert copy.spec().retrofit.budget is None
    app.click("Back to the decision")
    app.click("Options", "tab")
    (tmp_path / "options.csv").write_text("option,cost,median_factor\nWrap,90000,1.8\n")
    app.upload("options_upload", tmp_path / "options.csv")
    app.go("Present")
    app.click("Compare", "radio")
    app.sees("no longer on offer")
    picture(app, "pins")
    app.click("Show Small")
    app.go("Retrofit")
    app.click("Plan", "tab")
    app.sees("no longer on offer")
    app.page.reload()
    app.sees("from “Small”")
    app.go("Present")
    app.click("Compare", "radio")
    app.click("Plan it again")
    app.lacks("no longer on offer")
    assert set(copy.spec().case[0].plan.values()) == {"Wrap"}


@pytest.mark.slow
def test_a_second_tab_joins_its_edits_and_says_when_it_cannot(browser, app, copy, tmp_path):
    app.open("scenario")
    app.page.get_by_text(re.compile("^Known")).first.click()
    (tmp_path / "closed.csv").write_text("bridge_id,damage\nb0,closed\nb99,closed\n")
    app.upload("damage_upload", tmp_path / "closed.csv")
    one, other = App(browser, app.url), App(browser, app.url)
    for tab in (one, other):
        tab.open("simulate")
    one.choose("Then", "Go on until the error is small")
    assert copy.spec().simulation.samples == 800
    other.fill("Samples", 900)
    other.until(lambda: copy.spec().simulation.samples == 900)
    assert copy.spec().simulation.then == "precise"
    other.page.reload()
    expect(other.page.get_by_label("Error below (%)", exact=True)).to_be_visible()
    one.fill("Samples", 1000)
    one.sees("Another window changed the same setting")
    picture(one, "clash")
    assert (copy.spec().simulation.samples, Workspace().copies()[0].spec().simulation.samples) == (900, 1000)  # fmt: skip

    app.fill("For days", 3)
    app.sees("closed.csv, row 3: the study has no bridge b99")
    for _ in range(2):
        app.choose("Or find it by name", "b3")
    saved = app.download("Save list").read().decode()
    assert ("b0,closed" in saved, "b3,closed" in saved) == (True, True)

    other.page.get_by_text("More settings").click()
    other.fill("Seed", 7)
    other.sees("These results are of seed 0, and the study's is 7")


@pytest.mark.slow
def test_a_zip_opens_on_the_same_answers_and_two_studies_are_compared(browser, app, tmp_path):
    app.open("retrofit")
    app.changes([app.headline], lambda: app.slide("Budget", 2))
    headline = verified(app)
    app.go("Study")
    (tmp_path / "town.zip").write_bytes(app.download("Download as zip").getvalue())
    (tmp_path / "sites.csv").write_text("name,lon,lat\nGeneral,-118.055,33.966\n")
    with server(tmp_path / "empty") as url:
        new = App(browser, url)
        new.open("study")
        new.upload("study_upload", tmp_path / "town.zip", tmp_path / "sites.csv")
        new.sees("These files came with its zip")
        new.sees("800 samples")
        picture(new, "zip")
        new.click("Leave them out")
        new.go("Retrofit")
        assert verified(new) == headline

        new.choose("Goal", "Keep hospitals reachable")
        new.upload("upload_places", tmp_path / "sites.csv")
        new.choose("What kind of place are they?", "hospital")
        new.sees(re.compile("people|hospital"))
        assert Workspace(tmp_path / "empty").copies()[0].spec().places.kind == "hospital"
        for _ in range(3):
            new.click("Undo")

        new.go("Study")
        new.click("Save a copy")
        new.go("Retrofit")
        new.click("Prices", "tab")
        new.type_in_cell(1, "60")
        new.go("Present")
        new.click("Compare", "radio")
        new.choose("Compare with", "Made-up town, saved")
        new.page.reload()
        new.sees("The expected annual loss rises")
        new.sees("It comes from the change in the prices")
        new.sees("value of time: from 32.07 to 60")
        assert len(new.plotted("both_curves_0")) == 6
        picture(new, "compare")

        new.go("Study")
        new.page.get_by_text("Delete studies").click()
        new.choose("Studies to delete", "Made-up town (copy)")
        new.page.get_by_text("This study", exact=True).click()
        new.click("Delete for good")
        new.sees("has been deleted. This is Los Angeles")
        assert {copy.key for copy in Workspace(tmp_path / "empty").copies()} == {"example", "made-up-town"}  # fmt: skip


@pytest.mark.slow
def test_the_fault_form_agrees_with_the_study_and_a_new_study_has_a_name(browser, tmp_path):
    folder = write_study(tmp_path / "files", grid_town(3) | IMPORTED)
    with server(tmp_path / "workspace") as url:
        app = App(browser, url)
        app.open("study")
        app.upload("study_upload", *folder.glob("*.csv"), folder / "faults.geojson")
        app.click("Start a study from them")
        copy = app.until(
            lambda: next((c for c in Workspace().copies() if c.key != "example"), None)
        )
        app.until(lambda: copy.spec().name != "Untitled study")

        def fault():
            return load_study(copy.folder).hazard.faults[0]

        app.go("Hazard")
        by_area = fault().m_max
        app.fill("Largest M", 6.5)
        assert fault().m_max == 6.5
        app.fill("Largest M", "")
        assert fault().m_max == by_area
        app.choose("Activity as", "Earthquakes per year")
        app.fill("Activity", 0.02)
        assert (fault().annual_rate, fault().slip_mm_yr) == (0.02, None)
        app.choose("Activity as", "Slip rate")
        app.sees("Give its activity")
        app.fill("Activity", 4)
        assert (fault().annual_rate, fault().slip_mm_yr) == (None, 4)
        app.click("Remove")
        app.sees("Every fault nearby has been removed")
