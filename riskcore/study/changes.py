"""Every setting in which a study departs from the defaults, in plain words."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from riskcore._errors import counted
from riskcore.readers.registry import KEPT
from riskcore.study.schema import StudySpec

_NOT_SETTINGS = ("format", "name", "description", "case", "download", "meant")
_SECTIONS = {
    "network": "Roads and demand",
    "official_curve": "Official hazard curve",
    "alternatives": "Weights of the models",
    "shakemap": "ShakeMaps",
    "sliders": "Sliders, as simulated",
    "connection": "Connections",
    "lifeline": "Lifeline routes",
    "places": "Critical places",
    "ground_failure": "Ground failure",
    "money": "Prices",
    "illustrative": "Marked as made up",
}
# Keys whose own words would not do. The rest read well with spaces for their underscores.
_NAMES = {
    "crs": "coordinate system",
    "columns": "columns matched",
    "layers": "layers read",
    "join_m": "distance for joining road ends (m)",
    "snap_m": "distance for matching (m)",
    "links": "roads chosen by hand for bridge",
    "hour_share": "the peak hour's share of a day's trips",
    "periods": "hours of the period",
    "truck_cars": "cars that a truck counts as",
    "add_outside": "trips from outside added",
    "names": "name of bridge",
    "records": "record of bridge",
    "past_retrofit": "past retrofit, where no record says",
    "off_network": "bridges on no modelled road count",
    "owners": "only for the owners",
    "kinds": "only for the kinds",
    "least_project": "least size of a project",
    "bundle_km": "distance between neighbours in a project (km)",
    "lead_years": "years to build a project",
    "projects_a_year": "most projects a year",
    "cost_share": "cost as a share of replacement",
    "by_length": "longer bridges take longer to rebuild",
    "service_years": "years that a retrofit lasts",
    "vs30": "Vs30 (m/s)",
    "z1_km": "basin depth Z1.0 (km)",
    "z2p5_km": "basin depth Z2.5 (km)",
    "scaling": "scaling to the official curve",
    "m_min": "smallest magnitude",
    "m_max": "largest magnitude",
    "b_value": "b-value",
    "edit": "edit of",
    "join": "sections joined as",
    "fault": "faults written in the study",
    "beta": "dispersion",
    "hazus_beta": "dispersion of Hazus's curves",
    "medians_g": "medians (g)",
    "median_factor": "factor on the strength",
    "preset": "closures",
    "medians_m": "medians of displacement (m)",
    "water_depth_m": "depth to water (m)",
    "max_sections": "most road sections",
    "section_km": "length of a road section (km)",
    "range_km": "distance over which ground fails together (km)",
    "helps": "helps against",
    "classes": "class",
    "bridges": "bridge",
    "measures": "costly measures",
    "costly_samples": "samples for costly measures",
    "gap": "traffic tolerance",
    "fragility_scale": "strength",
    "force_in": "already committed",
    "force_out": "never retrofit",
    "option": "options",
    "by_hand": "chosen by hand for bridge",
    "then": "after the first samples",
    "error_pct": "error to reach (%)",
    "error_period": "return period of that error",
    "fails_at": "closed by damage from",
    "on": "also needs bridges",
    "over": "also needs overpasses",
    "within_min": "time limit (minutes)",
    "sd_days": "spread of repair times (days)",
    "mean_days": "mean repair times (days)",
}
_UNITS = {"m2": "m²", "km": "(km)", "kph": "(km/h)", "vph": "(vehicles an hour)", "h": "(hours)"}
_UNITS |= {"deg": "(degrees)", "min": "(minutes)", "yr": "a year", "pct": "(%)"}
_LONGEST_LIST = 12  # of numbers; a longer one, such as a fault's trace, is only counted


def changed_settings(spec: StudySpec) -> dict[str, Any]:
    """Return the keys that differ from the defaults, without the study's files."""
    given = json.loads(json.dumps(spec.changed()))
    for section, key in (entry.key for entry in KEPT.values()):
        given.get(section, {}).pop(key, None)
    given.get("retrofit", {}).pop("kept", None)
    return {key: x for key, x in given.items() if x != {} and key not in _NOT_SETTINGS}


def changes_in_words(settings: Mapping[str, Any]) -> list[str]:
    """Put each of the `changed_settings` into a sentence, with its default if it has one."""
    defaults = StudySpec().whole()
    return [
        sentence
        for section, value in settings.items()
        if section not in _NOT_SETTINGS
        for sentence in _sentences(
            [_SECTIONS.get(section, section.capitalize())], value, defaults.get(section)
        )
    ]


def _name(key: str) -> str:
    if key in _NAMES or not key.islower():  # the rest are the user's own names
        return _NAMES.get(key, key)
    *words, last = key.split("_")
    is_unit = last == "m2" or (bool(words) and words[-1] != "per")
    return " ".join([*words, _UNITS.get(last, last) if is_unit else last])


def _sentences(path: list[str], value: Any, default: Any) -> Iterator[str]:
    if isinstance(value, dict) and (isinstance(default, dict) or len(path) == 1):
        for key, inner in value.items():
            name = key if default == {} and len(path) > 1 else _name(key)  # else the user's own
            yield from _sentences([*path, name], inner, (default or {}).get(key))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from (f"{', '.join(path)}: {_words(item)}." for item in value)
    elif path[-1] == "goal":
        named = {"loss": "least loss", "severe": "make a severe disruption rarer"}
        lowered = "lower the " + value.replace("_", " ").replace(":", ", ")
        yield f"Goal: {named.get(value, lowered)}."
    else:
        was = "" if default in (None, [], (), {}) else f" (the default is {_words(default)})"
        yield f"{', '.join(path)}: {_words(value)}{was}."


def _words(value: Any) -> str:
    if isinstance(value, dict):
        rest = [f"{_name(key)} {_words(inner)}" for key, inner in value.items() if key != "name"]
        return "; ".join([value["name"], *rest] if "name" in value else rest)
    if isinstance(value, list | tuple):
        if value and isinstance(value[0], list | tuple) and len(value) > _LONGEST_LIST // 2:
            return f"of {counted(len(value), 'point')}"
        return ", ".join(map(_words, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,.10g}" if isinstance(value, int | float) else str(value)


def differences_in_words(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    """Put each difference between two studies' tables into a sentence."""
    for section in dict.fromkeys([*old, *new]):
        path = [_SECTIONS.get(section, section.capitalize())]
        yield from _differences(path, old.get(section), new.get(section))


def _by_name(value: Any) -> Any:
    """Make a table of a list whose entries each have a name of their own."""
    if isinstance(value, list) and all(isinstance(item, dict) and "name" in item for item in value):
        named = {f"“{item['name']}”": item for item in value}
        return named if len(named) == len(value) else value
    return value


def _differences(path: list[str], old: Any, new: Any) -> Iterator[str]:
    if old == new or not (old or new or 0 in (old, new)):
        return
    where, before, after = ", ".join(path), _by_name(old), _by_name(new)
    if isinstance(before, dict) and isinstance(after, dict):
        for key in dict.fromkeys([*before, *after]):
            name = "fault" if key == "fault" else _name(key) if key[:1] != "“" else key
            yield from _differences([*path, name], before.get(key), after.get(key))
    elif path[-1].startswith("“"):
        yield f"{where}: {'added' if old is None else 'removed'}."
    elif old is None or new is None:
        said = f"was {_words(old)}, and is now not set" if new is None else f"now {_words(new)}"
        yield f"{where}: {said}."
    elif _words(old) == _words(new):
        yield f"{where}: changed."
    else:
        yield f"{where}: from {_words(old)} to {_words(new)}."
