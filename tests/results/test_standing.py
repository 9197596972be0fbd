"""A saved plan stays as it is, and says what has changed, what it breaks and what it is for."""

import csv
import html
import io
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from riskcore._numbers import money
from riskcore.charts.cases import cases_charts, cases_table
from riskcore.charts.models import benefit_table, share_words
from riskcore.charts.plans import UNSEEN, appraisal_words, change_words, margin_words
from riskcore.charts.wording import expectation, headline
from riskcore.inputs.options import build_options
from riskcore.report.chapters import at_risk, what_money_buys
from riskcore.report.document import report_html
from riskcore.report.summary import summarise
from riskcore.results import exports
from riskcore.results.asking import ask, ask_for_plan
from riskcore.results.case_results import pinned_results, results_of
from riskcore.results.decision import decide, draft_of
from riskcore.results.remedies import in_print
from riskcore.results.workbook import plan_workbook, programme_workbook
from riskcore.simulation.progress import Progress
from riskcore.simulation.solver import Solver
from riskcore.simulation.store import RunStore, load_run
from riskcore.study.decision import with_hand_edits, with_kept
from riskcore.study.edits import with_case, with_values
from riskcore.study.migration import MADE_UP_OPTIONS
from riskcore.study.schema import Case, Sliders

BUDGET = 400_000


@pytest.fixture(scope="module")
def saved(rail_run):
    """The rail town's study, with a budget and the plan that was seen for it."""
    spec = with_values(rail_run.study.spec, {("retrofit", "budget"): BUDGET})
    results = ask(rail_run, spec=spec)
    return with_kept(spec, results.with_plan(results.plan))


def decision_of(run, spec, **changes):
    spec = with_values(spec, {("retrofit", key): value for key, value in changes.items()})
    return decide(ask(run, spec=spec), Progress())


def summary_of(workbook):
    return list(openpyxl.load_workbook(io.BytesIO(workbook))["Summary"].values)


def first_page(results):
    page = report_html(results, Progress())
    return html.unescape(page[page.index('id="summary"') : page.index("<section")]), page


def test_a_constraint_changes_neither_the_budget_nor_the_plan_and_says_so(rail_run, saved):
    kept = saved.retrofit.kept.plan
    barred = next(iter(kept))
    found = decision_of(rail_run, saved, force_out=[barred])
    assert (found.budget, found.options.by_name(found.plan)) == (BUDGET, kept)
    assert "a change in the constraints" in found.staleness
    (breach,) = found.breaches
    assert "marked never to retrofit" in breach
    summary = summarise(found)
    assert summary.recommendation.startswith("Not to be adopted")
    for said in (
        summary.alerts,
        found.cautions[:2],
        [what_money_buys(found, 300).text],
        [exports.plan_csv(found).decode()],
        [row[1] for row in summary_of(plan_workbook(found))[:2]],
    ):
        assert any(breach in line for line in said)

    again = decision_of(rail_run, with_kept(saved, None), force_out=[barred])
    assert (again.budget, again.problems) == (BUDGET, [])
    assert f"Ruled out: {barred}." in summarise(again).text
    assert barred not in again.options.by_name(again.plan)


def test_a_committed_bridge_that_the_plan_lacks_is_named(rail_run, saved):
    other = next(own for own in rail_run.study.assets.ids if own not in saved.retrofit.kept.plan)
    assert "leaves out what is already committed" in decision_of(rail_run, saved, force_in=[other]).breaches[0]  # fmt: skip
    tight = decision_of(rail_run, saved, force_in=[other], budget=1, years=3)
    assert (tight.budget, len(tight.years)) == (1, 3)
    assert "committed bridges alone cost" in tight.breaches[0]


def test_names_and_the_currency_make_nothing_stale(rail_run, rail_folder, saved):
    spec = with_values(saved, {("name",): "Other", ("retrofit", "currency"): "€"})
    assert ask(rail_run, spec=spec).staleness == ""
    dearer = with_values(saved, {("money", "value_of_time"): 200})
    run = RunStore(rail_folder).load(replace(rail_run.study, spec=dearer))
    assert ask(run, spec=dearer).staleness.endswith("a change in the prices.")


def test_hand_edits_outlast_a_new_budget_and_the_rest_makes_room(rail_run, saved):
    options = ask(rail_run).options
    taken_out = next(iter(saved.retrofit.kept.plan))
    put_in = next(own for own in options.bridges.ids if own not in saved.retrofit.kept.plan)
    edits = {taken_out: "None", put_in: "Restrainers and seat extenders"}
    for budget in (BUDGET, 2 * BUDGET):
        found = decision_of(rail_run, with_kept(with_hand_edits(saved, edits), None), budget=budget)
        plan = options.by_name(found.plan)
        assert (taken_out in plan, plan[put_in], found.hand_edits) == (False, edits[put_in], 2)
        assert found.assessment.cost <= budget
    overruled = decision_of(rail_run, with_kept(with_hand_edits(saved, edits), None), force_out=[put_in])  # fmt: skip
    assert put_in not in options.by_name(overruled.plan)


def test_a_programme_over_its_budget_says_so_and_is_not_what_that_budget_buys(rail_run, saved):
    spec = with_values(saved, {("retrofit", "years"): 2})
    dear = dict.fromkeys(rail_run.study.assets.ids, "Column jackets")
    spec = with_kept(spec, saved.retrofit.kept.model_copy(update={"plan": dear}))
    found = decision_of(rail_run, spec)
    assert "over its budget of $400,000" in found.breaches[0]
    assert summary_of(programme_workbook(found))[0] == ("Warning", found.breaches[0])
    summary, page = first_page(found.results)
    assert found.breaches[0] in summary
    rows = re.findall(r"<tr><td>(\$[^<]*)</td><td>\d+</td>", page)
    assert f"{money(found.assessment.cost, '$')} (this plan, over its budget)" in rows
    assert len(set(rows)) == len(rows) > 3


def test_a_what_if_is_named_first_and_every_file_says_what_it_is_for(rail_run, saved, tmp_path):
    results = ask(rail_run, spec=saved, sliders=Sliders(fragility_scale=0.6))
    assert results.kept is None
    words = "A what-if, and not the study's own result. Bridge strength × 0.6."
    assert words in first_page(results)[0]
    assert "what-if" not in " ".join(summarise(decision_of(rail_run, saved)).alerts)

    exports.export(results, tmp_path, Progress())
    rows = summary_of((tmp_path / "plan.xlsx").read_bytes())
    assert rows[0] == ("Warning", words)
    said = json.loads((tmp_path / "roads.geojson").read_text())["about"]
    assert said["study"] == "Made-up town"
    assert said["run"].startswith(rail_run.manifest.id[:8])
    assert (said["sliders"], said["verified"][:3]) == ("Bridge strength × 0.6", "Yes")
    assert {(key.capitalize(), text) for key, text in said.items()} <= set(rows)
    assert all(text in (tmp_path / "about.txt").read_text() for text in said.values())
    assert said["run"].encode() in (tmp_path / "results.gpkg").read_bytes()
    preview = draft_of(results.but(budget=777_777), Progress())
    row = next(csv.DictReader(io.StringIO(exports.plan_csv(preview).decode())))
    assert {key: row[key] for key in said} == said | {"verified": "No, a preview"}


def test_one_quantity_has_one_value(rail_run, saved):
    found = decision_of(rail_run, saved)
    estimate, assessment = found.results.for_goal.estimate, found.assessment
    loss = estimate.exceedance.expected[0]
    assert found.appraisal.annual_loss.value == pytest.approx(loss)
    assert assessment.risk.value == pytest.approx(loss * (1 - assessment.share_removed.value))
    assert min(model.before.value for model in assessment.by_model) == pytest.approx(estimate.span.expected[0])  # fmt: skip
    today = money(loss, "$", 2)
    for words in (
        expectation(estimate),
        at_risk(found.results, 300).text,
        change_words(assessment),
    ):
        assert today in words

    def amounts(words):
        found = re.findall(r"\$([\d,.]*\d)( million)?", words)
        return [float(digits.replace(",", "")) * (1e6 if big else 1) for digits, big in found]

    before, after = amounts(change_words(assessment))
    assert before - after == pytest.approx(amounts(appraisal_words(found.appraisal, "$"))[0], rel=0.02)  # fmt: skip
    on_curve = next(stop for stop in found.planner.curve if stop.cost)
    verified = found.planner.evaluator.verified(on_curve.plan, Progress(), "")
    assert verified.share_removed in [stop.share_removed for stop in found.planner.curve]


def test_a_target_that_is_missed_is_remarked(rail_run, saved):
    found = decide(ask_for_plan(rail_run, Progress(), target="70%"), Progress())
    assert found.results.case.target == pytest.approx(0.3)
    missed = decision_of(rail_run, saved, target=0.99)
    assert "short of the target of 99%" in missed.shortfall
    assert missed.shortfall in summarise(missed).text
    assert decision_of(rail_run, saved, target=0.01).shortfall == ""


def test_a_plan_that_saves_no_sample_gives_no_false_zero(rail_run, saved):
    useless = [{"name": "Paint", "cost": 10, "median_factor": 1}]
    found = decision_of(rail_run, with_hand_edits(with_kept(saved, None), {"b0": "Paint"}), option=useless)  # fmt: skip
    assert found.plan.any()
    assert margin_words(found.assessment) == UNSEEN
    table = benefit_table(found.assessment, found.priced).to_csv()
    assert "± 0" not in " ".join([share_words(found.assessment), appraisal_words(found.appraisal, "$"), table])  # fmt: skip


def test_a_placeholder_stays_one_until_its_number_changes(rail_run):
    study = rail_run.study
    renamed = [rule | {"name": f"Ours {n}"} for n, rule in enumerate(MADE_UP_OPTIONS[:3])]
    repriced = [rule | {"cost_per_m2": rule["cost_per_m2"] + 5} for rule in renamed]
    for rules, is_made_up in ((renamed, True), (repriced, False)):
        spec = with_values(study.spec, {("retrofit", "option"): rules})
        assert (
            build_options(spec.retrofit, study.assets, study.spec.money).placeholders == is_made_up
        )


def test_pins_are_compared_on_what_was_pinned_and_none_is_left_off(rail_run, saved):
    cases = [
        Case(name="Low", goal="loss", level=1.2),
        Case(name="High", goal="loss", level=1.6, sliders=Sliders(fragility_scale=0.8)),
        saved.retrofit.kept.model_copy(update={"name": "Plan", "years": 4}),
    ]
    results = [results_of(rail_run, saved, case) for case in cases]
    table = cases_table(results).set_index("")
    assert "1.2" in table.loc["Outcome", "Low"]
    assert "1.6" in table.loc["Outcome", "High"]
    assert table.loc["Sliders", "High"] == "Bridge strength × 0.8"
    assert table.loc["Budget", "Plan"] == "$400,000 over 4 years"
    usual, empty = (
        results_of(rail_run, saved, case)
        for case in (Case(name="Usual"), cases[2].model_copy(update={"name": "None", "plan": {}}))
    )
    table, assets = cases_table([usual, results[2], empty]).set_index(""), rail_run.study.assets
    assert table.loc["Outcome", "Usual"].lower() in headline(usual.estimate).lower()
    dropped = [assets.labels[assets.ids.index(own)] for own in cases[2].plan]
    assert table.loc["Drops from Plan", "None"].split("; ") == dropped
    drawn = " ".join(trace.get("name", "") for chart in cases_charts(results, 300).values() for trace in chart["data"])  # fmt: skip
    assert all(case.name in drawn for case in cases)


def test_a_stale_pin_blocks_nothing(rail_run, saved):
    spec = with_case(with_kept(saved, None), saved.retrofit.kept.model_copy(update={"name": "Old"}))
    spec = with_case(spec, Case(name="Gone", sliders={"fault": {"Nowhere": {"activity": 0}}}))
    spec = with_values(spec, {("retrofit", "option"): [{"name": "Wrap", "cost": 9e4, "median_factor": 2}]})  # fmt: skip
    (old,), left_out = pinned_results(results := ask(rail_run, spec=spec))
    assert list(left_out) == ["Gone"]
    assert "the retrofit options" in old.staleness
    page = html.unescape(report_html(results, Progress()))
    assert "no longer on offer" in page
    assert "“Gone” is left out" in page


def test_a_verification_is_on_disk_for_the_next_process(rail_folder, saved, tmp_path, monkeypatch):
    shutil.copytree(rail_folder, tmp_path / "run", ignore=shutil.ignore_patterns("kept"))
    first = draft_of(ask(load_run(tmp_path / "run"), spec=saved), Progress())
    assert not first.is_verified
    first = decide(first.results, Progress())
    monkeypatch.setattr(Solver, "solve", lambda *_: pytest.fail("solved again"))
    again = draft_of(ask(load_run(tmp_path / "run"), spec=saved), Progress())
    assert again.is_verified
    assert again.assessment.share_removed == first.assessment.share_removed

    monkeypatch.undo()
    for file in tmp_path.glob("run/kept/*/*"):
        file.write_bytes(file.read_bytes()[:-20])
    mended = decide(ask(load_run(tmp_path / "run"), spec=saved), Progress())
    assert np.isclose(mended.assessment.share_removed.value, first.assessment.share_removed.value)


def test_a_warning_gives_columns_in_words_but_not_the_users_own():
    said = "link_id.csv: 'free_flow_min' gave lane_capacity_vph. Give lon and lat."
    assert in_print(said) == (
        "link_id.csv: 'free_flow_min' gave vehicles an hour per lane. Give longitude and latitude."
    )
