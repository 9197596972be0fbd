"""Every edit is saved as it is made, and one that cannot be stays on the screen with its reason."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from riskcore.simulation.store import run_folder
from riskcore.study.workspace import Workspace
from tests.browser.driver import App, server


@pytest.fixture
def app(browser, town, town_folder, tmp_path):
    study = town_folder / "snapshot"
    copy = Workspace().open(study)
    shutil.copytree(town_folder, run_folder(copy.runs, town, 0))
    with server(tmp_path / "workspace", "open", study) as url:
        app = App(browser, url)
        app.spec = copy.spec
        yield app


@pytest.mark.slow
def test_edits_outlive_their_page(app):
    app.open("retrofit")
    app.click("Options", "tab")
    # A save redraws the table, and keys that land on the old one are lost.
    app.until(lambda: app.spec().retrofit.option, lambda: app.type_in_cell(4, "777"))
    app.until(
        lambda: app.spec().retrofit.option[0].name == "Jackets",
        lambda: app.type_in_cell(0, "Jackets"),
    )
    assert app.spec().retrofit.option[0].cost_per_m2 == 777
    refusal = app.page.get_by_text("Not saved. Options, row 1")
    app.until(refusal.count, lambda: app.type_in_cell(0, ""))

    app.go("Fragility")
    app.sees("An entry on Retrofit is not saved")
    app.click("By bridge", "radio")
    app._field("Complete").fill("5")
    app.go("Study")  # straight from the field
    app.until(lambda: app.spec().fragility.bridges)
    app.go("Fragility")
    app.fill("Extensive", 7)
    app.sees("Not saved. The medians must not fall")
    app.go("Hazard")
    app.fill("Dip (°)", 200)
    app.sees("dip is 200")
    app.go("Fragility")
    expect(app._field("Extensive")).to_have_value("7")
    app.sees("The medians must not fall")
    app.fill("Complete", 8)
    app.lacks("The medians must not fall")
    assert app.spec().fragility.bridges["b0"].medians_g[2:] == (7, 8)

    app.go("Retrofit")
    app.click("Options", "tab")
    app.sees("Not saved. Options, row 1")
    app.click("Back to what is saved")
    app.sees("An entry on Hazard is not saved")
    app.go("Fragility")
    app.click("Undo")
    expect(app._field("Complete")).to_have_value("5")
    app.lacks("is not saved")


@pytest.mark.slow
def test_the_other_forms_save_or_keep_what_is_typed(app):
    app.open("network")
    app.click("Road classes", "tab")
    app.type_in_cell(1, "3")
    app.until(lambda: app.spec().network.road_defaults)
    app.click("People", "tab")
    app.type_in_cell(0, "Commuters")
    app.until(lambda: app.spec().accessibility.segment[0].name == "Commuters")
    app.click("Intact traffic", "tab")
    for typed, saved in ((10, 10), ("", None)):
        app.fill("Merge zones down to", typed)
        app.until(lambda saved=saved: app.spec().network.max_zones == saved)

    app.go("Hazard")
    app.choose("Fault", "Add a fault")
    app.fill("Name", "Creek")
    app.fill("Trace: longitude, latitude on each line", "-118.3, 34\n-118, 34.2")
    app.go("Fragility")
    app.click("From components", "tab")
    app.click(re.compile("^Components"), "tab")
    app.type_in_cell(3, "0.55")
    app.until(lambda: app.spec().fragility.functionality)
    app.click("Repair times", "tab")
    app.fill("Complete", 300)
    app.until(lambda: app.spec().recovery.mean_days[3] == 300)
    app.go("Hazard")
    app.click("Add fault")
    app.until(lambda: app.spec().hazard.fault[-1].name == "Creek")
    app.fill("Bottom (km)", 9)
    app.until(lambda: app.spec().hazard.fault[-1].bottom_km == 9)
    assert app.spec().hazard.fault[-1].m_max is None  # it still follows from the area
