"""This module keeps cropped source models on disk, so that each is read only once."""

import hashlib
from functools import cache
from pathlib import Path

from riskcore._files import DiskCache
from riskcore._version import __version__
from riskcore.readers.limits import MB

CACHE = DiskCache("sources", most_bytes=300 * MB, most_entries=60)
_CODE = ("hazard", "readers/source_models", "readers/columns", "study/hazard")


@cache
def _code_digest() -> bytes:
    """Return a hash of the code that makes an entry, so that no older entry is ever used."""
    package = Path(__file__).resolve().parents[2]
    files = sorted(file for folder in _CODE for file in (package / folder).rglob("*.py"))
    return hashlib.sha256(__version__.encode() + b"".join(map(Path.read_bytes, files))).digest()


def cache_key(*inputs: bytes) -> str:
    digests = (hashlib.sha256(each).digest() for each in inputs)
    return hashlib.sha256(_code_digest() + b"".join(digests)).hexdigest()[:32]
