"""This module compares the headers of columns, however they are spelt."""

import re
import unicodedata


def simplify(header: object) -> str:
    """Reduce a header to its letters and digits, in lower case, so that spellings compare equal."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(header)).casefold())
