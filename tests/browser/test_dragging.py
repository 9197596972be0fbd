"""Pages follow a slider's thumb while it is held, on a made-up town with a rail line."""

import io
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

from riskcore.charts.wording import headline
from riskcore.inputs.load import load_study
from riskcore.report.document import report_html
from riskcore.results.case_results import results_of
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import run_folder
from riskcore.study.schema import LEAST_LOSS, Case
from riskcore.study.workspace import Workspace
from tests.browser.driver import ROOT, TRACK, App, server
from tests.cases import grid_town, make_study

FRAMES = "addEventListener('riskcore:frame', ({detail}) => Object.assign(window, detail));"

# The frame on show, once it is for the thumbs' last positions and not for one that they passed.
LAST_FRAME = """() => Object.entries(window.at).every(([name, stops]) => {
    const thumbs = document.querySelectorAll(`.st-key-${name} input[type=range]`);
    return stops.every((stop, i) => stop === thumbs[i].valueAsNumber);
}) && window.frame"""

# Has React keep its record of an element under another name, as far as our scripts can tell.
NO_REACT_RECORD = """const keys = Object.keys;
Object.keys = object => keys(object).filter(key => !key.startsWith("__reactFiber"));"""


@pytest.fixture(scope="module")
def home(rail_study, rail_folder, tmp_path_factory):
    home = tmp_path_factory.mktemp("workspace")
    runs = Workspace(home).open(rail_study).runs
    shutil.copytree(rail_folder, run_folder(runs, load_study(rail_study), 0))
    return home


@pytest.fixture(scope="module")
def url(home, rail_study):
    with server(home, "open", rail_study) as address:
        yield address


@pytest.fixture(autouse=True)
def no_decision(home):
    """A budget that one test let go of is saved, and must not reach the next."""
    for copy in Workspace(home).copies():
        while copy.history:
            copy.undo()


def opened(browser, url, address, chart, **options):
    app = App(browser, url, **options)
    app.page.add_init_script(FRAMES)
    app.open(address)
    app.plotted(chart)
    app.settle()
    return app


def until_stable(app):
    """Until then, added samples may change the plan."""
    expect(app.page.locator(".st-key-plan_status")).to_contain_text("Stable")


def hold(app, label, share, tag="h3"):
    """Drag a slider, keep it held, and return the frame on show once the headline has changed."""
    address, move = app.page.url, app.grab(label)
    app.changes([lambda: app.headline(tag)], lambda: move(share))
    frame = app.page.wait_for_function(LAST_FRAME).json_value()
    assert app.page.url == address
    return frame


def let_go(app):
    app.release()
    expect(app.page.locator("body[data-live]")).to_have_count(0)


def says(app, label, words):
    expect(app.page.get_by_role("slider", name=label)).to_have_attribute("aria-valuetext", words)


def opacity(app, part):
    return app.page.locator(f".st-key-live_{part}").evaluate("p => +getComputedStyle(p).opacity")


def points(frame, key):
    return [[trace["x"], trace["y"]] for trace in frame[key]["chart"]["data"]]


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"), float)


def test_what_explore_shows_in_a_drag_is_what_its_release_gives(browser, url):
    app = opened(browser, url, "explore", "ranking")
    frame = hold(app, "Bridge strength", 0.1)
    held = app.headline()
    assert {"curve", "ranking", "drivers", "damage_map"} < frame.keys()
    let_go(app)
    assert (app.headline(), app.plotted("curve")) == (held, points(frame, "curve"))
    assert "fragility_scale=0.65" in app.page.url
    app.lacks("hourglass_top")  # the redraw after a check would withdraw the download's file
    app.settle()
    point = pd.read_csv(app.download("numbers_curve")).query("series == 'Threshold'")
    assert [[point.iloc[0, 1]], [point.iloc[0, 2]]] == [
        pytest.approx(each) for each in points(frame, "curve")[-2]
    ]


def test_a_held_thumb_looks_and_speaks_as_its_release_does_and_can_go_back(browser, url):
    app = opened(browser, url, "explore", "ranking")
    looks = "input => [input.parentElement.innerText, input.ariaValueText, input.value]"
    for label, share in (("Return period", 0.2), ("Magnitude range", 0.4)):
        thumb = app.page.get_by_role("slider", name=label).first
        before = thumb.evaluate(looks)
        hold(app, label, share)
        held = thumb.evaluate(looks)
        let_go(app)
        assert thumb.evaluate(looks) == held != before
        assert held[0] == held[1]

    address, headline, move = app.page.url, app.headline(), app.grab("Bridge strength")
    app.changes([app.headline], lambda: move(0.9))
    move(1 / 3)
    app.page.mouse.up()
    expect(app.page.locator("body[data-live]")).to_have_count(0)
    app.settle()
    assert (app.page.url, app.headline()) == (address, headline)
    says(app, "Bridge strength", "× 1.00")


def test_keys_move_a_slider_that_outlasts_a_reload_and_a_page_until_it_is_reset(browser, url):
    app = opened(browser, url, "explore", "ranking")
    unmoved, thumb = app.headline(), app.page.get_by_role("slider", name="Bridge strength")
    expect(thumb).to_have_accessible_description(re.compile("^Multiplies the shaking"))
    app.slide("Bridge strength", -4)
    expect(thumb).to_be_focused()
    app.page.wait_for_url(re.compile(r"fragility_scale=0\.8\b"))
    for leave in (app.page.reload, lambda: app.go("Hazard") or app.go("Explore")):
        leave()
        says(app, "Bridge strength", "× 0.80")
    app.until(lambda: app.headline() != unmoved)
    app.click("Reset sliders")
    says(app, "Bridge strength", "× 1.00")
    app.until(lambda: app.headline() == unmoved and "fragility_scale" not in app.page.url)


def test_zoom_survives_back_takes_one_press_and_a_narrow_window_stacks(browser, url):
    app = opened(browser, url, "explore", "ranking")
    plot, axis = app.page.locator(".st-key-curve .js-plotly-plot"), "p => p._fullLayout.xaxis.range"
    whole, box = plot.evaluate(axis), plot.locator(".nsewdrag").first.bounding_box()
    app.page.mouse.move(box["x"] + 20, box["y"] + 20)
    app.page.mouse.down()
    app.page.mouse.move(box["x"] + 200, box["y"] + 150, steps=3)
    app.page.mouse.up()
    zoomed = app.until(lambda: (now := plot.evaluate(axis)) != whole and now)
    hold(app, "Bridge strength", 0.1)
    let_go(app)
    assert plot.evaluate(axis) == zoomed
    app.until(lambda: plot.evaluate(axis) == whole, lambda: plot.dblclick(delay=20))

    app.go("Retrofit")
    budget = app.page.get_by_role("slider", name="Budget")
    app.until(lambda: budget.count() and "\\" not in budget.get_attribute("aria-valuetext"))
    assert budget.get_attribute("aria-valuetext").startswith("$")
    app.slide("Budget", 2)
    app.page.go_back()
    app.sees("How bad, and how often")
    assert "/explore" in app.page.url

    app.page.set_viewport_size({"width": 800, "height": 900})
    app.until(lambda: 400 < plot.evaluate("p => p._fullLayout.width") < 500)


def test_a_plan_follows_its_budget_and_the_sidebar_as_a_preview(browser, url):
    app = opened(browser, url, "retrofit?goal=loss", "money")
    until_stable(app)
    frame = hold(app, "Budget", 0.85)
    held = app.headline()
    assert {"money", "before_after", "plan_map", "projects"} < frame.keys()
    badge = "e => getComputedStyle(e, '::after').content"
    assert app.page.locator(".st-key-verdict_plan").evaluate(badge) == '"Preview"'
    verdicts = app.page.locator(".st-key-verdict_plan [data-testid=stMarkdownContainer]")
    are_seen = "all => all.map(each => each.checkVisibility({opacityProperty: true}))"
    assert set(verdicts.evaluate_all(are_seen)) == {False}
    expect(app.page.locator(".live-table")).to_contain_text(frame["projects"]["table"][1][1])
    assert not app.page.locator(".live-table, .live-copy").locator("img, b").count()
    let_go(app)
    assert app.headline().partition(" removes")[0] == held.partition(" removes")[0]

    money = app.page.locator(".st-key-live_money .live-chart")
    expect(money).to_contain_text("Returns fade")
    app.grab("Bridge strength")(0.05)
    app.sees("the plan for the earlier settings, judged by these")
    expect(money).to_have_attribute("data-unannotated", "")  # painted, which is far quicker
    let_go(app)
    app.lacks("judged by these")

    app.go("Present")
    app.click("What a budget buys", "radio")
    app.plotted("budget_1")
    assert {"budget_0", "budget_1"} < hold(app, "Budget", 0.5, "h2").keys()


def test_with_no_frames_a_page_is_dimmed_and_redraws_on_release(browser, url):
    app = opened(browser, url, "explore", "ranking")
    app.page.route("**/_frame", lambda route: route.fulfill(status=404))
    before = app.headline(), app.plotted("curve")
    app.grab("Bridge strength")(0.1)
    app.until(lambda: opacity(app, "curve") < 0.5)
    assert (app.headline(), app.plotted("curve")) == before
    app.changes([app.headline, lambda: app.plotted("curve")], lambda: let_go(app))
    assert opacity(app, "curve") == 1


def test_without_plotlys_private_record_plotly_draws_each_frame(browser, url):
    script = (ROOT / "riskcore/ui/live/chart.js").read_text().replace("._full", "._renamed")
    app = App(browser, url)
    app.page.add_init_script(FRAMES)
    app.page.route("**/chart.js", lambda r: r.fulfill(body=script, content_type="text/javascript"))
    app.open("explore")
    before = app.plotted("curve")
    held = points(hold(app, "Bridge strength", 0.1), "curve")
    assert app.plotted("curve") == held != before
    assert not app.page.locator(".live-chart canvas").count()
    let_go(app)
    assert app.plotted("curve") == held


@pytest.mark.slow
def test_without_reacts_private_record_a_map_is_dimmed_and_redraws_on_release(browser, url):
    app = App(browser, url, maps=True)
    app.page.add_init_script(FRAMES + NO_REACT_RECORD)
    app.open("explore?fragility_scale=1.9")
    app.map().locator("canvas").first.wait_for()
    before = pixels(app.map_picture())
    assert "damage_map" in hold(app, "Bridge strength", 0.05)
    assert opacity(app, "damage_map") < 0.5 < opacity(app, "curve")
    let_go(app)
    assert opacity(app, "damage_map") == 1
    app.until(lambda: (abs(pixels(app.map_picture()) - before).max(axis=2) > 60).sum() > 100)


def test_a_scenario_follows_its_day(browser, url):
    app = opened(browser, url, "scenario", "recovery")
    app.lacks("hourglass_top")
    frame = hold(app, "Day", 0.6)
    held = app.headline()
    assert {"bridge_map", "delay_map", "lost_map", "recovery"} < frame.keys()
    let_go(app)
    assert app.headline() == held


@pytest.mark.slow
def test_every_slider_of_the_sidebar_is_followed(browser, url):
    app = opened(browser, url, "explore", "ranking")

    def agrees(label, share):
        before = app.plotted("curve")
        app.page.evaluate("window.frame = null")
        app.grab(label)(share)
        frame = app.until(
            lambda: (f := app.page.evaluate("frame")) and points(f, "curve") != before and f
        )
        let_go(app)
        assert app.plotted("curve") == points(frame, "curve"), label

    app.page.get_by_text("Each source").click()
    app.settle()
    agrees("Coast", 0.9)
    for label in ("Return period", "Correlation", "b-value", "Maximum magnitude"):
        agrees(label, 0.15)
    agrees("Magnitude range", 0.3)
    app.click("Threshold", "radio")
    agrees("Threshold", 0.5)


@pytest.mark.slow
def test_a_target_and_a_programme_follow_and_the_download_and_pin_agree(
    browser, home, rail_study, tmp_path
):
    own = shutil.copytree(home, tmp_path / "workspace")
    with server(own, "open", rail_study) as url:
        app = opened(browser, url, "retrofit?goal=loss", "money")
        until_stable(app)
        frame = hold(app, "Budget", 0.6)
        let_go(app)
        app.until(lambda: Workspace(own).open(rail_study).spec().retrofit.budget)
        app.sees(frame["headline"]["text"].partition(" removes")[0])
        plan = pd.read_csv(app.download("plan_csv"), dtype=str)
        assert {row[-1] for row in frame["projects"]["table"][1:]} <= set(plan["bridge_id"])
        assert f" on {len(plan)} bridge" in frame["headline"]["text"]

        app.choose("Choose by", "Target")
        hold(app, "Target", 0.05)
        words = app.page.get_by_role("slider", name="Target").get_attribute("aria-valuetext")
        let_go(app)
        says(app, "Target", words)
        target = app.until(lambda: Workspace(own).open(rail_study).spec().retrofit.target)
        assert words == f"Remove {target:.0%} of the risk"

        app.choose("Choose by", "Money per year")
        before = app.plotted("years")
        app.page.evaluate("window.frame = null")
        app.grab("Bridge strength")(0.1)
        app.until(lambda: (f := app.page.evaluate("frame")) and points(f, "years") != before)
        let_go(app)
        app.lacks("judged by these")
        app.click("Pin")
        app.fill("Name of the case", "Weak")
        app.click("Pin this case")
        (case,) = app.until(lambda: Workspace(own).open(rail_study).spec().case)
        assert (case.sliders.fragility_scale, case.years) == (0.65, 5)


@pytest.mark.slow
def test_a_models_weight_is_followed(browser, tmp_path):
    weighed = {"ground_motion": {"BSSA14": 0.5, "CY14": 0.5}}
    folder = tmp_path / "town"
    study = make_study(folder, grid_town(), alternatives=weighed, simulation={"samples": 300})
    simulate(study, run_folder(Workspace(tmp_path / "home").open(folder).runs, study, 0))
    with server(tmp_path / "home", "open", folder) as url:
        app = opened(browser, url, "explore", "curve")
        app.page.get_by_text("Models", exact=True).click()
        app.choose("Shaking, active crust", "All, by my weights")
        before = app.plotted("curve")
        app.grab("Chiou")(0.1)
        app.until(lambda: (f := app.page.evaluate("window.frame")) and points(f, "curve") != before)
        frame = app.page.evaluate("frame")
        let_go(app)
        assert app.plotted("curve") == points(frame, "curve")


@pytest.mark.slow
def test_a_finger_and_a_key_are_followed(browser, url):
    app = opened(browser, url, "explore", "ranking", has_touch=True)
    thumb = app.page.get_by_role("slider", name="Bridge strength")
    left, length, y, share = thumb.evaluate(TRACK)
    screen = app.page.context.new_cdp_session(app.page)

    def touch(kind, right=0):
        at = [{"x": left + share * length + right, "y": y}] if kind != "touchEnd" else []
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": at})

    touch("touchStart")
    app.changes([app.headline], lambda: [touch("touchMove", right) for right in (-20, -50)])
    held = float(thumb.get_attribute("aria-valuetext").removeprefix("× "))
    assert "fragility_scale" not in app.page.url
    touch("touchEnd")
    app.until(lambda: f"fragility_scale={held}" in app.page.url)
    app.page.evaluate("window.frame = null")
    thumb.press("End")
    app.until(lambda: "fragility_scale=2.0" in app.page.url)
    assert app.page.evaluate("frame.headline.text") == app.headline()
    expect(thumb).to_have_attribute("aria-valuetext", "× 2.00")


@pytest.mark.slow
def test_painted_charts_and_a_real_map_match_their_release_under_a_base_path(
    browser, home, rail_study, tmp_path
):
    (tmp_path / ".streamlit").mkdir()
    (tmp_path / ".streamlit/config.toml").write_text('[server]\nbaseUrlPath = "risk/roads"\n')
    own = shutil.copytree(home, tmp_path / "workspace")
    with server(own, "open", rail_study, HOME=str(tmp_path)) as url:
        app = opened(
            browser, f"{url}/risk/roads", "explore?fragility_scale=1.9", "curve", maps=True
        )
        shapes = (
            "performance.getEntriesByType('resource').filter(e => e.name.includes('/_shapes/'))"
        )
        assert set(app.page.evaluate(f"{shapes}.map(e => e.responseStatus)")) == {200}
        curve = app.page.locator(".st-key-curve")

        def pictures():
            app.page.wait_for_timeout(2500)
            return [pixels(each.screenshot()) for each in (app.map(), curve)]

        before = pictures()
        hold(app, "Bridge strength", 0.2)
        app.changes([app.headline], lambda: app.page.mouse.move(0, 300))
        assert curve.locator("canvas").count()
        held = pictures()
        let_go(app)
        for old, during, new in zip(before, held, pictures(), strict=True):
            # Fainter differences are the span's hatching, whose lines need not fall in step.
            changed, misdrawn = (
                (abs(during - each).max(axis=2) > 100).sum() for each in (old, new)
            )
            assert changed > 100
            assert misdrawn < 0.2 * changed


@pytest.mark.slow
def test_under_streamlit_run_a_page_follows_too(browser, home, rail_study, tmp_path):
    own = shutil.copytree(home, tmp_path / "workspace")
    with server(own, streamlit=True) as url:
        key = Workspace(own).open(rail_study).key
        app = opened(browser, url, f"explore?study={key}", "ranking")
        frame = hold(app, "Bridge strength", 0.1)
        let_go(app)
        assert app.plotted("curve") == points(frame, "curve")


@pytest.mark.slow
def test_the_reports_sliders_work_with_no_network(browser, rail_run, tmp_path):
    results = results_of(rail_run, rail_run.study.spec, Case(name="Now", goal=LEAST_LOSS))
    (tmp_path / "report.html").write_text(report_html(results, Progress()), encoding="utf-8")
    page, errors = browser.new_context(offline=True).new_page(), []
    page.on("pageerror", errors.append)
    page.goto((tmp_path / "report.html").as_uri())
    section = page.locator("#what-if")
    views = [section.locator(each).first for each in ("h3", ".scatterlayer", "figure > svg")]
    assert views[0].inner_text() == headline(results.for_goal.estimate)
    for label, value in (("Bridge strength", "× 2.00"), ("Return period", "10,000 years")):
        before = [view.inner_html() for view in views]
        page.get_by_label(label).press("End")
        expect(page.get_by_label(label)).to_have_attribute("aria-valuetext", value)
        assert all(view.inner_html() != old for view, old in zip(views, before, strict=True))
    assert not errors
