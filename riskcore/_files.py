"""This module finds the bundled files, writes a file without half-writing it, and caches some."""

import hashlib
import os
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from riskcore._errors import InputError

_PACKAGE = Path(__file__).resolve().parent

# A checkout keeps app.py beside the package; a wheel keeps it inside.
APP_ROOT = _PACKAGE / "_app" if (_PACKAGE / "_app").is_dir() else _PACKAGE.parent
ASSETS = APP_ROOT / "assets"
EXAMPLE = ASSETS / "example"


def write_atomically(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that a reader or a crash never sees part of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_output(path: Path, content: bytes) -> None:
    """Write a file that the user asked for."""
    try:
        write_atomically(path, content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Name another.") from error


@dataclass
class DiskCache:
    """This keeps entries in a folder of the user's cache, or of RISKCORE_HOME, within bounds."""

    name: str
    most_bytes: int
    most_entries: int

    @property
    def folder(self) -> Path:
        from platformdirs import user_cache_path

        home = os.environ.get("RISKCORE_HOME")
        return (Path(home) / "cache" if home else user_cache_path("riskcore")) / self.name

    def get(self, key: str) -> bytes | None:
        """Return an entry, if it is there and whole, and mark it as used."""
        with suppress(OSError):
            content = (path := self.folder / f"{key}.bin").read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                with suppress(OSError):
                    path.touch()
                return content[32:]
        return None

    def put(self, key: str, content: bytes) -> None:
        """Store an entry if that is possible, and drop those that were used the longest ago."""
        with suppress(OSError):
            write_atomically(self.folder / f"{key}.bin", hashlib.sha256(content).digest() + content)
            entries, total = [(path.stat(), path) for path in self.folder.glob("*.bin")], 0
            entries.sort(key=lambda entry: -entry[0].st_mtime_ns)
            for count, (status, path) in enumerate(entries, 1):
                if (total := total + status.st_size) > self.most_bytes or count > self.most_entries:
                    path.unlink(missing_ok=True)
