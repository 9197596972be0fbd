"""The forms for prices and repair times."""

from typing import Any

import pandas as pd
import streamlit as st

from riskcore.inputs.money import price_cautions
from riskcore.simulation.measures import TOTAL_COST
from riskcore.simulation.run import Run
from riskcore.study.edits import with_values
from riskcore.study.schema import MoneySpec, StudySpec
from riskcore.study.schema.money import PRICES
from riskcore.ui import state
from riskcore.ui.editing import editor
from riskcore.ui.fragility.curve_forms import per_state_setting
from riskcore.ui.results.run_status import offer_measure
from riskcore.ui.widgets import autosave, setting, show_warnings


def _with_prices(spec: StudySpec, entered: dict[str, Any]) -> StudySpec:
    own = zip(PRICES, entered["prices"]["Yours"], strict=True)
    return with_values(spec, {("money", key): None if pd.isna(x) else x for key, x in own})


def prices_form(run: Run) -> None:
    """Draw the Prices tab."""
    money, form = state.draft().spec.money, editor("prices")
    show_warnings(price_cautions(state.study() or run.study))
    st.caption("Type over any price. It changes the results at once, with no new simulation.")
    table = pd.DataFrame(
        {
            "Price": [price.label for price in PRICES.values()],
            "Yours": pd.Series([getattr(money, key) for key in PRICES], dtype=float),
            "Default": [f"{price.default:,.10g}" for price in PRICES.values()],
            "Its source": list(map(MoneySpec().source, PRICES)),
        }
    )
    form.table(
        "prices",
        table,
        hide_index=True,
        height="content",
        disabled=["Price", "Default", "Its source"],
        column_config={
            "Price": st.column_config.Column(width=230),
            "Yours": st.column_config.NumberColumn(min_value=0, format="localized", width=90),
            "Default": st.column_config.Column(width=85),
            "Its source": st.column_config.Column(width=680),
        },
        row_height=40,
        placeholder="",
    )
    autosave(form, _with_prices)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        setting(st.text_input, "Currency", ("retrofit", "currency"), width=120)
        with st.popover("Repairs, as shares of replacement"):
            label = "As in Hazus. A collapse counts for two of a bridge's spans."
            per_state_setting(label, ("money", "repair_ratios"), min_value=0.0, step=0.01)
    if TOTAL_COST not in run.measures:
        offer_measure(TOTAL_COST, "The cost of delay")


def repair_times_form() -> None:
    """Draw the Repair times tab."""
    for name, label in (
        ("mean_days", "Mean days to repair"),
        ("sd_days", "Their standard deviation"),
    ):
        per_state_setting(label, ("recovery", name), min_value=0.0, step=1.0)
    st.caption(
        "These start as Hazus's, with longer to rebuild a longer bridge. Your own mean days"
        " hold for any length. A bridge with curves from components has its own times."
    )
    setting(
        st.number_input,
        "Evaluate the study on day",
        ("recovery", "day"),
        step=1.0,
        format="%g",
        width=220,
        help=(
            "Bridges repaired before this day count as undamaged. Day 7 is a usual choice. Costs"
            " always count from day 0."
        ),
    )
