"""A session's view of the results: its sliders, its measure and level, and any case on show.

The page's address carries it, so that a link opens the same view. The goal, the budget and the
plan belong to the study, and only a pinned case or a link can stand in for them.
"""

from functools import partial
from typing import Any, NamedTuple

import streamlit as st

from riskcore._errors import InputError
from riskcore.inputs.options import PlanArray
from riskcore.results.asking import check_goal
from riskcore.results.case_results import CaseResults, results_of
from riskcore.simulation.fingerprints import shaking_fingerprint
from riskcore.simulation.run import Run
from riskcore.study.decision import AIM, DECIDED, UNNAMED, decided, question
from riskcore.study.document import validate
from riskcore.study.edits import with_case
from riskcore.study.schema import RARER_DISRUPTION, Case, Sliders
from riskcore.study.sliders import as_settings, parse_settings
from riskcore.ui import state
from riskcore.ui.widgets import ABOUT, forget, literal, reporting, show_warnings

_VIEW, _START, _SEEN = "view", "view_start", "plan_seen"
_PIN, _LINKED = "case", ("goal", "budget", "years")  # in the address
LINK = "The link"


class _Start(NamedTuple):
    study: tuple[str, str]  # its key, and its shaking
    aim: dict[str, Any]  # that the study had saved
    number: int  # in the widgets' keys
    case: Case
    stand_in: Case | None  # a pinned case or a link's, in place of the study's decision


def own_case() -> Case:
    """Return the open study's decision, with no slider moved."""
    return decided(state.draft().spec.retrofit)


def _values(case: Case, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: getattr(case, key) for key in keys}


def _is_view_key(key: str) -> bool:
    return key in (*AIM, *_LINKED, _PIN) or key.partition(".")[0] in Sliders.model_fields


def _from_address(run: Run) -> tuple[Case, Case | None]:
    given = {key: value for key, value in st.query_params.items() if _is_view_key(key)}
    name = given.pop(_PIN, None)
    pin = next((case for case in state.draft().spec.case if case.name == name), None)
    keys = {key: given.pop(key) or None for key in (*AIM, *_LINKED) if key in given}
    try:
        sliders = parse_settings(map("=".join, given.items()), LINK)
        run.study.what_if(sliders)
        case = validate(Case, {**dict(own_case()), "sliders": sliders, **keys}, LINK)
        check_goal(case.goal, run.study)
    except InputError as error:
        show_warnings(f"{problem} The link's settings were not used." for problem in error.problems)
        return own_case(), None
    is_own = _values(case, _LINKED) == _values(own_case(), _LINKED)
    return case, pin or (None if is_own else case.model_copy(update={"name": LINK, "target": None}))


def _started(run: Run) -> _Start:
    was: _Start | None = st.session_state.get(_START)
    study, aim = (state.current().key, shaking_fingerprint(run.study)), _values(own_case(), AIM)
    if was is None:
        _begin(study, *_from_address(run))
    elif was.study != study:
        _begin(study, own_case(), None)
    elif was.aim != aim and own_case().goal == RARER_DISRUPTION:  # as by Undo
        _begin(study, st.session_state[_VIEW].model_copy(update=aim), was.stand_in)
    return st.session_state[_START]


def _begin(study: tuple[str, str], case: Case, stand_in: Case | None) -> None:
    """Start the widgets from this case, under new keys, and drop what the old keys held."""
    number = st.session_state[_START].number if _START in st.session_state else 0
    forget(f"view.{number}.")
    case = Case(name=UNNAMED, **_values(case, ("sliders", *AIM)))
    st.session_state[_START] = _Start(study, _values(own_case(), AIM), number + 1, case, stand_in)
    st.session_state[_VIEW] = case


def start(run: Run) -> tuple[str, Case]:
    """Return a prefix for the widgets' keys, and the view that they start from."""
    started = _started(run)
    return f"view.{started.number}", started.case


def stand_in(run: Run) -> Case | None:
    """Return the pinned case or the link that is on show in place of the study's decision."""
    shown = _started(run).stand_in
    return shown if shown and (shown.name == LINK or shown in state.draft().spec.case) else None


def current(run: Run) -> Case:
    """Return the view as the widgets last left it, with the decision or what stands in for it."""
    shown = stand_in(run)
    case: Case = st.session_state[_VIEW].model_copy(update=_values(shown or own_case(), DECIDED))
    if shown and question(shown) == question(case):
        return case.model_copy(update=_values(shown, ("plan", "made_for")))
    return case


def show_pinned(pin: Case) -> None:
    """Move every page to a pinned case. One with no plan sets only the sliders and the level."""
    _begin(st.session_state[_START].study, pin, pin if pin.has_plan else None)


def restart(**changes: Any) -> None:
    """Go back to the study's own case or, with changes, start the sliders from those."""
    was, view = st.session_state[_START], st.session_state[_VIEW]
    case = view.model_copy(update=changes) if changes else own_case()
    _begin(was.study, case, was.stand_in if changes else None)


def leave_stand_in() -> None:
    """Show the study's decision again, and leave the sliders where they are."""
    st.session_state[_START] = st.session_state[_START]._replace(stand_in=None)


def update(run: Run, **changes: Any) -> Case:
    """Change the view and the page's address."""
    shown = stand_in(run)
    st.session_state[_VIEW] = st.session_state[_VIEW].model_copy(update=changes)
    case, own, is_link = current(run), own_case(), shown is not None and shown.name == LINK
    values = _values(case, (*AIM, *_LINKED) if is_link else AIM)
    keys = {key: "" if x is None else str(x) for key, x in values.items() if x != getattr(own, key)}
    keys |= {_PIN: shown.name} if shown and not is_link else {}
    others = {key: value for key, value in st.query_params.items() if not _is_view_key(key)}
    if (address := others | keys | as_settings(case.sliders)) != st.query_params.to_dict():
        st.query_params.from_dict(address)
    return case


def case_results(run: Run) -> CaseResults:
    """Return the view's results, on the default measure while its own has no samples."""
    case = update(run)
    if case.measure not in run.measures:
        case = case.model_copy(update=_values(Case(name=UNNAMED), AIM))
    results = results_of(run, state.draft().spec, case)
    st.session_state[ABOUT] = results.about()
    return results


def _subject(results: CaseResults) -> tuple[object, ...]:
    return results.run.key, results.spec.retrofit, question(results.case)


def note_plan(results: CaseResults, plan: PlanArray) -> None:
    """Remember the plan that a page has shown, for Pin and the bridges' cards."""
    st.session_state[_SEEN] = _subject(results), results.with_plan(plan)


def with_plan_seen(results: CaseResults) -> Case:
    """Return the case with its plan, if one is kept or has been shown. Nothing is searched."""
    subject, seen = st.session_state.get(_SEEN, (None, None))
    if subject == _subject(results):
        return results.case.model_copy(update=_values(seen, ("budget", "plan", "made_for")))
    kept = results.kept
    return results.case.model_copy(update=_values(kept, ("plan", "made_for")) if kept else {})


def pin_button(run: Run, *, with_plan: bool = True) -> None:
    """Draw the button that saves the view with the study, as a named case."""
    with (
        st.popover("Pin", icon=":material/push_pin:", type="tertiary"),
        st.form("pin", True, border=False),
    ):
        name = st.text_input("Name of the case").strip()
        what = "the sliders and the plan" if with_plan else "the sliders, the measure and its level"
        st.caption(f"Saves {what} with the study, to compare on Present.")
        if st.form_submit_button("Pin this case", type="primary"):
            with reporting():
                if name in ("", LINK, *(pinned.name for pinned in state.draft().spec.case)):
                    raise InputError("Give the case a name that no other has.")
                results = case_results(run)
                case = with_plan_seen(results) if with_plan else results.case
                if with_plan and not case.has_plan:
                    raise InputError("These settings have no plan yet. Pin once the search ends.")
                pinned: dict[str, Any] = {} if with_plan else {"plan": {}, "made_for": {}}
                st.toast(f"Pinned {literal(name)}.")
                state.edit(partial(with_case, case=case.model_copy(update=pinned | {"name": name})))
