"""The study.toml of an earlier release, read as today's.

A study takes today's defaults, and its notices say which of them differ from those that it had. A
run's snapshot must still describe its samples, so its defaults become explicit keys.
"""

import copy
from collections.abc import Iterator
from typing import Any

from riskcore._errors import FileRemedy, Message
from riskcore.fragility.shinozuka import SHINOZUKA_CLASSES
from riskcore.study.fault_values import is_found_interface
from riskcore.study.schema import STUDY_FORMAT, StudySpec, format_1

Document = dict[str, Any]

# By table and key: what holds without each.
RETIRED_KEYS = {
    ("hazard", "centre_characteristic"): "A characteristic fault's largest magnitude is 0.25 above "
    "that of its area, unless the fault gives its own.",
    ("hazard", "find_interfaces"): "A fault that is plainly a subduction interface is taken as "
    "one, unless the fault gives its region.",
    ("fragility", "convert_component"): "Shinozuka's medians are restated for the average "
    "horizontal component, unless a class gives its own.",
    ("shakemap", "split_sigma"): "Part of a ShakeMap's uncertainty is shared by all bridges.",
    ("network.gravity", "decay_min"): "Estimated trips have published lengths, by their purpose.",
    ("network.gravity", "trips_per_person"): "Estimated trips follow published rates, unless the "
    "study gives their total.",
    ("money", "hours_per_day"): "A day is solved in periods, and the peak hour has a share "
    "of its trips. Unless the study gives that share, it follows from this key.",
}

# The made-up prices and retrofits of formats 1 and 2.
_EARLIER_PRICES = {
    "value_of_time": 20.0,
    "car_cost_per_km": 0.0,
    "value_of_life": 0.0,
    "replacement_cost_per_m2": 3000.0,
    "discount_rate": 0.03,
    "horizon_years": 50.0,
}
MADE_UP_OPTIONS: tuple[Document, ...] = (
    {"name": "Light jacketing", "cost_per_m2": 200, "median_factor": 1.2},
    {"name": "Heavy jacketing", "cost_per_m2": 450, "median_factor": 1.5},
    {"name": "Isolation", "cost_per_m2": 1000, "median_factor": 2.0},
    {
        "name": "Ground improvement",
        "cost_per_m2": 300,
        "median_factor": 10.0,
        "helps": "liquefaction",
    },
    {"name": "Slope works", "cost_per_m2": 400, "median_factor": 10.0, "helps": "landslide"},
    {
        "name": "Heavy jacketing and ground improvement",
        "cost_per_m2": 750,
        "median_factor": 1.5,
        "ground_factor": 10.0,
        "helps": "shaking, liquefaction",
    },
)


def migrate_study(document: Document) -> Document:
    """Return a study's document in today's format. What is malformed stays so."""
    migrated: Document = copy.deepcopy(document) | {"format": STUDY_FORMAT}
    for table, key in _retired_in(document):
        del _table(migrated, table)[key]
    hours, network = _table(document, "money").get("hours_per_day"), migrated.get("network", {})
    if isinstance(hours, int | float) and hours >= 1 and isinstance(network, dict):
        migrated["network"] = {"hour_share": 1 / hours} | network
    retrofit, cases = migrated.get("retrofit", {}), document.get("case")
    is_earlier = document.get("format", 1) in (1, 2) and isinstance(retrofit, dict)
    if is_earlier and not retrofit.get("option") and isinstance(cases, list):
        # A pinned plan keeps the options that it names.
        pinned = [name for case in cases for name in _table(case, "plan").values()]
        if any(rule["name"] in pinned for rule in MADE_UP_OPTIONS):
            kept = [r for r in MADE_UP_OPTIONS if "helps" not in r or r["name"] in pinned]
            migrated["retrofit"] = retrofit | {"option": copy.deepcopy(kept)}
    return migrated


def _table(document: Any, path: str) -> Document:
    """Return the table at a dotted path, or an empty one if there is none."""
    for name in path.split("."):
        document = document.get(name) if isinstance(document, dict) else None
    return document if isinstance(document, dict) else {}


def migrate_snapshot(document: Document) -> Document:
    """Return a run's own study in today's format, naming the models that it was simulated with."""
    whole = format_1.pinned(document) if _is_format_1(document) else document
    migrated = migrate_study(whole)
    if ("fragility", "convert_component") in _retired_in(whole):
        _pin_shinozuka(migrated, is_converted=whole["fragility"]["convert_component"])
    if _format(document) < STUDY_FORMAT:
        _pin_day(migrated, _table(whole, "money").get("hours_per_day", 10.0))
        options = MADE_UP_OPTIONS[: None if "ground_failure" in migrated else 3]
        retrofit = migrated.setdefault("retrofit", {})
        retrofit["option"] = retrofit.get("option") or copy.deepcopy(list(options))
        migrated["money"] = _EARLIER_PRICES | migrated.get("money", {})
        migrated["recovery"] = migrated.get("recovery", {}) | {"by_length": False}
        pinned = {"past_retrofits": {"as-built": 1.0}, "liquefaction": {"hazus": 1.0}}
        migrated["alternatives"] = migrated.get("alternatives", {}) | pinned
    return migrated


def _pin_day(snapshot: Document, hours: float) -> None:
    """Give a run the day that it was priced with: its one hour, this many times over."""
    if not hours:
        snapshot["money"]["value_of_time"], hours = 0.0, 1.0
    snapshot["network"] |= {"periods": {"day": hours}, "demand_factor": hours}


def _format(document: Document) -> int:
    return int(document.get("format", 1))


def _is_format_1(document: Document) -> bool:
    return _format(document) == 1


def _retired_in(document: Document) -> list[tuple[str, str]]:
    return [(table, key) for table, key in RETIRED_KEYS if key in _table(document, table)]


def _pin_shinozuka(snapshot: Document, *, is_converted: bool) -> None:
    """Give Shinozuka's classes the curves that the run used, if it used any."""
    fragility = snapshot["fragility"]
    is_named = fragility.get("family") == "shinozuka"
    if not is_named and "shinozuka" not in snapshot.get("alternatives", {}).get("fragility", ()):
        return
    classes = fragility.setdefault("classes", {})
    for name, (medians_g, _) in SHINOZUKA_CLASSES.items():
        if not is_named:  # as an alternative, the family took no edits
            classes.pop(name, None)
        if not is_converted:
            published = {"medians_g": list(medians_g), "intensity": "PGA"}
            classes[name] = published | classes.get(name, {})


def notices_of(document: Document, spec: StudySpec) -> tuple[str, ...]:
    """Say how a study is read differently than an earlier release read it.

    Args:
        document: The study as it is written.
        spec: The same, migrated.
    """
    notices: list[str] = [
        Message(
            FileRemedy(f"The key {table}.{key} is retired, and can be removed. "),
            RETIRED_KEYS[table, key],
        )
        for table, key in _retired_in(document)
    ]
    changed = [
        *(_changed_defaults(spec) if _is_format_1(document) else ()),
        *(_changed_bridges(spec) if _format(document) < STUDY_FORMAT else ()),
        *(_changed_traffic(spec) if _format(document) < STUDY_FORMAT else ()),
    ]
    if changed:
        opening = Message(
            "This study takes today's defaults. These differ from an earlier release's",
            FileRemedy(f" (write format = {STUDY_FORMAT} in it to end this notice)"),
            ":",
        )
        notices += [opening, *changed]
    return tuple(notices)


def _changed_defaults(spec: StudySpec) -> Iterator[str]:
    """Word each default of format 1 that has changed, if the study leaves it unsaid."""
    if not spec.hazard.events:
        yield from _changed_hazard(spec)
    yield from _changed_damage(spec)
    if not spec.network.demand and "fit_to_counts" not in spec.network.model_fields_set:
        yield "Estimated demand is fitted to traffic counts, where there are enough."
    if spec.shakemap.file:
        if "component" not in spec.shakemap.model_fields_set:
            yield "The ShakeMap is converted to the average horizontal component."
        yield RETIRED_KEYS["shakemap", "split_sigma"]
    if "measures" not in spec.simulation.model_fields_set:
        yield "A run includes the cost of delay."
    if "goal" not in spec.retrofit.model_fields_set:
        yield "Plans aim at the least expected loss, in place of a rarer severe disruption."


def _changed_bridges(spec: StudySpec) -> Iterator[str]:
    """Word each default of formats 1 and 2 on bridges and their ground that has changed."""
    if not spec.bridges.file:
        return
    if not (spec.fragility.named_family or spec.alternatives.fragility):
        yield "Bridges with no curves of their own take Hazus's as fitted to two earthquakes."
    yield "A bridge nearby on no modelled road counts, and a modern one is offered no jacket."
    yield "Prices are USDOT's, with lives and distance. A longer bridge takes longer to rebuild."
    if spec.ground_failure.is_on:
        yield "Liquefied ground spreads mostly at banks, and a bridge's foundation resists it."


def _changed_traffic(spec: StudySpec) -> Iterator[str]:
    """Word each default of formats 1 and 2 on traffic that has changed."""
    if not spec.network.links:
        return
    if not spec.network.demand:
        yield "Trips are estimated by purpose, with trucks and with the world outside."
    if "demand" not in spec.simulation.model_fields_set:
        yield "Trips fall as their time rises, in place of staying the same."
    yield "A day has peak and quiet hours, in place of ten peak hours."


def _changed_hazard(spec: StudySpec) -> Iterator[str]:
    hazard = spec.hazard
    is_named = hazard.ground_motion or "active-crust" in hazard.ground_motion_by_region
    if not is_named and not spec.alternatives.ground_motion:
        yield "Shaking in active crust follows several models, in place of BSSA14 alone."
    if hazard.faults and "scaling" not in hazard.defaults.model_fields_set:
        yield "Imported faults take Ellsworth's magnitudes, in place of Wells and Coppersmith's."
    unbounded = [fault for fault in hazard.fault if fault.m_max is None]
    may_link = hazard.faults or sum(fault.slip_mm_yr is not None for fault in unbounded) > 1
    if may_link and "rupture_together" not in hazard.model_fields_set:
        yield "Neighbouring faults with no largest magnitude of their own may rupture together."
    if hazard.faults or any(fault.recurrence == "characteristic" for fault in unbounded):
        yield RETIRED_KEYS["hazard", "centre_characteristic"]
    if hazard.faults or any(is_found_interface(fault.given()) for fault in hazard.fault):
        yield RETIRED_KEYS["hazard", "find_interfaces"]


def _changed_damage(spec: StudySpec) -> Iterator[str]:
    fragility, weighed = spec.fragility, spec.alternatives
    families = [fragility.named_family] if fragility.named_family else weighed.fragility
    if "hazus" in (families or ["hazus"]) and "hazus_beta" not in fragility.model_fields_set:
        yield (
            f"Hazus's published curves have a dispersion of {fragility.hazus_beta:g} in place of"
            " 0.6, so that the scatter of shaking is not counted twice."
        )
    if "shinozuka" in (families or ()):
        yield RETIRED_KEYS["fragility", "convert_component"]
    if fragility.has_hazus_classes:
        yield "A Californian box girder of unknown columns takes the class for several, not one."
    if not (fragility.preset or fragility.capacity_left or weighed.capacity):
        yield "Where the network has local streets, a badly damaged bridge closes its road."


def erased_defaults(document: Document) -> bool:
    """Tell whether saving this study may have erased values that are not today's defaults."""
    return _is_format_1(document)


def with_erased_values(copied: Document, opened: Document, source: Document) -> Document | None:
    """Give a working copy back the values that equalled a default, which earlier releases erased.

    Args:
        copied: The working copy's document.
        opened: Its source's, as it was saved when the copy was made.
        source: Its source's, as the user wrote it.

    Returns:
        The copy's document with those values, or None if the source has changed in other ways.
    """
    return _merged(copied, opened, source) if _is_within(opened, source) else None


def _is_within(part: Any, whole: Any) -> bool:
    if isinstance(part, dict) and isinstance(whole, dict):
        return all(key in whole and _is_within(part[key], whole[key]) for key in part)
    if isinstance(part, list) and isinstance(whole, list):
        return len(part) == len(whole) and all(map(_is_within, part, whole))
    return bool(part == whole)


def _merged(copied: Any, opened: Any, source: Any) -> Any:
    if copied == opened:
        return source
    if not isinstance(copied, dict) or not isinstance(source, dict):
        return copied
    erased = {key: value for key, value in source.items() if key not in opened}
    return erased | {
        key: _merged(value, opened.get(key, {}), source[key]) if key in source else value
        for key, value in copied.items()
    }
