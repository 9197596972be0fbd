"""The curves compared with a past earthquake, and a family fitted to it."""

from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st

from riskcore._defaults import Unlisted
from riskcore.charts.calibration import (
    REACHED_TITLES,
    calibration_words,
    comparison_chart,
    comparison_table,
)
from riskcore.results.calibration import Calibrated, calibrate
from riskcore.ui import state
from riskcore.ui.scenario.shakemaps import map_uploader
from riskcore.ui.uploads import uploaded_file
from riskcore.ui.widgets import chart, literal, reporting, show_warnings

_UNLISTED: dict[Unlisted | None, str] = {
    None: "As the file suggests",
    "undamaged": "Were undamaged",
    "unknown": "Were not inspected",
}


def _kept(name: str) -> dict[str, Any]:
    return {"key": f"calibration.{state.current().key}.{name}", "persist_state": "session"}


@st.cache_resource(max_entries=4, show_spinner="Comparing and fitting…")
def _compare(
    revision: str,
    shakemap: Path,
    year: int | None,
    evidence: Path | dict[int, int],
    unlisted: Unlisted | None,
) -> Calibrated:
    """Compare the open study, which `revision` names, with inspections or counts."""
    draft, folder = state.draft(), state.current().folder
    return calibrate(
        draft.spec, folder, shakemap, evidence, unlisted=unlisted, year=year, network=draft.network
    )


def calibrate_to_earthquake() -> None:
    """Draw the Past earthquake tab."""
    form, view = st.columns([2, 3], gap="large")
    with form:
        copy, given = state.current(), map_uploader(_kept("shakemap")["key"])
        name = copy.add_file(*given) if given else state.draft().spec.shakemap.file
        shakemap = copy.folder / name if name else None
        year = st.number_input(
            "The earthquake's year",
            1800,
            2200,
            None,
            help="Bridges built in that year or later are left out.",
            **_kept("year"),
        )
        evidence, unlisted = _evidence()
    with view:
        if shakemap is None or not evidence:
            st.info(
                "If an earthquake has shaken your bridges, give its ShakeMap and the damage found."
                " You will see how each family of curves would have done, and get one fitted to it."
            )
            return
        found = _compare(state.revision(), shakemap, year, evidence, unlisted)
        comparison = found.comparison
        chart(comparison_chart(comparison, 280), "calibration")
        st.table(comparison_table(comparison).map(literal), hide_index=True)
        st.caption(" ".join(calibration_words(comparison)))
        _save_form(found)
        show_warnings(found.cautions)


def _evidence() -> tuple[Path | dict[int, int] | None, Unlisted | None]:
    """Ask for a file of inspections, or else the numbers of bridges in each state or worse."""
    if (
        st.radio("The damage found", ("Inspections", "Counts"), horizontal=True, **_kept("kind"))
        == "Counts"
    ):
        columns = [*st.columns(2), *st.columns(2)]
        counts = {
            number: column.number_input(
                title, 0, None, None, placeholder="Not known", **_kept(title)
            )
            for number, (column, title) in enumerate(zip(columns, REACHED_TITLES, strict=True), 1)
        }
        st.caption("Count over the study's whole inventory. Each count includes the worse states.")
        return {number: count for number, count in counts.items() if count is not None}, None
    key = _kept("file")["key"]  # an uploader forgets when hidden
    path = uploaded_file("damage", "Inspected bridges", "Columns: `bridge_id`, `damage`.")
    path = st.session_state[key] = path or st.session_state.get(key)
    label = "Bridges that the file lacks"
    return path, st.selectbox(label, _UNLISTED, format_func=_UNLISTED.__getitem__, **_kept("rest"))


def _save_form(found: Calibrated) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("Name for the fitted family", "ours", **_kept("name")).strip()
        save = st.button("Save as a family", type="primary", disabled=not name)
    if save:
        with reporting():
            state.edit(partial(found.added_to, name=name))
    if name in state.draft().spec.fragility.calibrated:
        st.success(
            literal(f"The study has the family '{name}'. Choose it, or weigh it, under Curves.")
        )
