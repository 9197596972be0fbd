"""Amounts of money and budgets, as people type them."""

import re

import numpy as np

from riskcore._errors import InputError

_SCALES = {"": 1.0, "k": 1e3, "thousand": 1e3, "m": 1e6, "million": 1e6, "bn": 1e9, "billion": 1e9}


def parse_amount(text: str, what: str, whole: float) -> float:
    """Read a number, such as 2.5 million, or a percentage of the whole. Errors name `what`."""
    digits, word = re.fullmatch(
        r"[$€£¥]?\s*(.*?)\s*([a-z]*|%)", text.strip().lower(), re.S
    ).groups()  # type: ignore[union-attr]
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", digits):
        digits = digits.replace(",", "")
    try:
        number = float(digits) * whole / 100 if word == "%" else float(digits) * _SCALES[word]
    except (ValueError, KeyError):
        number = -1.0
    if not 0 <= number < np.inf:
        raise InputError(
            f"{what} is '{text}'. Give one number, 0 or more, as in 2500000 or 2.5 million, or a "
            "share like 10%."
        )
    return number


def parse_budget(text: str, whole: float) -> tuple[float, int | None]:
    """Read '100 million', '100 million over 5 years' or '20 million a year for 5 years'.

    Returns:
        All the money, and the years over which it is spread, if it is.
    """
    found = re.fullmatch(
        r"(.*?)( ?(?:a|per|each|/) ?(?:year|yr))?(?:,? (?:for|over|in) (\d+) ?(?:years?|yrs?))?",
        " ".join(text.lower().split()),
    )
    assert found is not None
    amount, years = parse_amount(found[1], "The budget", whole), found[3] and int(found[3])
    if (found[2] and years is None) or (years is not None and not 1 <= int(years) <= 100):
        raise InputError(
            f"The budget is '{text}'. Give 1 to 100 years, as in 20 million a year for 5 years."
        )
    return amount * int(years) if found[2] else amount, int(years) if years else None
