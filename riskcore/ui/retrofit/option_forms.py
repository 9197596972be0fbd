"""The forms for retrofit options, and for the rules that a plan keeps."""

from functools import partial
from typing import Any

import streamlit as st

from riskcore._errors import InputError
from riskcore.inputs.assets import Assets
from riskcore.inputs.option_tables import rules_as_table, rules_from_table
from riskcore.inputs.options import build_options
from riskcore.readers.columns.bridges import OPTIONS
from riskcore.study.edits import Key, with_values
from riskcore.study.schema import RetrofitSpec, StudySpec
from riskcore.ui import state
from riskcore.ui.editing import editor, filled_rows
from riskcore.ui.uploads import uploaded_table
from riskcore.ui.widgets import autosave, reporting, setting, show_warnings


def _save(bridges: Assets, changes: dict[Key, Any]) -> None:
    spec = with_values(state.draft().spec, changes)
    build_options(spec.retrofit, bridges, spec.money)  # raises if unusable
    state.set_values(changes)


def _with_rules(bridges: Assets, spec: StudySpec, entered: dict[str, Any]) -> StudySpec:
    rows = filled_rows(entered["rules"])
    if rows.empty:
        raise InputError("Keep one option at least.")
    # A cost that is typed takes the place of the row's published one, in whichever column.
    costs = rows[["cost", "cost_per_m2", "cost_share"]].astype(float)
    published = rules_as_table(RetrofitSpec(), bridges)
    is_old = costs.isin({name: published[name].tolist() for name in costs})
    rows = rows.assign(**costs.mask(is_old.mul(costs.count(axis=1) > 1, axis=0)))
    spec = with_values(spec, {("retrofit", "option"): rules_from_table(rows, "Options")})
    build_options(spec.retrofit, bridges, spec.money)  # raises if unusable
    return spec


def _programme_rules() -> None:
    """Ask for what makes a plan one that can be built."""
    size = (
        "Smaller jobs join their neighbours, or are left out. With the published retrofits, it is"
        " $500,000 or 2% of the budget if that is less."
    )
    asked: tuple[tuple[str, str, dict[str, Any]], ...] = (
        ("Least size of a project", "least_project", {"placeholder": "Usual", "help": size}),
        ("Neighbours are within (km)", "bundle_km", {"format": "%g", "step": 0.5}),
        ("Years to build one", "lead_years", {"min_value": 1, "step": 1}),
        (
            "Most projects a year",
            "projects_a_year",
            {"min_value": 1, "step": 1, "placeholder": "Even"},
        ),
    )
    columns = st.columns(2)
    for number, (label, key, options) in enumerate(asked):
        setting(columns[number % 2].number_input, label, ("retrofit", key), **options)


def options_form(bridges: Assets) -> None:
    """Draw the Options tab."""
    spec, revision = state.draft().spec.retrofit, state.revision()
    with st.container(), reporting():
        show_warnings(build_options(spec, bridges, state.draft().spec.money).warnings)
    st.caption(
        "A row with no class or bridge holds for every bridge. A class's row comes before it, and "
        "a bridge's before both; their blanks keep the wider row's values. A factor multiplies the "
        "shaking that a bridge can take: one for all damage states, or one for each. A bridge "
        "that is retrofitted already takes only its own rows, and a published retrofit goes only "
        "where it fits."
    )
    column = st.column_config
    form = editor("options")
    form.table(
        "rules",
        rules_as_table(spec, bridges),
        num_rows="dynamic",
        hide_index=True,
        # The factors by damage state are seldom used, and would push the rest out of sight.
        column_order=sorted(
            (column.name for column in OPTIONS.columns), key=lambda name: name.startswith("factor_")
        ),
        column_config={
            "option": column.TextColumn("Option"),
            "class": column.SelectboxColumn(
                "Class", options=sorted(set(bridges.table["class"]) - {""})
            ),
            "bridge_id": column.SelectboxColumn("Bridge id", options=bridges.ids),
            "cost": column.NumberColumn("Cost", min_value=0),
            "cost_per_m2": column.NumberColumn("Or per m²", min_value=0),
            "cost_share": column.NumberColumn("Or share of replacing it", min_value=0),
            "least_cost": column.NumberColumn("At least", min_value=0),
            "median_factor": column.NumberColumn("Factor", min_value=1),
            "helps": column.TextColumn(
                "Helps against",
                help="Any of shaking, liquefaction, landslide and fault offset. Blank is shaking.",
            ),
            "ground_factor": column.NumberColumn(
                "Ground factor",
                min_value=1,
                help="On the displacement that it can take, if not Factor.",
            ),
            "available": column.CheckboxColumn("On offer", default=True),
        }
        | {
            heading.name: column.NumberColumn(
                heading.name.removeprefix("factor_").capitalize(), min_value=1
            )
            for heading in OPTIONS.columns
            if heading.name.startswith("factor_")
        },
        placeholder="",
    )
    autosave(form, partial(_with_rules, bridges))
    with reporting():
        if spec.option and st.button("Back to the published retrofits"):
            _save(bridges, {("retrofit", "option"): None})

    left, right = st.columns(2, gap="large")
    labels = dict(zip(bridges.ids, bridges.labels, strict=True))
    with left, reporting():
        for key, label in (("force_in", "Already committed"), ("force_out", "Never retrofit")):
            saved = [name for name in getattr(spec, key) if name in labels]
            chosen = st.multiselect(
                label, labels, saved, labels.__getitem__, key=f"{revision}.{key}"
            )
            if chosen != saved:
                _save(bridges, {("retrofit", key): chosen})
        owners = sorted({*bridges.table["owner"], *spec.owners} - {""})
        for key, label, known in (
            ("owners", "Plan only for these owners", owners),
            ("kinds", "Plan only for these kinds", sorted({*bridges.kind.tolist(), *spec.kinds})),
        ):
            if len(known) > 1 or getattr(spec, key):
                saved = list(getattr(spec, key))
                chosen = st.multiselect(
                    label, known, saved, key=f"{revision}.{key}", placeholder="All"
                )
                if chosen != saved:
                    _save(bridges, {("retrofit", key): chosen or None})
    with right, reporting():
        _programme_rules()
        if table := uploaded_table(OPTIONS, "Or upload a table of options, in place of these"):
            _save(bridges, {("retrofit", "option"): rules_from_table(table.frame, table.source)})
