"""This module finds, parses, validates and writes study.toml."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from riskcore._errors import FileRemedy, InputError, Message, Setting
from riskcore._files import EXAMPLE, write_atomically
from riskcore.readers.columns import KINDS
from riskcore.readers.columns.base import UNITS
from riskcore.readers.columns.bridges import CLASSES
from riskcore.readers.columns.ground import RASTERS
from riskcore.readers.conform import Table
from riskcore.readers.containers import base_name
from riskcore.readers.formats import read_unchecked
from riskcore.readers.raw import ReadOptions
from riskcore.readers.text import decode, read_bytes
from riskcore.study.schema import STUDY_FORMAT, StudySpec
from riskcore.study.schema.fields import Section

STUDY_FILE = "study.toml"
Document = dict[str, Any]
_S = TypeVar("_S", bound=Section)


@dataclass(frozen=True)
class Input:
    """An input says where study.toml names one of its files, and how to read it."""

    file_key: tuple[str, str]
    columns_key: tuple[str, ...] = ()
    layer_key: tuple[str, ...] = ()

    def file_in(self, spec: StudySpec) -> str | None:
        return _value(spec, self.file_key)

    def replacing(self, name: str | None) -> dict[tuple[str, ...], str | None]:
        """Return the changes that name another file, and forget how the old one was read."""
        return {self.file_key: name} | {
            key: None for key in (self.columns_key, self.layer_key) if key
        }

    def options_in(self, spec: StudySpec, folder: Path, **more: Any) -> ReadOptions:
        section = getattr(spec, self.file_key[0])
        units = {quantity: getattr(section, f"{quantity}_unit", None) for quantity in UNITS}
        if section is spec.network:
            more |= {
                "config": section.config and named_file(folder, section.config),
                "two_way": section.two_way,
                "join_m": section.join_m,
                "road_classes": section.road_classes,
                "road_defaults": {name: v.given() for name, v in section.road_defaults.items()},
            }
        return ReadOptions(
            crs=getattr(section, "crs", None) or spec.network.crs,
            units={quantity: unit for quantity, unit in units.items() if unit},
            columns=_value(spec, self.columns_key) or {},
            layer=_value(spec, self.layer_key),
            **more,
        )


def _value(spec: StudySpec, key: tuple[str, ...]) -> Any:
    found = getattr(getattr(spec, key[0]), key[1], None) if key else None
    return found.get(key[2]) if found is not None and len(key) > 2 else found


# By the kind of table that each holds.
INPUTS = {
    kind: Input((section, kind), (section, "columns", kind), (section, "layers", kind))
    for section, kinds in (
        ("network", ("links", "nodes", "demand", "shapes", "populations", "counts")),
        ("hazard", ("faults", "slip_rates", "events", "event_sites", "event_rates")),
        ("ground_failure", ("liquefaction", "landslide", "tunnels")),
        ("transit", ("lines", "structures")),
        ("accessibility", ("zones", "damage_maps", "zone_results")),
    )
    for kind in kinds
} | {
    "bridges": Input(("bridges", "file"), ("bridges", "columns"), ("bridges", "layer")),
    "places": Input(("places", "file"), ("places", "columns"), ("places", "layer")),
    "classes": Input(("bridges", "classes")),
    "config": Input(("network", "config")),
    "vs30": Input(("hazard", "vs30_file")),
    **{name: Input(("ground_failure", name)) for name in RASTERS},
}
INPUT_KINDS = KINDS | RASTERS | {CLASSES.name: CLASSES}  # the table that each of them holds


def read_input(spec: StudySpec, folder: Path, kind: str, **more: Any) -> Table:
    """Read one of the study's files. The problems of its rows are listed, and not raised."""
    source, companions = INPUTS[kind], {k: more.pop(k) for k in ("nodes", "shapes") if k in more}
    path = named_file(folder, source.file_in(spec) or "")
    return read_unchecked(path, KINDS[kind], source.options_in(spec, folder, **more), **companions)


def find_study(study: str | Path) -> Path:
    """Return the study's file, given that, its folder, or the word 'example'."""
    path = EXAMPLE if study == "example" else Path(study).expanduser()
    file = path / STUDY_FILE if path.is_dir() else path
    if not file.is_file():
        raise InputError(f"{study}: no study here. Name a folder with {STUDY_FILE}, or 'example'.")
    return file.resolve()


def is_snapshot(folder: Path) -> bool:
    """Tell whether the study in this folder is a run's own."""
    return folder.name == "snapshot" and (folder.parent / "run.json").is_file()


def named_file(folder: Path, name: str) -> Path:
    """Return the path of a file that a study names, which may have been written on Windows."""
    return folder / Path(name.replace("\\", "/").replace("\0", "")).expanduser()


def named_files(document: Document) -> Iterator[tuple[Any, str | int]]:
    """Yield each place in the document that names a file: a table and key, or a list and index."""
    others = (("official_curve", "file"), ("shakemap", "file"), ("ground_failure", "exposure"))
    for section, key in (*(each.file_key for each in INPUTS.values()), *others):
        if document.get(section, {}).get(key):
            yield document[section], key
    models = document.get("hazard", {}).get("source_models", [])
    yield from ((models, index) for index in range(len(models)))


def file_names(spec: StudySpec) -> dict[str, str]:
    """Return the names of the study's files without their folders, by kind."""
    named = {kind: [each.file_in(spec)] for kind, each in INPUTS.items()}
    named["source_models"] = list(spec.hazard.source_models)
    named["official_curve"] = [spec.official_curve.file]
    joined = {kind: ", ".join(map(base_name, filter(None, names))) for kind, names in named.items()}
    return {kind: names for kind, names in joined.items() if names}


def read_spec(file: Path) -> StudySpec:
    return parse_spec(read_bytes(file), file.name)


def parse_spec(content: bytes, source: str) -> StudySpec:
    """Parse study.toml, in any released format. source is its name, for errors."""
    text, _ = decode(content, source)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{source}: {error}. Mend that line; text goes in straight quotes, paths use /."
        ) from None
    found = document.get("format", 1)
    if str(found).strip() not in map(str, range(1, STUDY_FORMAT + 1)):
        raise InputError(
            f"{source} is in format {found!r}, and this version reads formats up to"
            f" {STUDY_FORMAT}. Upgrade Riskcore."
        )
    try:
        return validate(StudySpec, document | {"format": int(found)}, source)
    except InputError as error:  # whoever wrote the file needs its keys, on a page too
        raise InputError(*map(str, error.problems)) from None


def spec_text(spec: StudySpec) -> str:
    return tomli_w.dumps(spec.given())


def write_spec(file: Path, spec: StudySpec) -> None:
    write_atomically(file, spec_text(spec).encode())


def validate(model: type[_S], document: Document, source: str = STUDY_FILE) -> _S:
    """Check the document against the model, and word each fault as a problem of source."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        raise InputError(*(_word(source, document, each) for each in error.errors())) from None


def about_key(key: str, *parts: str) -> Message:
    """Word a problem or a warning about one key of study.toml."""
    return Message(FileRemedy(f"{STUDY_FILE}, "), Setting(key), ": ", *parts)


def _word(source: str, document: Any, error: ErrorDetails) -> str:
    path = []
    for step in error["loc"]:
        try:
            document = document[step]
        except (LookupError, TypeError):
            document = None
        if isinstance(step, int):
            name = document.get("name") if isinstance(document, dict) else None
            path.append(f" '{name}'" if name else f" #{step + 1}")
        else:
            path.append(f".{step}")
    key = "".join(path).lstrip(".")
    lead = f"{source}, " if source and key else source
    where = Message(FileRemedy(lead) if source == STUDY_FILE else lead, Setting(key))
    if error["type"] == "missing":
        return Message(where, ": missing. Add it.")
    if error["type"] == "value_error":
        return Message(where, f": {error['msg'].removeprefix('Value error, ')}")
    wanted = error["msg"].replace("Input should", "It must").replace("Tuple should", "It must")
    wanted = wanted.replace(" after validation", "")
    return Message(where, f" is {str(error['input'])[:60]}. {wanted}.")
