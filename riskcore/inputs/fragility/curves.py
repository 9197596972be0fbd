"""Each bridge's curves: its own, or else its class's, or else Hazus's."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from riskcore._arrays import Bools
from riskcore._errors import (
    FileRemedy,
    InputError,
    Message,
    Setting,
    listed,
    raise_problems,
    suggest,
)
from riskcore.fragility.calibration import SHARED_SD
from riskcore.fragility.curves import CLOSING_STATE, MEDIAN_COLUMNS, NEVER_G, Fragility
from riskcore.fragility.hazus import HAZUS_BETA, HAZUS_CLASSES, as_observed, median_factors
from riskcore.fragility.mechanism import SHAKING, Mechanism, SecondCurves
from riskcore.fragility.past_retrofits import FULL, NOT_DONE, past_factors
from riskcore.fragility.restoration import Restoration, rebuilding_factor
from riskcore.fragility.service import CAPACITY_PRESETS
from riskcore.fragility.shinozuka import SHINOZUKA_CLASSES
from riskcore.hazard.intensities import LARGER_OVER_AVERAGE
from riskcore.inputs.fragility.components import bridge_model
from riskcore.inputs.records import is_modern, may_be_retrofitted
from riskcore.readers.conform import Table
from riskcore.study.document import STUDY_FILE, about_key
from riskcore.study.edits import tidied_classes
from riskcore.study.schema import StudySpec
from riskcore.study.schema.fragility import CurveEdit, FragilitySpec

# Each gives a mechanism for a table of bridges, or None where the study does not call for it.
FURTHER_MECHANISMS: list[Callable[[pd.DataFrame, StudySpec], Mechanism | None]] = []


def default_capacity(spec: FragilitySpec) -> tuple[float, ...]:
    """Return the capacity left in each state, for bridges with no values of their own."""
    return spec.capacity_left or CAPACITY_PRESETS[spec.preset or "wang-jia"]


def uses_illustrative_curves(spec: FragilitySpec) -> bool:
    edits = (spec.default, *spec.classes.values(), *spec.bridges.values())
    used = {edit.functionality for edit in edits if edit}
    return any(model.illustrative for name, model in spec.functionality.items() if name in used)


def family_curves(spec: FragilitySpec) -> dict[str, tuple[tuple[float, ...], float]]:
    """Return the medians and the dispersion of each of the family's own classes."""
    if spec.has_hazus_classes:
        return {
            name: (_scaled(hazus.median_g, spec.family_factors), spec.family_beta)
            for name, hazus in HAZUS_CLASSES.items()
        }
    if spec.family == "custom":
        return {}
    # Shinozuka took PGA from Wald's ShakeMap, which gives the larger component.
    factors = [1 / LARGER_OVER_AVERAGE["PGA"]] * 4
    return {
        name: (_scaled(medians, factors), beta)
        for name, (medians, beta) in SHINOZUKA_CLASSES.items()
    }


def _scaled(medians: Sequence[float], factors: Sequence[float]) -> tuple[float, ...]:
    """Multiply the medians of the states that occur, and keep them from falling."""
    scaled = np.where(np.equal(medians, NEVER_G), NEVER_G, np.multiply(medians, factors))
    return tuple(np.maximum.accumulate(scaled).round(6).tolist())


def class_curves(spec: FragilitySpec) -> dict[str, CurveEdit]:
    """Return every class that has curves, with the study's edits and all values filled in.

    A custom family's default is the class ''. Edits to another family's classes lie idle.
    """
    standard, curves = family_curves(spec), {}
    edits = {"": spec.default} if spec.default and spec.family == "custom" else {}
    for name in {**standard, **edits, **spec.classes}:
        edit = spec.classes.get(name) or edits.get(name) or CurveEdit()
        medians, beta = standard.get(name, (None, HAZUS_BETA))
        if name not in standard and (name in HAZUS_CLASSES or name in SHINOZUKA_CLASSES):
            if edit.intensity not in (None, spec.intensity_name) or not (
                edit.medians_g or edit.functionality
            ):
                continue
        elif not (edit.medians_g or medians or edit.functionality):
            remedy = ". " + (suggest(name, standard) if standard else "")
            raise InputError(
                about_key(
                    "fragility.classes",
                    f"'{name}' has no curves. Give it ",
                    Setting("medians_g"),
                    remedy,
                )
            )
        if edit.medians_g and spec.has_hazus_classes:  # these are no longer the family's curves
            beta = HAZUS_BETA
        filled = {
            "medians_g": edit.medians_g or medians or (NEVER_G,) * 4,
            "beta": edit.beta or beta,
            "capacity_left": edit.capacity_left or default_capacity(spec),
        }
        curves[name] = edit.model_copy(update=filled)
    return curves


def curves_of_bridge(fragility: Fragility, bridge: int) -> CurveEdit:
    """Return the edit that would leave a bridge's curves as they are, with crossed ones capped."""
    beta = fragility.shaking.beta[bridge].tolist()
    return CurveEdit(
        medians_g=np.maximum.accumulate(fragility.shaking.median[bridge]).tolist(),
        beta=beta[0] if len(set(beta)) == 1 else beta,
        capacity_left=fragility.capacity_left[bridge].tolist(),
    )


def as_fragility(curves: CurveEdit, intensity: str) -> Fragility:
    """Make one bridge with these lognormal curves."""
    median, beta = np.array([curves.medians_g]), np.array(curves.beta)
    return Fragility.of_curves(
        Mechanism.lognormal(SHAKING, intensity, median, beta), np.array([curves.capacity_left])
    )


def has_own_curves(frame: pd.DataFrame, spec: FragilitySpec) -> Bools:
    """Tell, for each bridge, whether the file or an edit gives it curves of its own."""
    edited = [name for name, edit in spec.bridges.items() if edit.medians_g or edit.functionality]
    return (frame[MEDIAN_COLUMNS].notna().any(axis=1) | frame["bridge_id"].isin(edited)).to_numpy()


def has_curves(frame: pd.DataFrame, spec: FragilitySpec) -> Bools:
    """Tell which bridges have sound curves of their own, or a class, or can be given one."""
    medians, classes = frame[MEDIAN_COLUMNS].to_numpy(), class_curves(spec)
    known = [*classes, *([] if spec.family == "custom" else ["", *HAZUS_CLASSES])]
    is_classed = tidied_classes(frame["class"], spec).isin(known).to_numpy() | ("" in classes)
    is_sound = (np.diff(medians, axis=1) >= 0).all(axis=1)
    return is_sound | (np.isnan(medians).all(axis=1) & (is_classed | has_own_curves(frame, spec)))


def takes_any_family(frame: pd.DataFrame, spec: FragilitySpec) -> Bools:
    """Tell which bridges are of a Hazus class, with curves from a family and not from the user."""
    replaced = [name for name, edit in spec.classes.items() if edit.medians_g or edit.functionality]
    is_standard = frame["class"].isin(HAZUS_CLASSES) & ~frame["class"].isin(replaced)
    return is_standard.to_numpy() & ~has_own_curves(frame, spec)


def takes_hazus_curves(frame: pd.DataFrame, spec: FragilitySpec) -> Bools:
    """Tell which bridges have the medians of a Hazus class, which a calibration would scale."""
    return takes_any_family(frame, spec) & spec.has_hazus_classes


def takes_hazus_dispersion(frame: pd.DataFrame, spec: FragilitySpec) -> Bools:
    """Tell which bridges have the dispersion of a family of Hazus's classes."""
    is_edited = frame["class"].isin([name for name, edit in spec.classes.items() if edit.beta])
    is_edited |= frame["bridge_id"].isin([name for name, edit in spec.bridges.items() if edit.beta])
    return takes_hazus_curves(frame, spec) & (frame["beta"].isna() & ~is_edited).to_numpy()


def build_fragility(frame: pd.DataFrame, table: Table, study: StudySpec) -> Fragility:
    """Build the fragility of a study's bridges.

    Hazus's factors adjust a class's curves. A bridge's own curves are taken as they are.

    Args:
        frame: The bridges in the study, each with its class.
        table: The file that they came from, whose rows the errors name.
        study: The study's settings.
    """
    spec, recovery = study.fragility, study.recovery
    classes, has_own = class_curves(spec), has_own_curves(frame, spec)
    names = frame["class"].to_numpy(object)
    raise_problems(
        _check(frame, table, [*classes, *names] if "" in classes else list(classes), has_own)
    )
    blank = CurveEdit(medians_g=(1, 1, 1, 1), beta=HAZUS_BETA, capacity_left=default_capacity(spec))
    standard = [classes.get(name) or classes.get("") or blank for name in names]
    is_fitted = takes_any_family(frame, spec) & spec.is_fitted
    alike = as_observed(names, frame["design"].to_numpy(float), is_modern(frame))
    for i in np.flatnonzero(is_fitted & (alike != names)).tolist():
        standard[i] = standard[i].model_copy(update={"medians_g": classes[alike[i]].medians_g})
    median = np.array([curve.medians_g for curve in standard])
    adjusted = np.array([curve.adjust is not False for curve in standard]) & spec.has_hazus_classes
    factors = median_factors(names, frame["spans"].to_numpy(), frame["skew_deg"].to_numpy())
    median[adjusted] *= factors[adjusted]
    shape_matters = adjusted & np.isin(
        names, [n for n, c in HAZUS_CLASSES.items() if c.shape_matters]
    )
    median[has_own] = frame[MEDIAN_COLUMNS].to_numpy()[has_own]
    beta = np.array([np.broadcast_to(np.array(curve.beta), 4) for curve in standard])
    if spec.has_hazus_classes:  # a bridge's own medians are the same curves in every such family
        edited = [name for name, edit in spec.classes.items() if edit.beta]
        beta[has_own & ~np.isin(names, edited)] = HAZUS_BETA
    beta = np.where(frame[["beta"]].isna(), beta, frame[["beta"]])
    capacity = np.array([curve.capacity_left for curve in standard])
    no_detour = frame["no_detour"].to_numpy(bool)
    capacity[no_detour, CLOSING_STATE:] = 0

    chosen = [blank if its_own else curve for curve, its_own in zip(standard, has_own, strict=True)]
    factor = np.ones(median.shape)
    for i, name in enumerate(frame["bridge_id"]):
        if edit := spec.bridges.get(name):
            median[i] = edit.medians_g or median[i]
            beta[i] = edit.beta or beta[i]
            capacity[i] = edit.capacity_left or capacity[i]
            factor[i] = edit.median_factor or 1.0
            chosen[i] = edit if edit.medians_g or edit.functionality else chosen[i]
    _check_intensities(chosen, frame["bridge_id"].tolist(), spec)
    used = list(dict.fromkeys(curve.functionality for curve in chosen if curve.functionality))
    tables = tuple(bridge_model(spec.functionality[name]).table for name in used)
    table_of = np.array([used.index(s.functionality) if s.functionality else -1 for s in chosen])
    for index, tabulated in enumerate(tables):
        median[table_of == index] = tabulated.median_g
    is_of_class = (~has_own & (table_of < 0))[:, None]
    is_from_damage = spec.family not in ("hazus", "custom")
    past = past_factors(frame["retrofit"].to_numpy(object), is_fitted=is_from_damage)
    median *= np.where(is_of_class, past, 1.0)
    second = None
    if (study.alternatives.past_retrofits or {}).keys() - {NOT_DONE}:
        gain = past_factors(np.array([FULL]), is_fitted=is_from_damage)
        gain = np.where(is_of_class & may_be_retrofitted(frame)[:, None], gain, 0.0)
        second = SecondCurves("past_retrofits", median * np.maximum(gain, factor), beta, True)
    restoration = Restoration(recovery.mean_days, recovery.sd_days, recovery.day)
    shaking = Mechanism(
        SHAKING,
        spec.intensity_name,
        median * factor,
        beta,
        shape_matters & ~has_own,
        table_of,
        tables,
        second=second,
        shared_sd=(SHARED_SD * is_fitted).astype(np.float32) if is_fitted.any() else None,
    )
    further = filter(None, (build(frame, study) for build in FURTHER_MECHANISMS))
    length_m = frame["length_m"].to_numpy(float)
    rebuilding = rebuilding_factor(length_m) if recovery.scales_by_length else None
    return Fragility((shaking, *further), capacity, no_detour, restoration, rebuilding=rebuilding)


def _check_intensities(chosen: list[CurveEdit], ids: list[str], spec: FragilitySpec) -> None:
    """Check that each bridge's curves exist, and take the study's intensity."""
    others = defaultdict(list)
    for curve, bridge in zip(chosen, ids, strict=True):
        name = curve.functionality
        if name and name not in spec.functionality:
            remedy = suggest(name, spec.functionality)
            raise InputError(
                Message(
                    FileRemedy(f"{STUDY_FILE}: "), f"there is no functionality '{name}'. {remedy}"
                )
            )
        intensity = spec.functionality[name].intensity if name else curve.intensity
        if intensity not in (None, spec.intensity_name):
            others[intensity].append(bridge)
    raise_problems(
        f"The curves of {listed('bridge', bridges)} take {intensity}, but the study's take "
        f"{spec.intensity_name}, and one intensity serves a study. Give every bridge {intensity} "
        f"curves{' (the Shinozuka family has them)' if intensity == 'PGA' else ''}, "
        f"or these {spec.intensity_name} ones."
        for intensity, bridges in others.items()
    )


def _check(frame: pd.DataFrame, table: Table, classes: list[str], has_own: Bools) -> list[str]:
    def flag(rows: Bools, what: str) -> list[str]:
        return table.flag(table.frame.index.isin(frame.index[rows]), what)

    medians = frame[MEDIAN_COLUMNS].to_numpy()
    blanks = np.isnan(medians).sum(axis=1)
    unknown = ~has_own & ~frame["class"].isin(classes).to_numpy()
    problems = flag((blanks > 0) & (blanks < 4), "some medians are blank. Give all four, or none.")
    problems += flag(
        (np.diff(medians, axis=1) < 0).any(axis=1),
        "the medians fall. Give them in g, rising from slight to complete.",
    )
    problems += flag(unknown & (frame["class"] == ""), "no curves. Give a class or four medians.")
    if names := [name for name in frame["class"][unknown].unique() if name]:
        problems += flag(
            unknown & (frame["class"] != ""),
            Message(
                f"unknown {listed('class', names)}. Use one of the family's, such as HWB8, "
                "or define it under ",
                Setting("[fragility.classes]"),
                ".",
            ),
        )
    return problems


def check_curves_are_taken(table: Table, bridges: pd.DataFrame, spec: FragilitySpec) -> None:
    """Refuse the rows of a table of curves that none of the study's bridges would take."""
    rows, classes = table.frame, tidied_classes(table.frame["class"], spec)
    is_own = rows["bridge_id"] != ""
    known = {"", *family_curves(spec), *bridges["class"], *classes[is_own]}
    is_unknown = is_own & ~rows["bridge_id"].isin(bridges["bridge_id"])
    is_idle = ~is_own & ~classes.isin(known)
    raise_problems(
        table.flag(is_unknown, "the study has no such bridge. Correct the id, or remove the row.")
        + table.flag(is_idle, "no bridge has that class. Correct it, or remove the row.")
    )
    if not (is_own | classes.isin([*bridges["class"], ""])).any():
        held = listed("class", sorted(set(bridges["class"]) - {""}) or ["(none)"])
        raise InputError(f"No bridge has a class of {table.source}. The study's have {held}.")
