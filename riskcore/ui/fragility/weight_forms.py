"""This module edits the weights of a study's alternatives of fragility and of capacity."""

from collections.abc import Iterable

import streamlit as st

from riskcore.study.alternatives import Question, model_title, weights_words
from riskcore.study.edits import with_values
from riskcore.study.schema import StudySpec
from riskcore.study.schema.alternatives import Choice
from riskcore.ui import state
from riskcore.ui.editing import editor
from riskcore.ui.widgets import autosave, literal


def may_weigh(choice: Choice) -> bool:
    """Tell whether the study weighs several models for this choice, once it names none."""
    spec = state.draft().spec
    return spec.format > 1 or getattr(spec.alternatives, choice) is not None


def weights_form(choice: Choice, offered: Iterable[str]) -> None:
    """Say which models are weighed, and let the user change them and their weights."""
    bridges, question = state.draft().bridges, Question(choice)
    if bridges is None:
        return
    now = bridges.alternatives[question]
    st.caption(literal(" ".join(weights_words({question: now}))))
    with st.popover("Change the weights"):
        st.caption(
            "A model of weight 0 is left out of the mean, but still shown. A blank leaves it out"
            " altogether. Explore can move these weights with no new simulation."
        )
        form, names = editor("weights", choice), list(offered)
        for name in names:
            form.field(
                st.number_input, literal(model_title(name)), name, now.get(name),
                min_value=0.0, step=0.1, placeholder="Left out",
            )  # fmt: skip

        def change(spec: StudySpec, _: object) -> StudySpec:
            weights = {name: x for name in names if (x := form.entered(name)) is not None}
            return with_values(spec, {("alternatives", choice): weights or None})

        autosave(form, change)
