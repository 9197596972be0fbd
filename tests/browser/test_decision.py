"""From a goal to a programme and its report, on a made-up town and on Portland."""

import re

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from riskcore._numbers import money
from riskcore.study.workspace import Workspace
from tests.browser.driver import ROOT, App, server
from tests.cases import COAST, HILL, SHARED, grid_town, needs_shared, write_study

LONG_MS = 30 * 60_000


def open_report(browser, app, folder):
    (folder / "report.html").write_bytes(app.download("Download the report").getvalue())
    page = browser.new_context(offline=True).new_page()
    page.goto((folder / "report.html").as_uri())
    return page


def assert_the_summary_prints_on_one_page(page):
    page.emulate_media(media="print")
    page.evaluate("document.querySelectorAll('section').forEach(each => each.remove())")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) == 1


@pytest.mark.slow
def test_a_new_study_runs_until_stable_and_gives_a_programme(browser, tmp_path):
    files = grid_town(3) | {"places.csv": "name,kind,lon,lat\nDock,port,-118.1,33.95\n"}
    settings = {"simulation": {"samples": 100}, "places": {"file": "places.csv"}}
    study = write_study(tmp_path / "study", files, (COAST, HILL), **settings)
    with server(tmp_path / "workspace", "open", study) as url:
        app = App(browser, url)
        app.open("retrofit")
        app.page.get_by_text("choose a goal and a budget").click()
        app.fill("Budget", "a lot")
        app.sees("Give one number")
        app.fill("Budget", "0.1 million a year for 2 years")
        app.until(lambda: app.page.get_by_label("Budget").input_value().startswith("100,000"))
        app.go("Simulate")
        app.click("Start")
        app.sees(re.compile(r"Finished: [\d,]{5,} samples"))

        app.go("Retrofit")
        app.sees(re.compile("Over 2 years.* of the expected loss"))
        app.fill("Money per year", "lots")
        app.sees("Give one number")
        app.fill("Money per year", "0.2 million")
        app.fill("Years", 3)
        app.sees("Over 3 years")
        assert Workspace().open(study).spec().retrofit.budget == 600_000
        app.page.locator(".st-key-plan_status").get_by_text("Verified").wait_for()
        _, left = app.plotted("years")[0]
        assert left[0] == 1 > left[1] > left[3]
        names, *projects = openpyxl.load_workbook(app.download("Excel"))["Projects"].values
        assert len({project[1] for project in projects}) == len(projects)
        assert sum(project[names.index("Cost")] for project in projects if project[0] == 1) <= 2e5

        app.go("Present")
        app.sees("Over 3 years")
        app.go("Retrofit")
        app.click("Reset sliders")
        app.sees("Over 3 years")

        app.open("retrofit?goal=severe&level=1.017&years=")
        app.sees("too mild to plan for")
        app.click("Aim at once in")
        app.sees("of the risk")
        app.choose("Goal", "Keep hospitals reachable")
        app.sees("Where are the hospitals?")

        app.open("present?step=download&goal=loss&budget=600000&years=3")
        app.click("Prepare the report")
        page = open_report(browser, app, tmp_path)
        expect(page.locator("#summary h2")).to_contain_text("To cut the expected loss, strengthen")
        expect(page.locator("#summary")).to_contain_text("across the models")
        assert_the_summary_prints_on_one_page(page)


@pytest.mark.slow
@needs_shared
def test_portland_from_its_files_to_the_report_in_20_actions(browser, tmp_path):
    """Each action's screen is saved under the test's temporary folder."""
    data, actions = SHARED / "data", []

    def do(action, *arguments, then=None):
        action(*arguments)
        if then:
            app.page.get_by_text(then).filter(visible=True).first.wait_for(timeout=LONG_MS)
        actions.append(arguments)
        app.page.screenshot(path=tmp_path / f"{len(actions):02}.png")

    with server(tmp_path / "workspace") as url:
        app = App(browser, url, maps=True)
        do(app.open, "study")
        do(app.click, "Start a new study")
        do(app.go, "Network")
        for kind, name in (("links", "link"), ("nodes", "node"), ("demand", "od")):
            do(app.upload, f"upload_{kind}", data / f"oregon/Portland_{name}.csv")
        do(app.upload, "upload_bridges", data / "oregon/state_bridges.csv")
        do(app.go, "Hazard")
        do(app.upload, "upload_source_models", data / "sources/usgs_2018_western.zip")
        do(app.go, "Retrofit")
        do(lambda: app.page.get_by_text("choose a goal and a budget").click())
        do(app.choose, "Goal", "Keep hospitals reachable")
        do(app.fill, "Budget", "20 million a year for 5 years")
        do(app.upload, "upload_places", ROOT / "tests/fixtures/portland_hospitals.csv")
        do(app.click, "Use 15 minutes")
        do(app.click, "Simulate", then="Verified")
        app.sees("Over 5 years")
        do(app.go, "Present", then="Over 5 years")
        do(app.click, "Download", "radio")
        do(app.click, "Prepare the report", then="Download the report")
        page = open_report(browser, app, tmp_path)
    assert len(actions) + 1 <= 20

    summary = page.locator("#summary")
    expect(summary.locator("h2")).to_contain_text(
        re.compile(r"To keep hospitals reachable, strengthen \d+ bridges for .* over 5 years")
    )
    for words in ("of a budget of $100 million", "across the models", "that matter most"):
        expect(summary).to_contain_text(words)
    assert len(set(summary.locator("tbody td:nth-child(2)").all_inner_texts())) == 10
    expect(summary.locator("li")).to_have_count(3)
    page.pdf(path=tmp_path / "report.pdf")
    assert_the_summary_prints_on_one_page(page)


@pytest.mark.slow
@needs_shared
def test_san_francisco_from_its_files_to_a_programme_and_its_workbook(browser, tmp_path):
    """Each tab's screen is saved under the test's temporary folder."""
    data = SHARED / "data"

    def waits_for(text, picture):
        app.page.get_by_text(text).filter(visible=True).first.wait_for(timeout=LONG_MS)
        app.settle()
        app.page.screenshot(path=tmp_path / f"{picture}.png")

    with server(tmp_path / "workspace", "open", SHARED / "studies/san-francisco/study.toml") as url:
        app = App(browser, url, maps=True)
        app.open("retrofit")
        app.click("Simulate")
        waits_for("Over 5 years", "programme")
        app.page.reload()
        app.page.locator(".st-key-plan_status").get_by_text("Verified").wait_for(timeout=LONG_MS)
        app.click("Benefits and costs", "tab")
        app.page.reload()
        app.click("Benefits and costs", "tab")
        waits_for("What moves the ratio most", "worth")
        headline = app.headline()
        book = openpyxl.load_workbook(app.download("The analysis, for Excel"), data_only=True)
        pages = app.download("A page for each project").read().decode()
        app.click("Who gains", "tab")
        app.upload("upload_districts", data / "san_francisco/neighborhoods.json")
        app.until(lambda: Workspace(tmp_path / "workspace").copies()[0].spec().districts.file)
        waits_for(re.compile("(Market|Bayview|Mission|Potrero|District).* gains most"), "gains")

    summary = dict(book["Summary"].values)
    assert f"brings back {money(summary['Benefit-cost ratio'], '$', 2)}," in headline
    names, *rows = book["Retrofits"].values
    works = pd.DataFrame(rows, columns=names)
    assert 0.9 * 150e6 < works["cost"].sum() <= 150e6
    assert set(works["year"]) == {1, 2, 3, 4, 5}
    assert pages.count('<section class="project">') == works["project"].nunique()
