"""Drags each page's sliders in Chromium, and counts the redraws that are completed.

A redraw counts once the browser has put a frame with every one of the page's main parts on the
screen. Maps are recorded, not drawn. The runs are made the first time, and kept.

With --against, another checkout's dashboard is dragged in turn with this one's, each on its own
example. That checkout needs its own .venv.
"""

import argparse
import asyncio
import itertools
import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import psutil
from _common import RUNS, SHARED, report
from playwright.async_api import CDPSession

from riskcore.inputs.load import load_study
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import run_folder
from riskcore.study.edits import with_values
from riskcore.study.workspace import EXAMPLE_KEY, Workspace

os.environ.setdefault("BROWSER_PATIENCE_S", "900")
from tests.browser.driver import TRACK, App, chromium, server

CITY = SHARED / "studies/los-angeles"
_SWEEPS, _SWEEP_S, _MOVES_PER_S = 5, 0.7, 60
_ROUNDS = 7  # of the comparison under load
_PAIRS = 3  # of drags beside another checkout: one drag's rate varies by a fifth
_LEAST_MESSAGES = 20  # that the server sends for a whole page
_SIDEBAR = (
    "Return period",
    "Bridge strength",
    "Liquefaction",
    "Correlation",
    "b-value",
    "Maximum magnitude",
    "Magnitude range",
)


class Page(NamedTuple):
    address: str
    parts: tuple[str, ...]  # that a frame must hold, to count
    sliders: tuple[str, ...]
    not_before: str = ""  # a pattern for words that show while some positions have no result


PAGES = {
    "explore": Page("explore?", ("headline", "curve", "ranking", "damage_map"), _SIDEBAR),
    "retrofit": Page(
        "retrofit?",
        ("headline", "money", "before_after", "projects", "plan_map"),
        ("Budget", "Bridge strength", "b-value"),
    ),
    "scenario": Page(
        "scenario?",
        ("headline", "bridge_map", "delay_map", "lost_map"),
        ("Day",),
        r"(Realisations|Days|Model) \d+%",
    ),
    "present": Page("present?step=budget", ("headline", "budget_0", "budget_1"), ("Budget",)),
}

# Notes when each whole frame has been painted, and when a thumb last moved.
_WATCH = """(thumb, parts) => {
    window.watching?.abort();
    const { signal } = window.watching = new AbortController();
    let [pointed, place, isDue] = [0, null, false];
    window.seen = { painted: [], moved: 0, isBehind: false };
    const where = () => thumb.value;
    addEventListener("pointermove", event => { pointed = event.timeStamp; },
        { signal, capture: true });
    const thumbs = new MutationObserver(() => {
        if (where() !== place) [place, seen.moved, seen.isBehind] = [where(), pointed, true];
    });
    thumbs.observe(document.body, { subtree: true, attributeFilter: ["aria-valuetext"] });
    signal.onabort = () => thumbs.disconnect();
    let latest;
    addEventListener("riskcore:frame", ({ detail }) => {
        if (!parts.every(part => part in detail.frame)) return;
        latest = detail.at;
        if (isDue) return;
        isDue = true;
        requestAnimationFrame(() => {
            isDue = false;
            const held = thumb.closest("[class*=st-key-]");
            const key = Object.keys(latest).find(key => held.classList.contains(
                "st-key-" + key.replaceAll(/[^\\w-]/g, "-")));
            const shown = latest[key]?.[0];
            setTimeout(() => {
                seen.painted.push(performance.now());
                seen.isBehind = Math.abs(shown - place) > 1e-9;
            });
        });
    }, { signal });
    performance.clearResourceTimings();
}"""
# While it is on, this counts the server's messages and keeps them from the page.
_UNDRAWN = """window.undrawn = { isOn: false, messages: 0 };
const listen = WebSocket.prototype.addEventListener;
WebSocket.prototype.addEventListener = function (type, listener) {
    const gated = event => undrawn.isOn ? undrawn.messages++ : listener(event);
    listen.call(this, type, type === "message" ? gated : listener);
};"""
# As the driver's TRACK, for Streamlit's own slider too, which other checkouts may use.
_ANY_TRACK = f"""input => {{
    if (!input.closest(".stSlider")) return ({TRACK})(input);
    const thumb = input.closest("[data-rac]"), at = thumb.getBoundingClientRect();
    const {{ x, width }} = thumb.parentElement.getBoundingClientRect();
    return [x, width, at.y + at.height / 2, (at.x + at.width / 2 - x) / width];
}}"""
_CHARTS_ARE_DRAWN = """() => [...document.querySelectorAll("[class*=st-key-figure_]")]
    .filter(figure => figure.querySelector("[class*=st-key-live_]"))
    .every(figure => figure.querySelector(".main-svg"))"""
_SERVER_MS = """() => performance.getEntriesByType("resource")
    .filter(entry => entry.name.endsWith("_frame"))
    .map(entry => entry.serverTiming[0]?.duration ?? 0)"""


def prepared(workspace: Workspace, name: str | Path, samples: int | None) -> str:
    """Return the key of the study's working copy, with its run finished."""
    copy = workspace.open(name)
    if samples:
        copy.save(with_values(copy.spec(), {("simulation",): {"samples": samples}}))
    study = load_study(copy.folder)
    simulate(study, run_folder(copy.runs, study, study.spec.simulation.seed))
    return copy.key


def opened(browser: Any, url: str, page: Page, study: str, *, is_checked: bool) -> Any:
    """Open the page, and wait until all its parts show and, if asked, its checks are done."""
    app = App(browser, url)
    app.page.add_init_script(_UNDRAWN)
    app.open(f"{page.address}&study={study}")
    for part in page.parts:
        app.page.locator(f".st-key-live_{part}").wait_for(state="attached")
    app.page.wait_for_function(_CHARTS_ARE_DRAWN)
    if page.not_before:
        app.page.get_by_text(re.compile(page.not_before)).wait_for(state="detached")
    if is_checked:
        app.until(lambda: not app.page.get_by_text("hourglass_top").count())
    app.page.unroute_all()  # or each request would wait for the driver
    return app


def sweep(browser: Any, places: list[float], height: float) -> None:
    """Move the pressed mouse through these places, at a mouse's own rate.

    Playwright's mouse waits for the page to take each move, and so makes only about 25 a second.
    Its synchronous interface cannot send without waiting, so this reaches beneath that.
    """
    session = CDPSession(browser._impl_obj)
    pressed = {"type": "mouseMoved", "y": height, "button": "left", "buttons": 1}

    async def move(count: int, place: float) -> None:
        await asyncio.sleep(count / _MOVES_PER_S)
        await session.send("Input.dispatchMouseEvent", pressed | {"x": place})

    async def move_all() -> None:
        await asyncio.gather(*itertools.starmap(move, enumerate(places)))

    browser._sync(move_all())


def drag(app: Any, page: Page, slider: str, between: Any = lambda: None) -> dict[str, float]:
    """Sweep a thumb to and fro, stopping after each sweep to time the final picture."""
    browser = app.page.context.new_cdp_session(app.page)
    browser.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy_s() -> float:
        metrics = browser.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    thumb = app.page.get_by_role("slider", name=slider).first
    thumb.scroll_into_view_if_needed()
    left, length, height, share = thumb.evaluate(_ANY_TRACK)
    stops = thumb.evaluate("({ min, max, step }) => (max - min) / (step || 1)")
    app.page.mouse.move(left + share * length, height)
    app.page.mouse.down()
    app.page.mouse.move(left + 0.02 * length, height, steps=3)
    app.page.wait_for_timeout(500)
    thumb.evaluate(_WATCH, page.parts)
    redraws, moving_s, waits_ms, before_s = 0, 0.0, [], busy_s()
    psutil.cpu_times_percent()  # counts from here
    for start, end in itertools.islice(itertools.cycle([(0.02, 0.8), (0.8, 0.02)]), _SWEEPS):
        between()
        # A slider of few stops is shaken, so that its thumb never waits for the hand.
        laps = max(1, round(_SWEEP_S * _MOVES_PER_S / (0.78 * stops)) // 2 * 2 + 1)
        along = np.linspace(0, laps, round(_SWEEP_S * _MOVES_PER_S) + 1)[1:]
        shares = start + (end - start) * (1 - np.abs(along % 2 - 1))
        first = app.page.evaluate("performance.now()")
        sweep(browser, (left + shares * length).tolist(), height)
        app.page.wait_for_function("!seen.isBehind", polling=50)
        seen = app.page.evaluate("seen")
        redraws += sum(painted > first for painted in seen["painted"])
        moving_s += (seen["painted"][-1] - first) / 1000
        waits_ms.append(seen["painted"][-1] - seen["moved"])
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0.0) / 100
    browser_ms, server_ms = 1000 * (busy_s() - before_s), app.page.evaluate(_SERVER_MS)
    app.page.mouse.move(left + share * length, height)  # or the study would keep a budget
    app.page.mouse.up()
    app.settle()
    return {
        "redraws_per_second": redraws / moving_s,
        "last_move_to_picture_ms": median(waits_ms),
        "server_cpu_ms_per_frame": median(server_ms),
        "browser_cpu_ms_per_frame": browser_ms / len(server_ms),
        "cpu_share_withheld_by_host": stolen,  # of a virtual machine; it slows every figure
    }


@contextmanager
def closing_tabs(browser: Any) -> Iterator[None]:
    yield
    for context in browser.contexts:
        context.close()


def chosen(study: str, phrases: list[str]) -> Iterator[tuple[str, str]]:
    """Yield the pages and sliders whose names hold one of the phrases, or all if there is none."""
    for name, page in PAGES.items():
        for slider in page.sliders:
            is_named = any(phrase.lower() in f"{name} {slider}".lower() for phrase in phrases)
            if (is_named or not phrases) and (slider != "Liquefaction" or study == EXAMPLE_KEY):
                yield name, slider


def drag_afresh(browser: Any, url: str, study: str, name: str, slider: str) -> dict[str, float]:
    """Drag in a fresh session, whose checks start behind it as they do for anyone."""
    with closing_tabs(browser):
        return drag(opened(browser, url, PAGES[name], study, is_checked=False), PAGES[name], slider)


def measure(browser: Any, url: str, study: str, phrases: list[str]) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for name, slider in chosen(study, phrases):
        found.setdefault(name, {})[slider] = drag_afresh(browser, url, study, name, slider)
    return found


@contextmanager
def suspended(url: str) -> Iterator[None]:
    """Suspend this script's server at that address, whose checks would slow the other's drag."""
    port = url.rpartition(":")[2]
    (serving,) = (child for child in psutil.Process().children() if port in child.cmdline())
    family = [serving, *serving.children(recursive=True)]
    for process in family:
        process.suspend()
    try:
        yield
    finally:
        for process in family:
            process.resume()


def compare(browser: Any, url: str, checkout: Path, home: Path, phrases: list[str]) -> Any:
    """Return each figure's median here, in the other checkout, and as the ratio of the two."""
    programs, found = checkout / ".venv/bin", dict[str, dict[str, Any]]()
    if not home.exists():  # its own benchmark makes its run, and is asked to drag nothing
        script = ["benchmarks/dragging.py", "nothing", "--home", str(home), "--city-samples", "0"]
        subprocess.check_output([programs / "python", *script], cwd=checkout)
    with server(home, program=programs / "riskcore") as other:
        for turn, (name, slider) in enumerate(chosen(EXAMPLE_KEY, phrases)):
            drags = {url: list[dict[str, float]](), other: []}
            for pair in range(turn, turn + _PAIRS):
                for dragged, idle in [(url, other), (other, url)][:: (-1) ** pair]:
                    with suspended(idle):
                        drags[dragged].append(
                            drag_afresh(browser, dragged, EXAMPLE_KEY, name, slider)
                        )
            figures = {at: pd.DataFrame(own).median().to_dict() for at, own in drags.items()}
            found.setdefault(name, {})[slider] = {
                figure: {"here": here, "there": there, "ratio": here / there}
                for figure, here in figures[url].items()
                if (there := figures[other][figure])
            }
    return by_figure(found)


def _round_of_load(browser: Any, url: str, study: str) -> dict[str, float]:
    """Drag with no check left to run, then with checks and a second session that keeps moving.

    That session's page is drawn on these cores at first. Then it is left undrawn, as if its browser
    were on another machine. The server's work is the same.
    """
    page, slider = PAGES["explore"], "Bridge strength"
    with closing_tabs(browser):
        app = opened(browser, url, page, study, is_checked=True)
        alone = drag(app, page, slider)["redraws_per_second"]
        other = opened(browser, url, page, study, is_checked=False)
        step = partial(other.page.get_by_role("slider", name=slider).press, "ArrowLeft")
        beside = drag(app, page, slider, step)["redraws_per_second"]
        other.settle()
        other.page.evaluate("undrawn.isOn = true")
        afar = drag(app, page, slider, step)["redraws_per_second"]
        ignored = other.page.evaluate("undrawn.messages")
    if ignored < _SWEEPS * _LEAST_MESSAGES:
        raise RuntimeError("The server did not redraw the second session's page.")
    return {
        "alone": alone,
        "ratio_with_its_browser_here": beside / alone,
        "ratio_with_its_browser_elsewhere": afar / alone,
    }


def under_load(browser: Any, url: str, study: str) -> dict[str, dict[str, float]]:
    """Return each figure's spread over several rounds, as one round's ratio is rough."""
    rounds = [_round_of_load(browser, url, study) for _ in range(_ROUNDS)]
    return {
        name: {of.__name__: of([one[name] for one in rounds]) for of in (median, min, max)}
        for name in rounds[0]
    }


def by_figure(found: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Turn page, slider, figure into figure, page, slider."""
    turned: dict[str, Any] = {}
    for page, sliders in found.items():
        for slider, figures in sliders.items():
            for figure, value in figures.items():
                turned.setdefault(figure, {}).setdefault(page, {})[slider] = value
    return turned


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("phrases", nargs="*", help="such as budget, 'explore bridge' or load")
    parser.add_argument("--against", type=Path, help="another checkout, to compare with")
    parser.add_argument("--json", action="store_true", help="print one line")
    parser.add_argument("--home", type=Path, default=RUNS / "dragging", help="keeps the runs")
    parser.add_argument("--city-samples", type=int, default=500, help="0 leaves Los Angeles out")
    parser.add_argument("--city", type=Path, default=CITY, help="a study in place of Los Angeles")
    asked = parser.parse_args()
    workspace = Workspace(asked.home)
    example = prepared(workspace, "example", None)
    has_city = asked.city_samples and asked.city.exists() and not asked.against
    city = prepared(workspace, asked.city, asked.city_samples) if has_city else None
    with server(asked.home) as url, chromium() as browser:
        if asked.against:
            checkout = asked.against.resolve()
            home = asked.home.resolve().with_name(f"{asked.home.name}-{checkout.name}")
            report(compare(browser, url, checkout, home, asked.phrases))
            return
        results = by_figure(measure(browser, url, example, asked.phrases))
        if asked.phrases in ([], ["load"]):
            results["under_load"] = under_load(browser, url, example)
        if city:
            results["los_angeles"] = by_figure(measure(browser, url, city, asked.phrases))
    report(results)


main()
