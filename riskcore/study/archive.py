"""A study and its files as a bundle, which names nothing outside itself."""

import hashlib
import posixpath
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from riskcore._errors import InputError, raise_problems
from riskcore.readers import gmns
from riskcore.readers.containers import (
    base_name,
    check_unpacked,
    safe_name,
    to_zip,
    unzip,
    whole_file,
)
from riskcore.readers.source_models.formats import model_among, whole_model
from riskcore.readers.text import read_bytes
from riskcore.study.document import (
    STUDY_FILE,
    parse_notices,
    parse_spec,
    read_notices,
    read_spec,
    spec_text,
    validate,
)
from riskcore.study.edits import with_values
from riskcore.study.events import EVENTS_FILE, parse_events
from riskcore.study.files import named_file, named_files
from riskcore.study.schema import StudySpec

_COMPANIONS = ("config", "nodes", "shapes")
_Fetch = Callable[[str], tuple[str, bytes]]


@dataclass(frozen=True)
class Bundle:
    spec: StudySpec
    files: Mapping[str, bytes]  # by the relative names that the spec uses
    notices: tuple[str, ...] = ()  # how its study.toml is read differently than it once was

    @property
    def contents(self) -> dict[str, bytes]:
        return {**self.files, STUDY_FILE: spec_text(self.spec).encode()}

    def to_zip(self) -> bytes:
        return to_zip(self.contents)


def stored_name(name: str, content: bytes) -> str:
    """Return a file's place in a bundle: under its own name, and never over another."""
    return f"files/{hashlib.sha256(content).hexdigest()[:8]}/{safe_name(name)}"


def _gather(spec: StudySpec, fetch: _Fetch, fetch_model: _Fetch) -> Bundle:
    """Collect a study's files. A source model may be a folder, or a file that names others."""
    document, files = spec.given(), {}
    problems: list[str] = []
    for entry, table, key in named_files(document):
        try:
            name, content = (fetch_model if entry.is_model else fetch)(table[key])
        except InputError as error:
            problems += error.problems
            continue
        table[key] = stored_name(name, content)
        files[table[key]] = content
    raise_problems(problems)
    return Bundle(validate(StudySpec, document), files)


def _with_events(bundle: Bundle, fetch: Callable[[str], bytes | None]) -> Bundle:
    """Add the study's saved events, if it has any, and their ShakeMaps."""
    if (content := fetch(EVENTS_FILE)) is None:
        return bundle
    names = filter(None, (event.shakemap for event in parse_events(content).values()))
    maps = {name: found for name in names if (found := fetch(name)) is not None}
    return replace(bundle, files={**maps, **bundle.files, EVENTS_FILE: content})


def bundle_from_disk(file: Path) -> Bundle:
    return replace(bundle_in_folder(read_spec(file), file.parent), notices=read_notices(file))


def bundle_in_folder(spec: StudySpec, folder: Path) -> Bundle:
    links = named_file(folder, spec.network.links or "")
    found = {kind: str(path) for kind in _COMPANIONS if (path := gmns.companion(links, kind))}
    bundle = _gather(
        _with_companions(spec, found),
        lambda name: whole_file(named_file(folder, name)),
        lambda name: whole_model(named_file(folder, name)),
    )
    return _with_events(
        bundle, lambda name: read_bytes(folder / name) if (folder / name).is_file() else None
    )


def _with_companions(spec: StudySpec, found: dict[str, str]) -> StudySpec:
    """Name GMNS's tables beside link.csv, which are read unnamed but must be in a bundle."""
    if not base_name(spec.network.links or "").lower().startswith("link"):
        return spec
    unnamed = {kind: name for kind, name in found.items() if not getattr(spec.network, kind)}
    return with_values(spec, {("network", kind): name for kind, name in unnamed.items()})


def bundle_from_uploads(uploads: Mapping[str, bytes]) -> Bundle:
    """Make a bundle of a study's zip, or its study.toml and files. Nothing is read from disk."""
    check_unpacked(uploads)
    what = next(iter(uploads)) if len(uploads) == 1 else "The upload"
    if len(uploads) == 1 and next(iter(uploads.values())).startswith(b"PK"):
        uploads = unzip(*next(iter(uploads.items())))
    studies = [name for name in uploads if name.lower().endswith(".toml")]
    studies = [name for name in studies if base_name(name) == STUDY_FILE] or studies
    if len(studies) != 1:
        raise InputError(
            f"{what} holds {len(studies) or 'no'} {STUDY_FILE}. Upload one study's zip, or its "
            f"{STUDY_FILE} with its files. Single tables go on the Network and Hazard pages."
        )

    def fetch(name: str) -> tuple[str, bytes]:
        beside = posixpath.join(posixpath.dirname(studies[0]), name.replace("\\", "/"))
        found = [path for path in uploads if posixpath.normpath(path) == posixpath.normpath(beside)]
        found = found or [path for path in uploads if base_name(path) == base_name(name)]
        if len(found) != 1:
            raise InputError(
                f"{base_name(studies[0])} names {name}, but the upload holds {len(found) or 'no'} "
                f"{base_name(name)}. Upload the study again, with that file."
            )
        stem, suffix = posixpath.splitext(found[0])
        if suffix.lower() != ".shp":
            return name, uploads[found[0]]
        parts = (path for path in uploads if posixpath.splitext(path)[0] == stem)
        return f"{stem}.zip", to_zip({base_name(path): uploads[path] for path in parts})

    def fetch_model(name: str) -> tuple[str, bytes]:
        beside = posixpath.join(posixpath.dirname(studies[0]), name.replace("\\", "/"))
        return model_among(uploads, beside) or fetch(name)

    spec = parse_spec(uploads[studies[0]], base_name(studies[0]))
    by_name = {base_name(name).lower(): name for name in uploads}
    found = {kind: by_name[gmns.FILES[kind]] for kind in _COMPANIONS if gmns.FILES[kind] in by_name}
    bundle = _gather(_with_companions(spec, found), fetch, fetch_model)
    home = posixpath.dirname(studies[0])
    bundle = _with_events(bundle, lambda name: uploads.get(posixpath.join(home, name)))
    return replace(bundle, notices=parse_notices(uploads[studies[0]], base_name(studies[0])))
