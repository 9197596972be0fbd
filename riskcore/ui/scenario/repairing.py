"""The order of repair, as a list and a timeline."""

from functools import partial

import streamlit as st

from riskcore.charts.response import courses_chart, jobs_table, order_headline, timeline_chart
from riskcore.readers.export import plain_csv
from riskcore.results.event import EventDamage
from riskcore.results.repairs import repair_order
from riskcore.ui.jobs import in_background
from riskcore.ui.widgets import chart, show_cautions, title

USUAL_CREWS = 3


def show_repairs(damage: EventDamage, crews: int) -> None:
    """Find the order behind the page, and draw it."""
    work = partial(repair_order, damage, crews)
    if (found := in_background("solves", (damage, crews), work, "{stage}: {}")) is None:
        return
    if found.jobs.empty:
        title("No damage is reported, and no closure is likely")
        return
    title(order_headline(found))
    show_cautions(damage.cautions)
    left, right = st.columns(2, gap="medium")
    with left:
        chart(timeline_chart(found, 280), "timeline")
        table = jobs_table(found)
        narrow = {"Repair": st.column_config.Column(width=200)}
        st.dataframe(table, hide_index=True, row_height=26, column_config=narrow)
        st.download_button("The order, as CSV", plain_csv(table), "repairs.csv", on_click="ignore")
    with right:
        for column in ("people", "hours"):
            if found.courses[column].any():
                chart(courses_chart(found, column, 280), f"course_{column}")
        st.caption(
            "Each repair takes its mean time. The grey ones are those not yet seen that are"
            " likeliest to be closed. Repairs that open no road come last."
        )
