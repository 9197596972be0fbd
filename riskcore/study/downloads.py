"""This module tells which of a study's recorded downloads it still uses."""

import hashlib
from contextlib import suppress
from pathlib import Path

from riskcore.readers.containers import base_name
from riskcore.study.document import named_file, named_files
from riskcore.study.schema import StudySpec
from riskcore.study.schema.downloads import Download


def downloads_in_use(spec: StudySpec, folder: Path) -> tuple[Download, ...]:
    """Return the records whose files the study names, and has not changed since."""
    wanted, held = {each.file for each in spec.download}, set()
    for name in {table[key] for table, key in named_files(spec.given())} if wanted else ():
        if base_name(name) in wanted:
            with suppress(OSError), named_file(folder, name).open("rb") as file:
                held.add(hashlib.file_digest(file, "sha256").hexdigest())
    return tuple(
        each for each in spec.download if not each.file or (each.file_sha256 or each.sha256) in held
    )
