"""This module defines the [[download]] tables of study.toml."""

import datetime
from typing import Annotated

from pydantic import Field

from riskcore.study.schema.fields import Section

_Checksum = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class Download(Section):
    """This records where one of the study's files came from. Its address is never requested."""

    source: str
    licence: str = ""
    address: str
    date: datetime.date
    size: Annotated[int, Field(ge=0)]  # bytes
    sha256: _Checksum
    file: str | None = None  # the study's file that was made of it; a snapshot names none
    file_sha256: _Checksum | None = None  # where that file is not the download itself
