"""Putting files that have their roles into a study."""

import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskcore._errors import InputError
from riskcore.importing.area import states_in
from riskcore.importing.arranging import Arrangement
from riskcore.importing.recognition import Finding
from riskcore.inputs.option_tables import rules_from_table
from riskcore.readers.columns.bridges import BRIDGES
from riskcore.readers.conform import Table, conform, match_columns
from riskcore.readers.containers import base_name, is_excel, safe_name, unzip
from riskcore.readers.formats import read_table
from riskcore.readers.raw import ReadOptions
from riskcore.readers.registry import KEPT, ROLES
from riskcore.study.archive import Bundle, stored_name
from riskcore.study.document import STUDY_FILE, parse_spec
from riskcore.study.edits import Key, with_curve_table, with_values
from riskcore.study.schema import StudySpec

Store = Callable[[str, bytes], str]  # keeps a file, and returns the name by which a study finds it


def holds_study(given: Mapping[str, bytes]) -> bool:
    """Tell whether the files are a study already: its zip, or its study.toml with the rest."""
    if len(given) == 1 and (only := next(iter(given.values()))).startswith(b"PK"):
        with suppress(InputError):
            given = {} if is_excel(only) else unzip("", only)
    for name, content in given.items():
        if base_name(name) == STUDY_FILE:
            return True
        if name.lower().endswith(".toml"):
            with suppress(InputError):
                return bool(parse_spec(content, name))
    return False


def filled_roles(spec: StudySpec) -> set[str]:
    """Return the roles for which a study has a file."""
    return {role for role, entry in KEPT.items() if entry.file_in(spec)}


def with_files(spec: StudySpec, arrangement: Arrangement, store: Store) -> StudySpec:
    """Return the study with each file in its place, instead of any that was there.

    Where an input takes several files, they add to the study's own. Tables of curves and of
    options become its settings.

    Raises:
        InputError: One of those two tables has a fault.
    """
    stored: dict[str, str] = {}
    for role, finding in arrangement.placed:
        if role == "curves":
            spec = with_curve_table(spec, _read(finding, role))
        elif role == "options":
            rules = rules_from_table(_read(finding, role).frame, finding.name)
            spec = with_values(spec, {("retrofit", "option"): rules})
        else:
            if finding.file not in stored:
                stored[finding.file] = store(safe_name(finding.file), finding.content)
            spec = with_values(spec, _changes(spec, role, finding, stored[finding.file]))
    bridges = arrangement.file_of("bridges")
    if bridges and not spec.bridges.state and (state := _only_state(bridges, spec)):
        spec = with_values(spec, {("bridges", "state"): state})
    return spec


def new_bundle(build: Callable[[Store], StudySpec]) -> Bundle:
    """Return the study that `build` makes, with the files that it stores, for a workspace."""
    files: dict[str, bytes] = {}

    def store(name: str, content: bytes) -> str:
        files[stored := stored_name(name, content)] = content
        return stored

    return Bundle(build(store), files)


def _changes(spec: StudySpec, role: str, finding: Finding, name: str) -> dict[Key, Any]:
    entry = KEPT[role]
    extras = {entry.layer_key: finding.layer, entry.columns_key: finding.columns}
    return entry.adding(spec, name) | {key: value for key, value in extras.items() if key and value}


def _read(finding: Finding, role: str) -> Table:
    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch) / safe_name(finding.file)).write_bytes(finding.content)
        return read_table(path, ROLES[role].kind, finding.options)


def _only_state(bridges: Finding, spec: StudySpec) -> str | None:
    """Return the US state that has nearly all the bridges, if their file names none."""
    if (raw := bridges.table) is None or "state" in match_columns(raw, BRIDGES, ReadOptions()):
        return None
    try:
        if raw.geometry is not None and raw.crs is None:
            lonlat = shapely.bounds(raw.geometry)[:, :2]
        else:
            frame = conform(raw, BRIDGES, ReadOptions(crs=spec.network.crs)).frame
            lonlat = frame[["lon", "lat"]].to_numpy(float)
    except InputError:
        return None  # loading the study says what is wrong with the file
    if not len(lonlat := lonlat[(np.abs(lonlat) <= [180, 90]).all(axis=1)]):
        return None
    (west, south), (east, north) = lonlat.min(axis=0) - 0.01, lonlat.max(axis=0) + 0.01
    counts = {
        state: int(shapely.contains_xy(land, *lonlat.T).sum())
        for state, land in states_in((west, south, east, north)).items()
    }
    state = max(counts, key=counts.__getitem__, default=None)
    is_alone = state and counts[state] >= max(0.98 * sum(counts.values()), 0.5 * len(lonlat))
    return state if is_alone else None
