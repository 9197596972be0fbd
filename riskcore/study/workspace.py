"""The dashboard's working copies of studies, and their runs."""

import hashlib
import itertools
import json
import os
import re
import shutil
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from platformdirs import user_data_path

from riskcore._errors import InputError, Message
from riskcore._files import EXAMPLE, disk_problem, is_disk_full, write_atomically, write_together
from riskcore.study.archive import Bundle, bundle_from_disk, stored_name
from riskcore.study.decision import is_same_but_for_its_plan
from riskcore.study.document import (
    STUDY_FILE,
    find_study,
    parse_document,
    read_notices,
    read_spec,
    spec_text,
    validate,
    write_spec,
)
from riskcore.study.events import EVENTS_FILE, add_events
from riskcore.study.merging import merged
from riskcore.study.migration import erased_defaults, with_erased_values
from riskcore.study.schema import StudySpec

EXAMPLE_KEY = "example"
_SAVING = threading.RLock()


@dataclass(frozen=True)
class WorkingCopy:
    """A working copy saves every edit at once, and keeps the earlier versions for undo."""

    folder: Path

    @property
    def key(self) -> str:
        return self.folder.name

    @property
    def file(self) -> Path:
        return self.folder / STUDY_FILE

    @property
    def runs(self) -> Path:
        return self.folder / "runs"

    @property
    def history(self) -> list[Path]:
        return sorted(self.folder.glob("history/*.toml"))

    @property
    def original(self) -> Path:
        """study.toml as it was opened from disk. It names each file by its content."""
        return self.folder / "original.toml"

    @property
    def edited(self) -> bool:
        if not self.original.exists() or self.original.read_bytes() == self.file.read_bytes():
            return False
        try:
            return not is_same_but_for_its_plan(self.as_opened(), self.spec())
        except InputError:
            return True

    def spec(self) -> StudySpec:
        return read_spec(self.file)

    def as_opened(self) -> StudySpec:
        return read_spec(self.original)

    @property
    def label(self) -> str:
        try:
            name = self.spec().name
        except InputError:
            name = self.key
        return (
            f"{name}, saved {datetime.fromtimestamp(self.file.stat().st_mtime):%Y-%m-%d %H:%M:%S}"
        )

    @property
    def _notices_file(self) -> Path:
        return self.folder / "notices.json"

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if is_disk_full(error):
                raise InputError(disk_problem(error)) from error
            raise InputError(
                f"{self.folder.parent}: {error.strerror}. Set RISKCORE_HOME to a folder that you"
                " can write."
            ) from error

    def notices(self) -> tuple[str, ...]:
        """Say how the study is read differently than it once was, until the user has seen that."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            return tuple(map(Message.from_record, json.loads(self._notices_file.read_bytes())))
        with suppress(InputError):
            return read_notices(self.file)
        return ()

    def set_notices(self, notices: Iterable[str]) -> None:
        records = [Message(notice).as_record() for notice in notices]
        with self._writing():
            write_atomically(self._notices_file, json.dumps(records).encode())

    def save(self, spec: StudySpec) -> None:
        files = {self.file: spec_text(spec).encode()}
        with _SAVING, self._writing():
            if self.file.exists() and (old := self.file.read_bytes()) != files[self.file]:
                if notices := self.notices():  # the text in today's format gives none
                    self.set_notices(notices)
                files = {self.folder / f"history/{len(self.history):06}.toml": old} | files
            write_together(files)

    def save_edit(self, before: StudySpec, after: StudySpec) -> bool:
        """Save an edit, with any made since `before`. Return False, unsaved, if the two clash."""
        with _SAVING:
            if both := merged(before, after, self.spec()):
                self.save(both)
            return both is not None

    def amend(self, spec: StudySpec, since: bytes) -> bool:
        """Save with no step to undo, unless the file has changed since it held these bytes."""
        with _SAVING, self._writing():
            if unchanged := self.file.read_bytes() == since:
                if notices := self.notices():
                    self.set_notices(notices)
                write_spec(self.file, spec)
            return unchanged

    def copy_runs(self, other: "WorkingCopy") -> None:
        """Take the other's runs, so that a copy opens on the same results."""
        with self._writing(), suppress(FileNotFoundError):
            drafts = shutil.ignore_patterns(".lock", "*.part")
            shutil.copytree(other.runs, self.runs, ignore=drafts, dirs_exist_ok=True)

    def undo(self) -> None:
        with _SAVING:
            if history := self.history:
                history[-1].replace(self.file)

    def add_file(self, name: str, content: bytes) -> str:
        """Store a file, and return the name by which the spec may use it."""
        with self._writing():
            write_atomically(self.folder / (stored := stored_name(name, content)), content)
        return stored

    def replace_with(self, bundle: Bundle) -> None:
        with self._writing():
            files = dict(bundle.files)
            events = files.pop(EVENTS_FILE, None)
            write_together({self.folder / name: content for name, content in files.items()})
            if events:
                add_events(self.folder, events)
        self.save(bundle.spec)
        if bundle.notices:
            self.set_notices(bundle.notices)

    def follow(self, source: Bundle) -> None:
        """Become a copy of this study. Edits stay unless its author has changed it."""
        with _SAVING, self._writing():
            if self.file.exists() and _text_of(self.original) == spec_text(source.spec):
                return
            self.replace_with(replace(source, spec=self._as_edited(source.spec) or source.spec))
            write_spec(self.original, source.spec)

    def _as_edited(self, source: StudySpec) -> StudySpec | None:
        """Return the copy's settings if they outlast what differs in its source, or else None."""
        try:
            own, opened = self.spec(), self.as_opened()
            if self.key == EXAMPLE_KEY:  # a new release changes it, and not the user
                return own if self.edited else None
            as_saved = parse_document(self.original.read_bytes(), STUDY_FILE)
            if opened != source and not erased_defaults(as_saved):
                return None
            restored = with_erased_values(own.given(), opened.given(), source.given())
            if restored is None:
                return own if opened == source else None
            return validate(StudySpec, restored)
        except InputError:
            return None


class Workspace:
    """A workspace holds working copies, so a study that is opened is never itself changed."""

    def __init__(self, root: Path | None = None) -> None:
        self.root = root or Path(os.environ.get("RISKCORE_HOME") or user_data_path("riskcore"))

    def copies(self) -> list[WorkingCopy]:
        """Return the working copies, the most recently edited first."""
        files = sorted(self.root.glob(f"*/{STUDY_FILE}"), key=lambda file: -file.stat().st_mtime)
        return [WorkingCopy(file.parent) for file in files]

    def find(self, key: str) -> WorkingCopy | None:
        """Return the copy with this key, which may come from an address and so is checked."""
        copy = WorkingCopy(self.root / key)
        return copy if re.fullmatch(r"[\w-]{1,80}", key) and copy.file.is_file() else None

    def add(self, bundle: Bundle) -> WorkingCopy:
        stem = _slug(bundle.spec.name)
        with _SAVING:
            keys = (f"{stem}-{number}" if number > 1 else stem for number in itertools.count(1))
            free = next(
                key for key in keys if key != EXAMPLE_KEY and not (self.root / key).exists()
            )
            copy = WorkingCopy(self.root / free)
            copy.replace_with(bundle)
        return copy

    def delete(self, copy: WorkingCopy) -> None:
        """Delete a copy with its files and runs. The study that it was opened from stays."""
        with _SAVING, copy._writing():
            copy.file.unlink(missing_ok=True)  # first, so that what is left is never listed
            shutil.rmtree(copy.folder)

    def open(self, study: str | Path) -> WorkingCopy:
        """Return the copy of a study on disk. It keeps its edits until the original changes."""
        file = find_study(study)
        bundle, copy = bundle_from_disk(file), self.place_for(file)
        copy.follow(bundle)
        return copy

    def place_for(self, file: Path) -> WorkingCopy:
        """Return where the copy of this study file is, or would be."""
        if file.parent == EXAMPLE:
            return WorkingCopy(self.root / EXAMPLE_KEY)
        digest = hashlib.sha256(os.fsencode(file)).hexdigest()[:6]
        return WorkingCopy(self.root / f"{_slug(file.parent.name)}-{digest}")


def _text_of(file: Path) -> str | None:
    return file.read_text(encoding="utf-8", errors="replace") if file.exists() else None


def _slug(name: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", name.lower())[:40].strip("-") or "study"
