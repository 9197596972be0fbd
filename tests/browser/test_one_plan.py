"""For one run, goal and budget, the page, the command, Python and the report give one plan."""

import csv
import html
import io
import re

import riskcore
from riskcore.inputs.load import load_study
from riskcore.simulation.store import run_folder
from riskcore.study.workspace import Workspace
from tests.browser.driver import App, server
from tests.cases import COAST, HILL, command_json, grid_town, write_study

BUDGET = 600_000


def on_the_page(app, goal):
    app.open(f"retrofit?goal={goal}" if goal else "retrofit")
    app.page.locator(".st-key-plan_status").get_by_text("Verified").wait_for()
    app.settle()
    rows = csv.DictReader(io.StringIO(app.download("plan_csv").read().decode()))
    return [(row["bridge_id"], row["option"]) for row in rows]


def in_the_report(file):
    table = (
        file.read_text(encoding="utf-8").split("Every retrofit, in order")[1].split("</table>")[0]
    )
    names, *rows = (re.findall(r"<t[hd]>(.*?)</t[hd]>", row) for row in table.split("<tr>")[1:])
    return [tuple(html.unescape(row[names.index(x)]) for x in ("Id", "Retrofit")) for row in rows]


def test_every_way_of_asking_gives_the_same_plan(browser, tmp_path, capsys):
    settings = {"retrofit": {"goal": "delay_hours", "budget": BUDGET}}
    study = write_study(
        tmp_path / "study",
        grid_town(3),
        (COAST, HILL),
        simulation={"samples": 1500, "then": "stop"},
        **settings,
    )
    folder = run_folder(Workspace().open(study).runs, load_study(study), 0)
    report, plans = tmp_path / "report.html", {}
    riskcore.load_study(study).simulate(folder)
    with server(tmp_path / "workspace", "open", study) as url:
        app = App(browser, url)
        for goal in (None, "repair_cost", "severe"):
            flags = ("--goal", goal) if goal else ()
            shown = on_the_page(app, goal)
            plan = riskcore.load_run(folder).plan(goal=goal)
            projects = list(zip(plan.bridges["bridge_id"], plan.bridges["option"], strict=True))
            assert projects
            assert (plan.goal, plan.budget) == (goal or "delay_hours", BUDGET)

            printed = command_json(capsys, "retrofit", folder, *flags)
            assert [(row["bridge_id"], row["option"]) for row in printed["plan"]] == projects
            assert printed["annual_rate_verified"] == plan.annual_rate_after

            command_json(capsys, "report", folder, "--out", report, *flags)
            assert in_the_report(report) == projects
            assert sorted(shown) == sorted(projects)
            plans[goal] = frozenset(projects)
    assert len(set(plans.values())) > 1  # so a way that ignored the goal would have failed
