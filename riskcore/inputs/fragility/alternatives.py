"""A study's alternatives of fragility and capacity: which apply, and each one's curves."""

from dataclasses import replace

import numpy as np

from riskcore._arrays import Bools, Texts
from riskcore._errors import InputError, Message, Setting, Weight, counted, suggest
from riskcore.fragility import shinozuka
from riskcore.fragility.calibration import FITTED
from riskcore.fragility.curves import MEDIAN_COLUMNS, Fragility, OtherCurves
from riskcore.fragility.hazus import HAZUS_CLASSES, UNCLASSIFIED, as_observed
from riskcore.fragility.past_retrofits import DONE, NOT_DONE
from riskcore.hazard.hazard_model import Hazard
from riskcore.inputs.assets import Assets
from riskcore.inputs.fragility.curves import (
    build_fragility,
    has_own_curves,
    takes_any_family,
    takes_hazus_curves,
)
from riskcore.inputs.hazard.harm import damage_rate, share_words
from riskcore.inputs.hazard.reach import Reach
from riskcore.inputs.records import is_modern, may_be_retrofitted, programme_weight
from riskcore.matching.linking import road_index
from riskcore.matching.road_index import FREEWAY
from riskcore.readers.conform import Table
from riskcore.study.alternatives import Question, leader_first, normalised
from riskcore.study.document import about_key
from riskcore.study.network import Network
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec
from riskcore.study.schema.fragility import BridgeEdit, CurveEdit, FragilitySpec

_LOCAL_KPH = 70.0
_LOCAL_SHARE = 0.5


def local_share(network: Network) -> float:
    """Return the share of the roads' length, connectors apart, that is slow and no freeway."""
    is_road = network.is_road[network.row_of_link]
    km, minutes = network.length_km[is_road], network.roads.free_flow_min[is_road]
    is_street = 1 - road_index(network).kinds[network.row_of_link, FREEWAY][is_road]
    return float((km * is_street)[60 * km <= _LOCAL_KPH * minutes].sum() / max(km.sum(), 1e-9))


def has_local_streets(network: Network) -> bool:
    """Tell whether the streets that a closed bridge's traffic would take are in the network."""
    return local_share(network) >= _LOCAL_SHARE


_FAMILIES = {FITTED: 1.0, "hazus": 0.0}
_LONG_SHAKING_WEIGHT = 0.45  # on Hazus as published, if subduction does all the damage
_LEAST_LONG_SHARE = 0.2
UNKNOWN_RETROFITS = "past retrofits are not known"


def with_alternatives(
    bridges: Assets, table: Table, spec: StudySpec, network: Network | None, remarks: Remarks
) -> Assets:
    """Give the bridges every family of curves and every set of capacities that the study weighs.

    Args:
        bridges: With the curves of the study's own family, or else Hazus's.
        table: The file that they came from.
        spec: The study. A key that names one model leaves no alternatives for that choice.
        network: Decides the default for closures. Without it there are none.
        remarks: Hears which defaults were chosen, and why.
    """
    table = replace(table, frame=bridges.table)
    is_free = takes_any_family(bridges.table, spec.fragility)
    families = leader_first(_families(spec, remarks) if is_free.any() else {})
    capacities = leader_first(_capacities(spec, network, remarks) if network else {})
    past = _past_retrofits(bridges, spec, remarks)
    alternatives = spec.alternatives.model_copy(update={"past_retrofits": past})
    spec = spec.model_copy(update={"alternatives": alternatives})

    def built(**changes: object) -> Fragility:
        fragility = spec.fragility.model_copy(update=changes)
        return build_fragility(
            bridges.table, table, spec.model_copy(update={"fragility": fragility})
        )

    # The first family must share the study's classes and intensity: a bridge's own curves join it.
    if families:
        first = next((name for name in families if name != "shinozuka"), "hazus")
        families = {first: 0.0} | families
    own = {"named_family": next(iter(families))} if families else {}
    fragility, *others = (
        built(**own, preset=name) for name in capacities or [spec.fragility.preset]
    )
    if all(np.array_equal(fragility.service, other.service) for other in others):
        capacities, others = dict(list(capacities.items())[:1]), []
    fragility = replace(
        fragility,
        other_curves=tuple(
            OtherCurves(_family(name, bridges, table, spec).shaking, is_free)
            for name in list(families)[1:]
        ),
        other_capacities=tuple(other.capacity_left for other in others),
    )
    weighed = {Question("fragility"): families, Question("capacity"): capacities}
    chosen = {question: normalised(weights) for question, weights in weighed.items() if weights}
    chosen[Question("past_retrofits")] = past
    return replace(bridges, fragility=fragility, alternatives=_named(spec) | chosen)


def classes_taken(bridges: Assets, spec: FragilitySpec) -> Texts:
    """Return the class whose curves each asset takes, under the family of the most weight."""
    table, classes = bridges.table, bridges.table["class"].to_numpy(object)
    if next(iter(bridges.alternatives[Question("fragility")])) != FITTED:
        return classes
    alike = as_observed(classes, table["design"].to_numpy(float), is_modern(table))
    return np.where(takes_hazus_curves(table, spec), alike, classes)


def in_catch_all(bridges: Assets, spec: FragilitySpec) -> Bools:
    """Mark the assets that take Hazus's strong curves for types that it has no class for."""
    return (classes_taken(bridges, spec) == UNCLASSIFIED) & takes_hazus_curves(bridges.table, spec)


def _named(spec: StudySpec) -> dict[Question, dict[str, float]]:
    own = spec.fragility
    capacity = "custom" if own.capacity_left else own.preset or "wang-jia"
    return {Question("fragility"): {own.family: 1.0}, Question("capacity"): {capacity: 1.0}}


def with_long_shaking(bridges: Assets, spec: StudySpec, hazard: Hazard, remarks: Remarks) -> Assets:
    """Move weight to the weaker curves, as far as subduction earthquakes do the damage.

    They shake for minutes, and the fitted curves have seen only short earthquakes.
    """
    question = Question("fragility")
    long = [source for source in hazard.sources if source.tectonic_region == "interface"]
    if not long or spec.alternatives.fragility or bridges.alternatives[question] != _FAMILIES:
        return bridges
    reach = Reach(bridges.lonlat, spec.hazard.max_distance_km)
    share = damage_rate(long, reach) / max(damage_rate(hazard.sources, reach), 1e-300)
    if share < _LEAST_LONG_SHARE:
        return bridges
    weight = round(_LONG_SHAKING_WEIGHT * share * 20) / 20
    remarks.note(
        f"Subduction earthquakes do {share_words(share)} of the damage, and no curves have been"
        f" tested on such long shaking. So Hazus's weaker ones carry {weight:.0%} of the weight."
    )
    weights = {FITTED: 1 - weight, "hazus": weight}
    return replace(bridges, alternatives={**bridges.alternatives, question: weights})


def _past_retrofits(bridges: Assets, spec: StudySpec, remarks: Remarks) -> dict[str, float]:
    """Weigh the older bridges of unknown status as they were built, and as retrofitted."""
    table, given = bridges.table, spec.alternatives.past_retrofits
    table = table[may_be_retrofitted(table) & ~has_own_curves(table, spec.fragility)]
    weight = programme_weight(table)
    if given and DONE in given and len(table):
        return normalised({NOT_DONE: 0.0, DONE: 0.0} | given)
    if given or not weight:
        return {NOT_DONE: 1.0}
    # A study that names its curves gets those in the mean, and the doubt in the span alone.
    weight *= not (spec.fragility.named_family or spec.alternatives.fragility)
    is_asked = spec.bridges.past_retrofit is None
    remarks.warn(
        Message(
            f"No record gives the past retrofit of {counted(len(table), 'older bridge')}, in a"
            " state that has retrofitted many. The span of the models covers either case, and a"
            " plan may list work that is done.",
            *(
                " Join the owner's list, or answer ",
                Setting("bridges.past_retrofit"),
                ".",
            )
            * is_asked,
            weight=Weight.USUAL if is_asked else Weight.SLIGHT,
            gist=UNKNOWN_RETROFITS,
        )
    )
    return {NOT_DONE: 1 - weight, DONE: weight}


def _families(spec: StudySpec, remarks: Remarks) -> dict[str, float]:
    given, known = spec.alternatives.fragility, spec.fragility.families
    if spec.fragility.named_family:
        if given:
            remarks.warn(
                Message(
                    "The study names one family of curves, so its alternatives lie idle.",
                    gist="the weights of the curves lie idle",
                )
            )
        return {}
    for name in given or ():
        if name not in known:
            raise InputError(
                about_key(
                    "alternatives.fragility", f"'{name}' is not known. {suggest(name, known)}"
                )
            )
    return dict(given or _FAMILIES)


def _capacities(spec: StudySpec, network: Network, remarks: Remarks) -> dict[str, float]:
    given = spec.alternatives.capacity
    if spec.fragility.preset or spec.fragility.capacity_left:
        if given:
            remarks.warn(
                Message(
                    "The study names one set of capacities, so its alternatives lie idle.",
                    gist="the weights of the capacities lie idle",
                )
            )
        return {}
    if given:
        return dict(given)
    share = f"{local_share(network):.0%} of the roads' length is local streets"
    if has_local_streets(network):
        remarks.note(f"{share}, so a badly damaged bridge closes its road, and traffic detours.")
        return {"miller": 1.0, "wang-jia": 0.0}
    remarks.note(
        f"Only {share}, so a collapsed bridge keeps a quarter of its road's capacity, which stands"
        " for the streets that are not in the network."
    )
    return {"wang-jia": 1.0, "miller": 0.0}


def _family(name: str, bridges: Assets, table: Table, spec: StudySpec) -> Fragility:
    """Build a family's curves for every bridge.

    Of the user's edits, only retrofits carry over, and the medians given to Shinozuka's classes.
    """
    own, frame = spec.fragility, bridges.table.assign(**dict.fromkeys(MEDIAN_COLUMNS, np.nan))
    if name == "shinozuka":
        attributes = {
            column: frame[column].to_numpy(float) for column in ("spans", "skew_deg", "vs30")
        }
        frame["class"], frame["beta"] = shinozuka.classify(own.group_by, **attributes), np.nan
    else:
        frame["class"] = frame["class"].where(frame["class"].isin(HAZUS_CLASSES), UNCLASSIFIED)
    retrofits = {
        key: BridgeEdit.model_validate({"median_factor": edit.median_factor})
        for key, edit in own.bridges.items()
    }
    classes = {
        key: CurveEdit(medians_g=edit.medians_g, beta=edit.beta, intensity=edit.intensity)
        for key, edit in own.classes.items()
        if key in shinozuka.SHINOZUKA_CLASSES and edit.intensity == "PGA"
    }
    changes = {"named_family": name, "intensity": None, "classes": classes, "bridges": retrofits}
    other = spec.model_copy(update={"fragility": own.model_copy(update=changes)})
    return build_fragility(frame, table, other)
