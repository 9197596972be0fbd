"""How soon a study's zip shows its answers on a dashboard that has never seen it.

The study, Portland unless a folder is named, is simulated, planned and reported once, and zipped.
A server with an empty home and an empty cache is then given the zip, and its pages are visited.
"""

import sys
import tempfile
import time
from pathlib import Path

from _common import RUNS, SHARED, report

from riskcore.charts.decision import decision_headline
from riskcore.charts.wording import headline
from riskcore.importing.travelling import study_zip
from riskcore.inputs.load import load_study
from riskcore.report.document import report_html
from riskcore.results.asking import ask
from riskcore.results.decision import decide
from riskcore.simulation.progress import Progress
from riskcore.simulation.simulate import simulate
from riskcore.simulation.store import RunStore, run_folder
from riskcore.study.workspace import Workspace
from tests.browser.driver import App, chromium, server


def send(folder: Path, file: Path) -> tuple[str, str]:
    """Write the study's zip, and return the headlines of its risk and of its plan."""
    copy = Workspace(RUNS / "sender").open(folder)
    study = load_study(copy.folder)
    results = ask(simulate(study, home := run_folder(copy.runs, study, 0)))
    report_html(results, Progress())
    file.write_bytes(study_zip(copy, RunStore(home), study))
    decision = decide(results, Progress())
    return headline(results.estimate), decision_headline(decision.years, decision.options)


def receive(file: Path, risk: str, plan: str) -> dict[str, float]:
    """Return the seconds that each step takes. A page with another headline is an error."""
    home, marks = file.with_name("home"), dict[str, float]()
    with (
        server(home, RISKCORE_HEAD_START="") as url,
        chromium() as browser,
    ):
        app = App(browser, url)
        app.open("study")
        began = time.perf_counter()

        def mark(step: str) -> None:
            marks[step] = time.perf_counter() - began - sum(marks.values())

        app.upload("study_upload", file)
        app.until(lambda: "study=" in app.page.url and "study=example" not in app.page.url)
        mark("open")
        app.go("Explore")
        app.until(lambda: app.headline() == risk)
        mark("headline")
        app.go("Retrofit")
        app.until(lambda: app.headline() == plan)
        app.sees("Verified")
        mark("verified_plan")
        app.go("Present")
        app.click("Download", "radio")
        app.click("Prepare the report")
        app.sees("Download the report")
        mark("report")
    return marks | {"in_all": sum(marks.values())}


if __name__ == "__main__" and SHARED.exists():
    named = [Path(word) for word in sys.argv[1:] if not word.startswith("--")]
    with tempfile.TemporaryDirectory() as scratch:
        zipped = Path(scratch) / "study.zip"
        headlines = send(named[0] if named else SHARED / "studies/portland", zipped)
        report({"megabytes": zipped.stat().st_size / 1e6, "seconds": receive(zipped, *headlines)})
