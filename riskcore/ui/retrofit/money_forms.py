"""This module holds the forms for prices, and for the times that repairs take."""

import streamlit as st

from riskcore.simulation.run import Run
from riskcore.study.schema.impacts import MONEY_PLACEHOLDERS
from riskcore.ui.fragility.curve_forms import per_state_setting
from riskcore.ui.results.run_status import offer_measure
from riskcore.ui.widgets import setting

_PRICES = {
    "value_of_time": (
        "Value of time, per vehicle-hour",
        1.0,
        "A lost trip is priced as the penalty's hours.",
    ),
    "hours_per_day": (
        "Hours like the demand's, per day",
        1.0,
        "Turns an hour's delay into a day's.",
    ),
    "replacement_cost_per_m2": (
        "Replacement cost per m² of deck",
        100.0,
        "For bridges with no replacement cost of their own.",
    ),
    "discount_rate": ("Discount rate, as a share", 0.01, "0.03 is 3% a year."),
    "horizon_years": ("Horizon (years)", 5.0, "How long a retrofit's savings count."),
}


def prices_form(run: Run) -> None:
    """Draw the Prices tab."""
    st.caption("Prices change the results at once, with no new simulation.")
    for column, (key, (label, step, help_text)) in zip(
        st.columns(3) + st.columns(3), _PRICES.items(), strict=False
    ):
        placeholder = f"{MONEY_PLACEHOLDERS[key]:g}, a placeholder"
        setting(
            column.number_input,
            label,
            ("money", key),
            step=step,
            format="%g",
            placeholder=placeholder,
            help=help_text,
        )
    label = (
        "Repair cost over replacement cost, as in Hazus. A collapse counts for two of a bridge's"
        " spans."
    )
    per_state_setting(label, ("money", "repair_ratios"), min_value=0.0, step=0.01)
    if "total_cost" not in run.measures:
        offer_measure("total_cost", "The cost of delay")


def repair_times_form() -> None:
    """Draw the Repair times tab."""
    for name, label in (
        ("mean_days", "Mean days to repair"),
        ("sd_days", "Their standard deviation"),
    ):
        per_state_setting(label, ("recovery", name), min_value=0.0, step=1.0)
    st.caption("These start as Hazus's. A bridge with curves from components has its own.")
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
