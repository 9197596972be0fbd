"""The check of the study's shaking against an official hazard curve."""

from functools import lru_cache, partial

import streamlit as st

from riskcore._errors import InputError
from riskcore.charts import official as figures
from riskcore.hazard.intensities import PERIOD_S
from riskcore.hazard.scaling import OFFICIAL, OWN
from riskcore.importing.downloads.services import USGS_HAZARD
from riskcore.importing.downloads.usgs import curve_model, fetch_curve, with_records
from riskcore.inputs.hazard.official import CurveComparison, compare_with_official
from riskcore.inputs.hazard.official_choice import offered_curves
from riskcore.inputs.load import Draft
from riskcore.inputs.summary import centre_of
from riskcore.readers.hazard_curves import OfficialCurve, read_official_curves
from riskcore.study.edits import Key, with_values
from riskcore.study.schema import StudySpec
from riskcore.ui import fetching, state
from riskcore.ui.editing import editor
from riskcore.ui.widgets import autosave, chart, literal

_KEY, _WEIGHTS = ("official_curve",), ("alternatives", "hazard")


@st.cache_resource(max_entries=4, show_spinner="Working out the study's own curve…")
def _compared(revision: str, _draft: Draft, _curve: OfficialCurve) -> CurveComparison:
    assert _draft.hazard is not None
    return compare_with_official(_draft.spec, _draft.hazard, _curve)


def official_form() -> None:
    """Take an official curve into the study, and show it beside the study's own."""
    draft, copy = state.draft(), state.current()
    choice = draft.spec.official_curve
    if draft.network is None or draft.hazard is None or not draft.hazard.rupture_sources:
        st.caption("A check against the official curve needs the roads, and faults or a model.")
        return
    with (
        st.container(border=True, key="upload_official_curve"),
        st.container(horizontal=True, vertical_alignment="center", wrap=False),
    ):
        st.markdown(
            "**Check against the official curve**  \n:small[:gray[Load USGS's or OpenQuake's "
            "hazard curve for a site near the roads.]]",
            width="stretch",
            help="The data that USGS's hazard tools save, OpenQuake's CSV, or a table of "
            "`level_g` and `annual_rate`. It goes into the report, and changes no result"
            " unless you scale the study to it.",
        )
        upload = st.file_uploader(
            "Official curve",
            key=f"{copy.key}.official.{len(copy.history)}",
            label_visibility="collapsed",
            width=110,
        )
    if upload is not None:
        stored = copy.add_file(upload.name, upload.getvalue())
        read_official_curves(copy.folder / stored)  # a bad file leaves the study as it is
        state.set_values({_KEY: {"file": stored}})
    _offer_to_fetch(centre_of(draft.network, draft.hazard))
    if not choice.file:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        picker = st.container(width="stretch")
        if st.button("Remove", key="remove_official", icon=":material/delete:"):
            state.set_values({_KEY: None, _WEIGHTS: None})
    try:
        curves = {c.label: c for c in offered_curves(draft.spec, copy.folder, draft.network.lonlat)}
    except InputError:
        return  # the study's warnings say why
    now = choice.curve if choice.curve in curves else next(iter(curves))
    label = picker.selectbox(
        "Curve", curves, list(curves).index(now), key=f"{state.revision()}.curve"
    )
    if label != now:
        state.set_values({(*_KEY, "curve"): label})
    _ask_for_the_rest(curves[label], centre_of(draft.network, draft.hazard))
    if draft.official_curve:
        comparison = _compared(state.revision(), draft, draft.official_curve)
        st.markdown(f"**{figures.comparison_headline(comparison)}**")
        _offer_to_scale(comparison)
        chart(figures.comparison_chart(comparison, 280), "official")
        st.dataframe(figures.comparison_table(comparison), hide_index=True)
        st.caption(literal(figures.comparison_words(comparison)))


def _offer_to_scale(comparison: CurveComparison) -> None:
    """Offer the scaled alternative where the curves are far apart, or the study has it already."""
    has_it = OFFICIAL in (state.draft().spec.alternatives.hazard or {})
    if not (has_it or comparison.is_far_apart):
        return
    is_wanted = st.checkbox(
        "Also simulate the study scaled to this curve",
        has_it,
        key=f"{state.revision()}.scaled",
        help="It becomes one more model. Explore then shows how far it moves the answer, and can"
        " change its weight with no new simulation.",
    )
    now = wanted = round(100 * comparison.scaled_weight) if has_it else 50
    if comparison.scaling:
        wanted = st.slider("Its weight", 0, 100, now, 5, "%d%%", key=f"{state.revision()}.weight")
    if is_wanted != has_it or wanted != now:
        weights = {OWN: (100 - wanted) / 100, OFFICIAL: wanted / 100}
        state.set_values({_WEIGHTS: weights if is_wanted else None})


def _offer_to_fetch(middle: tuple[float, float]) -> None:
    """Offer USGS's curve for a site, where its service covers the roads."""
    if not _is_covered(middle):
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        lon, lat = (
            st.number_input(label, -most, most, value, 0.05, key=f"{state.current().key}.{label}")
            for label, value, most in zip(
                ("Site's longitude", "Site's latitude"), middle, (180.0, 90.0), strict=True
            )
        )
        is_asked = st.button("Fetch USGS's curve", icon=":material/cloud_download:")
    st.caption(
        f"From {USGS_HAZARD.title}: {USGS_HAZARD.licence.lower()}, about 1 MB. The study keeps it."
    )
    slot = f"official_curve.{state.current().key}"
    if is_asked:
        fetching.start(slot, partial(fetch_curve, lon, lat))
    if file := fetching.follow(slot):
        fetching.forget(slot)
        stored = state.current().add_file(file.name, file.content)
        changes: dict[Key, str | None] = {
            ("official_curve", "file"): stored,
            ("official_curve", "curve"): None,
        }
        state.edit(lambda spec: with_records(with_values(spec, changes), file))


@lru_cache(maxsize=16)
def _is_covered(site: tuple[float, float]) -> bool:
    return bool(curve_model(*site))


def _ask_for_the_rest(curve: OfficialCurve, middle: tuple[float, float]) -> None:
    """Ask for the site, the intensity and the ground, where the file does not give them."""
    if curve.lonlat and curve.intensity and curve.vs30:
        return
    choice, form = state.draft().spec.official_curve, editor(*_KEY)

    def change(spec: StudySpec, _: object = None) -> StudySpec:
        values = {name: form.entered(name) for name in asked if name != "site"}
        if "site" in asked:
            values["site"] = form.entered("lon"), form.entered("lat")
        return with_values(spec, {(*_KEY, name): value for name, value in values.items()})

    given = {"site": curve.lonlat, "intensity": curve.intensity, "vs30": curve.vs30}
    asked = [name for name, value in given.items() if value is None]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if "site" in asked:
            for label, name, value, most in zip(
                ("Its longitude", "Its latitude"), ("lon", "lat"), choice.site or middle,
                (180.0, 90.0), strict=True,
            ):  # fmt: skip
                form.field(
                    st.number_input, label, name, value, min_value=-most, max_value=most, step=0.05
                )
        if "intensity" in asked:
            intensity = choice.intensity or "PGA"
            form.field(st.selectbox, "Its intensity", "intensity", intensity, options=PERIOD_S)
        if "vs30" in asked:
            form.field(
                st.number_input, "Its Vs30 (m/s)", "vs30", choice.vs30 or 760.0,
                min_value=50.0, max_value=3500.0, step=20.0, format="%g",
            )  # fmt: skip
        if any(getattr(choice, name) is None for name in asked) and st.button("Compare"):
            state.edit(change)
    autosave(form, change)
