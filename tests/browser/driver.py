"""A real server and a real Chromium, which may reach nothing but that server."""

import io
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import TimeoutError as PlaywrightTimeoutError
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
PATIENCE_MS = 1000 * int(os.environ.get("BROWSER_PATIENCE_S", 90))
expect.set_options(timeout=PATIENCE_MS)

# Drawing maps with no graphics card takes most of both cores. Unless a test asks for real maps,
# this stands in for Streamlit's map component, and keeps what each map was told to draw.
MAP_RECORDER = """export const t = {default: ({element}) => {
    (window.maps ??= []).push(element.id + element.json + element.tooltip);
    return null;
}};"""

RERUN_COUNTER = """window.reruns = 0;
const send = WebSocket.prototype.send;
WebSocket.prototype.send = function (data) { window.reruns++; return send.call(this, data); };"""

# Resolves once the script has been idle for some frames on end: a busy browser stretches frames.
SETTLED = """async () => {
    const app = () => document.querySelector('[data-testid="stApp"]');
    const deadline = performance.now() + %d;
    for (let quiet = 0; quiet < 6 && performance.now() < deadline; ) {
        await new Promise(done => setTimeout(() => requestAnimationFrame(done), 30));
        quiet = app()?.dataset.testScriptState === "notRunning" ? quiet + 1 : 0;
    }
    return performance.now() < deadline;
}"""

# Finds and reads a chart in one step, as a redraw may replace it at any moment. A rerun keeps the
# old chart beside the new one until it ends.
PLOTTED = """key => {
    const plots = document.querySelectorAll(`.st-key-${key} .js-plotly-plot`);
    return plots.length === 1 && plots[0].querySelector(".main-svg .trace")
        && plots[0]._fullData?.map(t => [Array.from(t.x), Array.from(t.y)]);
}"""

# Where a slider's thumb can go, as its left end, length and height; and its share of the way along.
TRACK = """input => {
    const {x, y, width, height} = input.getBoundingClientRect();
    const thumb = 0.75 * parseFloat(getComputedStyle(document.documentElement).fontSize);
    return [x + thumb / 2, width - thumb, y + height / 2, input.value / input.max];
}"""


def find_chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


@contextmanager
def server(home, *arguments, streamlit=False, program=None, **environment):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = ["riskcore", *map(str, arguments), "--port", str(port)]
    if streamlit:
        command = ["streamlit", "run", "app.py", f"--server.port={port}", "--server.headless=true"]
    home.mkdir(exist_ok=True)
    log = home / "server.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [program, *command[1:]] if program else [sys.executable, "-m", *command],
            cwd=home if program else ROOT,
            env=os.environ
            | {"RISKCORE_HOME": str(home), "RISKCORE_HEAD_START": "none"}
            | environment,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        for _ in range(600):
            assert process.poll() is None, log.read_text()
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()
    # Streamlit's own _reset_triggers can race with a rerun that it is interrupting.
    said = log.read_text()
    assert said.count("Traceback") == said.count(" in _reset_triggers"), said


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=find_chromium(), args=["--disable-gpu-compositing"]
        )


class App:
    """One browser tab, driven as a person would."""

    def __init__(self, browser, url, size=(1440, 900), maps=False, **options):
        self.url = url
        self.page = browser.new_page(
            viewport={"width": size[0], "height": size[1]}, reduced_motion="reduce", **options
        )
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.route(lambda to: not to.startswith("http://127.0.0.1"), lambda r: r.abort())
        self.page.add_init_script(RERUN_COUNTER)
        if not maps:
            self.page.route(
                "**/DeckGlJsonChart.*.js",
                lambda route: route.fulfill(body=MAP_RECORDER, content_type="text/javascript"),
            )

    def open(self, path=""):
        self.page.goto(f"{self.url}/{path}")
        self.page.locator(".st-key-study_bar").wait_for()
        self.settle()

    def settle(self):
        """Wait until the script has been idle for a moment, and check that it did not fail."""
        assert self.page.evaluate(SETTLED % PATIENCE_MS), "the script never came to rest"
        assert not self.page.locator('[data-testid="stException"]').count()
        assert not self.page.get_by_text("Internal error").count()

    def until(self, holds, act=lambda: None):
        """Act, and again if it did not take: a click that lands on a redraw is lost."""
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while time.monotonic() < deadline:
            act()
            for _ in range(10):
                self.settle()
                if found := holds():
                    return found
        shown = self.page.locator("h2, h3").all_inner_texts()
        raise AssertionError(f"the page never got there; its headings are {shown}")

    def go(self, title):
        link = self.page.get_by_test_id("stTopNavLink").filter(has_text=title, visible=True)
        self.until(lambda: re.search(rf"/{title.lower()}\b", self.page.url), link.click)

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name).filter(visible=True).first.click()
        self.settle()

    def cancel(self):
        button = self.page.get_by_role("button", name="Cancel").filter(visible=True)
        self.until(
            lambda: not button.count(), lambda: button.evaluate_all("all => all[0]?.click()")
        )

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    def sees_remark(self, text):
        """A warning or a note, which may be folded away."""
        fold = self.page.locator("details:not([open]) > summary").filter(
            has_text=re.compile("how the files were read|more to check")
        )
        self.until(
            self.page.get_by_text(text).filter(visible=True).count,
            lambda: fold.evaluate_all("all => all.forEach(each => each.click())"),
        )

    def lacks(self, text):
        expect(self.page.get_by_text(text).filter(visible=True)).to_have_count(0)

    def _field(self, label):
        fields = self.page.get_by_label(label, exact=True).and_(
            self.page.locator("input, textarea")
        )
        return fields.filter(visible=True).first

    def fill(self, label, value):
        self._field(label).fill(str(value))
        self._field(label).blur()
        self.settle()

    def type_in_cell(self, right, text):
        """Type in the first row of the table on show, this many cells from its first."""
        grid = self.page.get_by_test_id("stDataFrame").filter(visible=True).first
        self.page.wait_for_timeout(600)
        box = grid.bounding_box()
        self.page.mouse.click(box["x"] + 60, box["y"] + 48)
        for key in [*["ArrowRight"] * right, "Enter"]:
            self.page.wait_for_timeout(150)
            self.page.keyboard.press(key)
        self.page.locator(".gdg-input, .gdg-clip-region input").first.fill(text)
        self.page.keyboard.press("Enter")
        self.page.wait_for_timeout(400)
        self.settle()

    def choose(self, label, option):
        for attempts_left in range(9, -1, -1):
            try:  # a redraw closes the list
                self._field(label).click(timeout=PATIENCE_MS / 5)
                self._field(label).fill(option)
                self.page.get_by_role("option", name=option).first.click(timeout=5000)
                break
            except PlaywrightTimeoutError:
                assert attempts_left, f"{label} never offered {option}"
                self.page.keyboard.press("Escape")
        self.settle()

    def slide(self, label, steps):
        thumb = self.page.get_by_role("slider", name=label).first
        thumb.focus()
        with self._rerun():
            for _ in range(abs(steps)):
                self.page.keyboard.press("ArrowRight" if steps > 0 else "ArrowLeft")
            self.page.wait_for_timeout(400)

    def grab(self, label):
        """Press a slider's thumb. Return a function that drags it to a share of its track."""
        thumb = self.page.get_by_role("slider", name=label).first
        thumb.scroll_into_view_if_needed()
        left, length, y, at = thumb.evaluate(TRACK)
        self.page.mouse.move(left + at * length, y)
        self.page.mouse.down()
        return lambda share, steps=3: self.page.mouse.move(left + share * length, y, steps=steps)

    def release(self):
        with self._rerun():
            self.page.mouse.up()

    def upload(self, container, *files):
        field = self.page.locator(f".st-key-{container} input[type=file]")
        self.settle()
        with self._rerun():
            field.set_input_files([str(file) for file in files])

    @contextmanager
    def _rerun(self):
        """Wait for the rerun that an action asks for some time later."""
        before = self.page.evaluate("window.reruns")
        yield
        self.page.wait_for_function("before => window.reruns > before", arg=before)
        self.settle()

    def headline(self, tag="h3"):
        return self.page.locator(tag).first.inner_text().replace("\u2060", "")

    def download(self, name):
        """The file of the button with this label, or this key."""
        by_label = self.page.get_by_role("button", name=name)
        button = self.page.locator(f".st-key-{name} button") if "_" in name else by_label
        with self.page.expect_download() as download:
            button.filter(visible=True).first.click()
        return io.BytesIO(download.value.path().read_bytes())

    def plotted(self, key):
        """The numbers that a chart has drawn."""
        return self.page.wait_for_function(PLOTTED, arg=key).json_value()

    def mapped(self, key):
        """The last map recorded that has this text in its key or its layers."""
        find = "key => window.maps?.findLast(map => map.includes(key))"
        return self.page.wait_for_function(find, arg=key).json_value()

    def map(self):
        return self.page.get_by_test_id("stDeckGlJsonChart").filter(visible=True).first

    def map_picture(self):
        self.page.mouse.move(0, 0)
        self.page.wait_for_timeout(1200)
        return self.map().screenshot()

    def click_map(self, holds, right=0, down=0):
        """Click this many pixels from the map's centre, until that has the effect."""

        def click():
            self.map_picture()  # waits for a drawn frame: a map that is still loading drops clicks
            box = self.map().bounding_box()
            x, y = box["x"] + box["width"] / 2 + right, box["y"] + box["height"] / 2 + down
            self.page.mouse.move(x - 1, y)
            self.page.mouse.move(x, y)
            self.page.wait_for_timeout(500)
            if not holds():
                self.page.mouse.click(x, y)

        self.until(holds, click)

    def changes(self, views, act):
        """Check that the act changes every one of the views, which are functions."""
        before = [view() for view in views]
        act()
        self.until(lambda: all(view() != old for view, old in zip(views, before, strict=True)))
