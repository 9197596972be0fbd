"""Each bridge's class of fragility curves, which depends on its US state."""

import numpy as np
import pandas as pd

from riskcore._arrays import Bools, Texts
from riskcore._errors import Message, Setting, Weight, counted, listed
from riskcore.fragility import shinozuka
from riskcore.fragility.curves import MEDIAN_COLUMNS
from riskcore.fragility.hazus import HAZUS_CLASSES, UNCLASSIFIED, classify
from riskcore.inputs.fragility.curves import has_own_curves
from riskcore.inputs.states import postal_code
from riskcore.readers.conform import Table
from riskcore.study.edits import tidied_classes
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec
from riskcore.study.schema.fragility import FragilitySpec

_FEW = 0.05  # as a share of the bridges
_CLASS_ATTRIBUTES = ("year_built", "material", "design", "spans", "max_span_m", "length_m")


def assign_classes(frame: pd.DataFrame, table: Table, spec: StudySpec, remarks: Remarks) -> Texts:
    """Return the class that the study or the file gives, or else the family's by the attributes."""
    edits = {name: edit.fragility_class for name, edit in spec.fragility.bridges.items()}
    given = frame["bridge_id"].map(edits).astype(str).fillna(frame["class"])
    named = tidied_classes(given, spec.fragility).to_numpy(object)
    is_free = ~has_own_curves(frame, spec.fragility)
    unknown = frame["default_curves"].to_numpy(bool) & is_free
    stand_in = UNCLASSIFIED if spec.fragility.has_hazus_classes else shinozuka.COMPOSITE
    edit = (
        spec.fragility.default
        if spec.fragility.family == "custom"
        else spec.fragility.classes.get(stand_in)
    )
    is_default = np.isin(named, ["", stand_in]) & (
        not (edit and (edit.medians_g or edit.functionality))
    )
    if count := int((unknown & is_default).sum()):
        remarks.warn(_default_curves(count, spec.fragility, is_most=2 * count > len(frame)))
    if spec.fragility.family == "shinozuka":
        return _shinozuka_classes(frame, named, spec.fragility, remarks)
    if spec.fragility.family == "custom":
        return named
    classes = np.where(unknown & (named == ""), UNCLASSIFIED, named)
    derived = (classes == "") & is_free
    classes[derived] = _hazus_classes(frame[derived], table, spec, remarks)
    return classes


def _default_curves(count: int, spec: FragilitySpec, *, is_most: bool) -> Message:
    which = f" (Hazus's {UNCLASSIFIED}, one of its strongest)" if spec.has_hazus_classes else ""
    return Message(
        f"Default curves{which} stand in for {counted(count, 'bridge')} from OpenStreetMap, which "
        "does not say how or when they were built. Give their classes or curves before you rely "
        "on the results.",
        weight=Weight.GRAVE if is_most else Weight.USUAL,
        gist=f"default curves stand in for {counted(count, 'bridge')}",
    )


def _hazus_classes(frame: pd.DataFrame, table: Table, spec: StudySpec, remarks: Remarks) -> Texts:
    """Class the bridges by their attributes, and say what had to be assumed."""
    attributes = {name: frame[name].to_numpy(float) for name in _CLASS_ATTRIBUTES}
    in_california = _in_california(frame, table, spec, remarks)
    missing = frame[[*_CLASS_ATTRIBUTES, "skew_deg"]].isna()
    if missing.any(axis=None):
        gaps = ", ".join(f"{name} ({n:,})" for name, n in missing.sum().items() if n)
        remarks.warn(
            *table.flag(
                table.frame.index.isin(missing.index[missing.any(axis=1)]),
                f"missing {gaps}. No year means conventional design, no material or design means "
                "HWB28, and no skew or span count leaves the curves unadjusted.",
                weight=Weight.USUAL if missing.any(axis=1).mean() > _FEW else Weight.SLIGHT,
                gist="some bridges' classes are guessed",
            )
        )
    columns = frame["columns_per_bent"].to_numpy(float)
    on_one, on_several = (
        classify(in_california=in_california, single_column=single, **attributes)
        for single in (~(columns > 1), columns == 1)
    )
    if count := int((on_one != on_several).sum()):
        remarks.warn(
            Message(
                f"{table.source} does not tell one column from several, so "
                f"{counted(count, 'Californian box girder')} took the likelier class, for several. "
                "Give columns_per_bent, or a table of classes, where you know.",
                weight=Weight.SLIGHT,
                gist="some bridges' columns are a guess",
            )
        )
    return on_several


def _in_california(frame: pd.DataFrame, table: Table, spec: StudySpec, remarks: Remarks) -> Bools:
    """Tell which bridges are in California, and warn of those whose state is not known."""
    given = frame["state"].where(frame["state"] != "", spec.bridges.state or "")
    postal = given.map({text: postal_code(text) for text in given.unique()})
    outside = "got the Hazus classes for outside California."
    if stateless := int((given == "").sum()):
        start = f"{table.source}: {counted(stateless, 'bridge')} with no state {outside} Set "
        remarks.warn(
            Message(start, Setting("bridges.state"), ".", gist="the bridges' state is not known")
        )
    if (unknown := (given != "") & (postal == "")).any():
        names = listed("state", (repr(text[:30]) for text in given[unknown].unique()))
        start = (
            f"{table.source}: the US has no {names}, so {counted(int(unknown.sum()), 'bridge')} "
            f"{outside} If that is wrong, give letters such as CA in "
        )
        is_own = (frame["state"][unknown] != "").any()
        remarks.warn(
            Message(
                start,
                "the file" if is_own else Setting("bridges.state"),
                ".",
                gist="the bridges' state is not known",
            )
        )
    return (postal == "CA").to_numpy()


def _shinozuka_classes(
    frame: pd.DataFrame, given: Texts, spec: FragilitySpec, remarks: Remarks
) -> Texts:
    attributes = {name: frame[name].to_numpy(float) for name in ("spans", "skew_deg", "vs30")}
    found = shinozuka.classify(spec.group_by, **attributes)
    derived = np.isin(given, ["", *HAZUS_CLASSES])
    if spec.group_by != "none" and (count := int((derived & (found == shinozuka.COMPOSITE)).sum())):
        remarks.warn(
            Message(
                f"{counted(count, 'bridge')} of unknown {spec.group_by} got the composite curves.",
                weight=Weight.SLIGHT,
                gist="some bridges take the composite curves",
            )
        )
    if own := int(frame[MEDIAN_COLUMNS].notna().any(axis=1).sum()):
        remarks.warn(
            Message(
                f"The file's own medians, for {counted(own, 'bridge')}, are taken as PGA. Check "
                "that.",
                gist="the file's medians are taken as PGA",
            )
        )
    return np.where(derived, found, given)
