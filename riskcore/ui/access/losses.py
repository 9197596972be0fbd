"""Who loses access: a map by zone, and curves for those chosen."""

from typing import Any

import numpy as np
import streamlit as st

from riskcore._numbers import rounded
from riskcore.charts import style
from riskcore.charts.access import mode_chart, ranged_bars, zone_curves_chart
from riskcore.charts.wording import minutes_words
from riskcore.maps.access import loss_map
from riskcore.results.access import AccessLost
from riskcore.ui import state
from riskcore.ui.maps import show_map
from riskcore.ui.results.run_status import offer_samples
from riskcore.ui.widgets import chart, literal, section, title

_MOST_CURVES = 6


def show_losses(lost: AccessLost, key: str) -> None:
    """Show the losses at their return period. A run's own also have doubts and mode shifts."""
    losses, years = lost.losses, lost.return_period
    study, key = losses.study, f"{key}.{state.current().key}.{losses.people.shape}"
    names, decay = study.zones.names, study.spec.accessibility.decay_per_min
    top = st.container()
    with st.container(horizontal=True, wrap=False):
        options: dict[str, Any] = {"label_visibility": "collapsed", "persist_state": "session"}
        zones = st.multiselect(
            "Zones",
            range(len(names)),
            None,
            names.__getitem__,
            f"{key}.zones",
            max_selections=_MOST_CURVES,
            placeholder="Click zones on the map, or type their names",
            **options,
        )
        segments = st.multiselect(
            "Segments",
            range(len(losses.segments)),
            None,
            losses.segments.__getitem__,
            f"{key}.segments",
            placeholder="Everyone, or choose segments",
            **options,
        )

    def pick(layer: str, picked: dict[str, Any]) -> None:
        if layer == "zones" and picked["zone"] not in zones:
            st.session_state[f"{key}.zones"] = [*zones[1 - _MOST_CURVES :], picked["zone"]]

    minutes = losses.level_with_band(losses.by_zone(segments), years) / decay
    minutes[:, ~losses.counted(segments).any(axis=1)] = np.nan
    with top:
        _headline(lost, minutes[0], segments)
    chosen = {names[zone]: losses.mean([zone], segments) for zone in zones}
    chosen = chosen or {losses.segments[s]: losses.mean((), [s]) for s in segments[:_MOST_CURVES]}
    left, right = st.columns(2, gap="medium")
    with left:
        show_map(
            loss_map(study, minutes, marked=zones, height=370), f"{key.partition('.')[0]}_map", pick
        )
    with right:
        chart(zone_curves_chart(losses, chosen, 290), "zone_curves")
        section("By segment, in the chosen zones" if zones else "By segment")
        by_segment = np.column_stack([losses.mean(zones, [s]) for s in range(len(losses.segments))])
        levels = losses.level_with_band(by_segment, years) / decay
        chart(
            ranged_bars(
                losses.segments,
                levels,
                f"Minutes lost once in {years:,.0f} years",
                style.ORANGES[2],
                265,
            ),
            "segments",
        )
    _show_run_details(lost, top, left)


def _headline(lost: AccessLost, minutes: Any, segments: list[int]) -> None:
    losses, years = lost.losses, lost.return_period
    utils = losses.level(losses.mean((), segments)[:, None], 1 / years)[0]
    worst = int(np.nan_to_num(minutes, nan=-1).argmax())
    decay = losses.study.spec.accessibility.decay_per_min
    if not minutes[worst] > 0:
        title(f"No zone loses access as often as once in {years:,.0f} years")
        return
    title(
        f"Once in {years:,.0f} years, {losses.study.zones.names[worst]} loses access worth "
        f"{minutes_words(losses, worst, years, segments)} on every trip"
    )
    st.caption(
        f"The region as a whole loses {rounded(utils / decay)} minutes. The map gives each"
        " zone's own level at this return period.",
        help=(
            "Accessibility is the worth of all the places and modes that a person can "
            "choose from. Its loss is shown as the extra time on every trip that would cause it."
        ),
    )


def _show_run_details(lost: AccessLost, top: Any, side: Any) -> None:
    if (region := lost.region) is None:
        return
    with top:
        if region.doubt:
            offer_samples(region.doubt, lost.sliders, region.rarest_rate_wanted)
    with side:
        section(
            "The shift between modes",
            "On average, in the events that are at least this bad for the region.",
        )
        chart(mode_chart(*lost.mode_shares(), 150), "modes")
    st.caption(literal(" ".join(lost.own_cautions)))
