"""Present's step that sets pinned cases, or two studies, side by side."""

from datetime import datetime
from functools import partial
from pathlib import Path

import streamlit as st

from riskcore.charts.cases import cases_charts, cases_table
from riskcore.charts.comparison import both_curves, projects_changed
from riskcore.results import comparison
from riskcore.results.case_results import CaseResults, pinned_results
from riskcore.results.decision import Check
from riskcore.simulation.manifest import RUN_FILE
from riskcore.simulation.progress import Progress
from riskcore.study.edits import with_case, without_case
from riskcore.study.workspace import WorkingCopy, Workspace
from riskcore.ui import state
from riskcore.ui.jobs import in_background
from riskcore.ui.results import runs, view
from riskcore.ui.retrofit.planning import verify_in_turn
from riskcore.ui.widgets import ABOUT, chart, literal, section, show_cautions, show_warnings

_HEIGHT, _MOST_CASES = 400, 4
_WITH, _PINS = "with", ""  # in the address


def _heading(text: str) -> None:
    with st.container(key="told"):
        st.header(literal(text), anchor=False)


def _other_runs(results: CaseResults) -> dict[str, str]:
    """Label each other study that has a run, and this one's earlier runs, by their addresses."""
    own = state.current()
    labels = {
        copy.key: copy.label for copy in Workspace().copies() if copy != own and runs.folders(copy)
    }
    for folder in runs.folders(own):
        if folder != results.run.folder:
            made = datetime.fromtimestamp((folder / RUN_FILE).stat().st_mtime)
            labels[f"{own.key}/{folder.name}"] = f"This study's run of {made:%Y-%m-%d %H:%M:%S}"
    return labels


def compare(results: CaseResults) -> None:
    """Draw the step."""
    choices = {_PINS: "The pinned cases", **_other_runs(results)}
    asked = st.query_params.get(_WITH, _PINS)
    chosen = st.selectbox(
        "Compare with",
        choices,
        list(choices).index(asked) if asked in choices else 0,
        choices.__getitem__,
        key=f"compare_with.{state.current().key}",
        help="Any study that has been simulated here, or that came in a zip with its results.",
        width=480,
    )
    if chosen:
        st.query_params[_WITH] = chosen
        _studies(results, chosen, choices[chosen])
    else:
        st.query_params.pop(_WITH, None)
        _cases(results)


def _work(
    results: CaseResults, copy: WorkingCopy, folder: Path | None, progress: Progress
) -> comparison.Comparison:
    run, spec = runs.run_of(copy, folder)
    return comparison.compare(run, results.run, progress, (spec, results.spec))


def _studies(results: CaseResults, address: str, label: str) -> None:
    key, _, name = address.partition("/")
    copy = Workspace().find(key)
    assert copy is not None
    found = in_background(
        "compare",
        (address, label, results.run, state.revision()),
        partial(_work, results, copy, copy.runs / name if name else None),
        "Reading the other study, and finding both plans: {}",
    )
    if found is None:
        return
    first, second = (side.about() for side in found.sides)
    st.session_state[ABOUT] = {key: f"{first[key]}, against {second[key]}" for key in first}
    _heading(found.headline)
    st.markdown(literal(f"From “{label}” to this one. {found.verdict}"))
    left, right = st.columns(2, gap="large")
    with left:
        is_shared = all(results.case.measure in side.run.measures for side in found.sides)
        names = [f"Before: {first['study']}", f"After: {second['study']}"]
        measures = dict.fromkeys([found.measure, *[results.case.measure] * is_shared])
        for number, measure in enumerate(measures):
            chart(both_curves(found, measure, names, 300), f"both_curves_{number}")
    with right:
        section("What differs")
        st.markdown("\n".join(f"- {literal(line)}" for line in found.changes) or "No input does.")
        if found.plans:
            section("The plans", "Each is that of its study's own goal and budget.")
            if len(table := projects_changed(found)):
                st.dataframe(
                    table, hide_index=True, row_height=25, height=min(40 + 25 * len(table), 290)
                )
            else:
                st.markdown("They have the same projects.")
        show_warnings(found.problems)
        above = {*found.problems, *results.run.warnings}
        show_cautions([caution for caution in found.cautions if caution not in above])


def _cases(results: CaseResults) -> None:
    _heading("Cases side by side")
    pinned = {case.name: case for case in results.spec.case}
    if not pinned:
        st.info(
            "No case is pinned yet. Set the sliders or a budget, on Explore, Retrofit or here, and"
            " choose Pin."
        )
        view.pin_button(results.run, with_plan=view.with_plan_seen(results).has_plan)
        return
    names = st.multiselect(
        "Cases",
        pinned,
        list(pinned)[:_MOST_CASES],
        max_selections=_MOST_CASES,
        label_visibility="collapsed",
        key=f"compared.{tuple(pinned)}",
    )
    if len(pinned) > _MOST_CASES:
        st.caption(f"Up to {_MOST_CASES} of the {len(pinned)} cases are shown at a time.")
    usable, left_out = pinned_results(results)
    cases = [case for case in usable if case.case.name in names]
    show_warnings(f"“{name}” is left out. {why}" for name, why in left_out.items() if name in names)
    planned = [case for case in cases if case.case.has_plan]
    verify_in_turn([Check(case.evaluator, case.plan) for case in planned], badge=False)
    is_verified = all(case.evaluator.best_known(case.plan).verified for case in planned)
    st.session_state[ABOUT] = results.about(is_verified) | {"sliders": "Those of each case"}
    left, right = st.columns([3, 2], gap="large")
    with left:
        if cases:
            st.table(cases_table(cases).map(literal).rename(columns=literal), hide_index=True)
        for name in names:
            _buttons(name, next((case for case in cases if case.case.name == name), None))
    with right:
        charts = cases_charts(cases, _HEIGHT).values()
        for number, figure in enumerate(charts):
            chart(figure, f"cases_{number}" if number else "cases")


def _buttons(name: str, case: CaseResults | None) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if case:
            stale = " There you can plan it again." if case.plan_problems else ""
            st.button(
                f"Show {literal(name)}",
                on_click=view.show_pinned,
                args=(case.case,),
                help=f"Move every page to this case.{stale}",
            )
        if case and case.staleness and st.button("Plan it again", key=f"replan.{name}"):
            with st.spinner("Searching…"):
                fresh = case.but(plan={}, made_for={})
                renewed = fresh.with_plan(fresh.fresh_plan).model_copy(
                    update={"made_for": fresh.made_for}
                )
            state.edit(lambda spec: with_case(without_case(spec, name), renewed))
        if st.button(
            "Unpin" if case else f"Unpin {literal(name)}", f"unpin.{name}", type="tertiary"
        ):
            state.edit(partial(without_case, name=name))
