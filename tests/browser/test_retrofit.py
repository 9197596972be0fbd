"""The Retrofit page, on a made-up grid of streets."""

import re
import shutil

import pytest

from riskcore.simulation.store import run_folder
from riskcore.study.workspace import Workspace
from tests.browser.driver import App, server


@pytest.fixture
def app(browser, town, town_folder, tmp_path):
    study = town_folder / "snapshot"
    shutil.copytree(town_folder, run_folder(Workspace().open(study).runs, town, 0))
    with server(tmp_path / "workspace", "open", study) as url:
        yield App(browser, url)


def test_a_budget_is_previewed_then_verified(app, tmp_path):
    app.open("explore")
    app.sees("Verified")
    assert app.plotted("ranking")[0][0][0] > 0

    app.go("Retrofit")
    status = app.page.locator(".st-key-plan_status")
    status.get_by_text("Verified").wait_for()
    app.sees("Average costs")
    before = app.headline(), app.plotted("before_after"), app.mapped("plan_map")
    app.page.get_by_role("slider", name="Budget").focus()
    for _ in range(5):
        app.page.keyboard.press("ArrowRight")
    app.until(lambda: Workspace().copies()[0].spec().retrofit.kept)
    status.get_by_text("Verified").wait_for()
    app.settle()
    after = app.headline(), app.plotted("before_after"), app.mapped("plan_map")
    assert [old != new for old, new in zip(before, after, strict=True)] == [True] * 3

    app.changes([app.headline], lambda: app.slide("Bridge strength", -6))
    app.lacks("until the search ends")
    app.changes([app.headline], lambda: app.click("Reset sliders"))
    app.lacks("until the search ends")

    app.choose("Bridge to change", "b24")
    app.choose("Its retrofit", "None")
    app.sees("Edited by hand")
    exported = app.download("plan_csv").read().decode()
    assert exported.startswith("bridge_id,name,option,cost")
    assert "b24," not in exported

    app.click("Options", "tab")
    (tmp_path / "options.csv").write_text("option,cost,median_factor\nWrap,1000,1.8\n")
    app.upload("options_upload", tmp_path / "options.csv")
    app.click("Plan", "tab")
    app.sees("no longer on offer")
    app.click("Plan again")
    app.sees(re.compile(r"\$\d+,000 on \d+ bridges"))
    app.lacks("Average costs")
    app.choose("Choose by", "Target")
    app.changes([app.headline], lambda: app.slide("Target", -4))
    assert Workspace().copies()[0].spec().retrofit.target

    app.click("One connection", "tab")
    app.choose("From", "port")
    app.choose("To", "b7 (bridge)")
    app.sees("after this plan")
    app.sees("Which bridge gets what")

    app.click("Prices", "tab")
    app.until(
        lambda: Workspace().copies()[0].spec().money.value_of_time,
        lambda: app.type_in_cell(1, "35"),
    )
    app.click("One connection", "tab")
    app.sees("after this plan")
    ends = [app.page.get_by_role("combobox", name=end, exact=True) for end in ("From", "To")]
    assert [end.input_value() for end in ends] == ["port", "b7 (bridge)"]
