"""An event's findings, entered by a click, by name or in a file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from riskcore._errors import counted, joined
from riskcore.fragility.curves import DAMAGE_STATES
from riskcore.inputs.fragility.reports import Report, is_sheet_file, read_reports, reports_csv
from riskcore.study.events import Finding, SavedEvent, with_findings
from riskcore.ui import state
from riskcore.ui.scenario.saved import OpenEvent, control, widget_key
from riskcore.ui.uploads import template_button
from riskcore.ui.widgets import literal, reporting, show_warnings

MARKS = {
    "Closed": Report(closed=True),
    "Undamaged": Report(),
    **{f"{name.capitalize()} damage": Report(i) for i, name in enumerate(DAMAGE_STATES) if i},
}
_UNSEEN = "Not yet seen"
_WIDTHS = {"Bridge": 100, "Is": 72, "Days": 46}


def reports_of(event: SavedEvent) -> dict[str, Report]:
    return {name: Report(*finding[:3]) for name, finding in event.findings.items()}


def report(opened: OpenEvent, bridge_id: str, found: Report | None) -> None:
    """Save one finding, or take it back."""
    opened.change(lambda event: with_findings(event, {bridge_id: found and Finding(*found)}))


def _mark() -> Report | None:
    mark = MARKS.get(st.session_state[widget_key("mark")])
    return mark and mark._replace(days=st.session_state[widget_key("days")])


def mark_clicked(
    opened: OpenEvent, ids: Sequence[str], layer: str, clicked: dict[str, Any]
) -> None:
    """Give the bridge that was clicked the sidebar's mark, or take that mark off it."""
    name = ids[clicked["bridge"]] if "bridge" in clicked else clicked.get("bridge_id")
    if name is not None:
        report(opened, name, None if reports_of(opened.event).get(name) == _mark() else _mark())


def _take_list(opened: OpenEvent, path: Path, ids: Sequence[str]) -> None:
    """Save a file's findings. A crew's sheet adds to the others, and a list may replace one."""
    reports, notes = read_reports(path, ids, strict=False)
    source = "" if is_sheet_file(path) else path.name
    new = {name: Finding(*own, source) for name, own in reports.items()}
    left = [own.listed_in for name, own in opened.event.findings.items() if name not in new]
    others = [name for name in left if source and name not in ("", source)]
    replaced = {source} - {""}
    if others:
        st.warning(
            literal(f"It lacks {counted(len(others), 'bridge')} of {joined(sorted(set(others)))}.")
        )
        with st.container(horizontal=True):
            replaces, adds = st.button("Replace that list"), st.button("Add to it")
        if not (replaces or adds):
            return
        replaced |= set(others) if replaces else set()
    opened.change(lambda event: with_findings(event, new, frozenset(replaced)))
    st.session_state[widget_key("uploads")] = st.session_state.get(widget_key("uploads"), 0) + 1
    st.session_state[widget_key("notes")] = notes
    st.rerun()


def pick_reports(opened: OpenEvent, labels: Mapping[str, str], ids: Sequence[str]) -> None:
    """Ask what is known of the bridges.

    Args:
        opened: The event.
        labels: The bridges to offer by name.
        ids: Those of all that may be typed, or be in a file.
    """
    left, right = st.columns([3, 2])
    left.selectbox("A click marks it", [*MARKS, _UNSEEN], key=widget_key("mark"))
    right.number_input("For days", 1, 36_500, None, placeholder="Typical", key=widget_key("days"))

    def chosen(name: str) -> None:
        if name in ids:
            report(opened, name, _mark())
        else:
            st.session_state[widget_key("notes")] = [f"No bridge has the id {name}."]

    control(
        st.selectbox,
        "Or find it by name",
        "by_name",
        None,
        chosen,
        options=labels,
        format_func=lambda name: labels.get(name, name),
        placeholder="A name, or any id",
        accept_new_options=True,
    )
    with st.container(key="damage_upload"):
        upload = st.file_uploader(
            "Or upload a list, or a crew's sheet",
            key=widget_key(f"list.{st.session_state.get(widget_key('uploads'), 0)}"),
            help="Columns: `bridge_id`; `damage`, a state or closed; `days`.",
        )
    if upload:
        with reporting():
            copy = state.current()
            _take_list(opened, copy.folder / copy.add_file(upload.name, upload.getvalue()), ids)
    if notes := st.session_state.get(widget_key("notes")):
        show_warnings(notes)
        st.button("Got it", on_click=st.session_state.pop, args=(widget_key("notes"),))
    if not (reports := reports_of(opened.event)):
        template_button("damage")
        return
    rows = [(labels.get(name, name), r.words, r.days) for name, r in reports.items()]
    st.dataframe(
        pd.DataFrame(rows[::-1], columns=list(_WIDTHS)).astype({"Days": float}),
        hide_index=True,
        row_height=26,
        height=min(170, 38 + 26 * len(rows)),
        placeholder="",
        column_config={name: st.column_config.Column(width=x) for name, x in _WIDTHS.items()},
    )
    with st.container(horizontal=True):
        st.download_button("Save list", reports_csv(reports), "damage.csv", on_click="ignore")
        with st.popover("Clear"):
            st.button(
                f"Remove {counted(len(reports), 'finding')}, for everyone",
                on_click=opened.change,
                args=(lambda event: with_findings(event, dict.fromkeys(reports)),),
            )
