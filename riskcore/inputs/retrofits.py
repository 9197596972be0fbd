"""The retrofits that engineers build, with published costs and strengths, and where each fits.

Costs are the mean shares of new construction that FHWA's retrofitting manual (2006) gives for 165
of Caltrans's bridges. They and the factors are unconfirmed: see docs/money.md.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from riskcore._arrays import Bools
from riskcore.fragility.ground import GROUND_WORKS_GAIN
from riskcore.fragility.hazus import CULVERT_DESIGN, MAJOR_SPAN_M
from riskcore.fragility.mechanism import LANDSLIDE, LIQUEFACTION, SHAKING
from riskcore.fragility.past_retrofits import FACTORS, FULL, PARTIAL
from riskcore.inputs.assets import Assets
from riskcore.inputs.records import is_modern
from riskcore.study.migration import MADE_UP_OPTIONS
from riskcore.study.schema import OptionRule

# What a jacket does to the medians, by Padgett and DesRoches and by Shinozuka and others. The
# options take the factors of a full past retrofit, which lie between.
JACKET_SCHOOLS = {
    "weak-jackets": (1.04, 1.14, 1.14, 1.2),
    "strong-jackets": (1.55, 1.75, 2.04, 2.43),
}
_LEAST_JOB = 130_000.0  # about the mean of Caltrans's restrainers, in 2023 dollars
_NEW_FOUNDATIONS = 3.0  # on the displacement that it can take: about from shallow to deep
_REPLACED_BEFORE = 1975
# NBI's items 43A and 43B.
_CONCRETE, _TIMBER_OR_STONE = (1, 2, 5, 6), (7, 8)
_CAST_WHOLE = (1, 5, 6, 7)  # in concrete, slabs, boxes and frames have no bearings
_WITHOUT_COLUMNS = (11, 12, 13, 14, 15, 16, 17)  # arches, hung decks and movable spans


def _is_older(table: pd.DataFrame) -> Bools:
    return ~is_modern(table) & (table["design"] != CULVERT_DESIGN).to_numpy()


def _has_piers(table: pd.DataFrame) -> Bools:
    return _is_older(table) & (table["spans"] != 1).to_numpy()


def _has_columns(table: pd.DataFrame) -> Bools:
    lacks = table["material"].isin(_TIMBER_OR_STONE) | table["design"].isin(_WITHOUT_COLUMNS)
    return _has_piers(table) & ~(lacks | (table["max_span_m"] > MAJOR_SPAN_M)).to_numpy()


def _has_bearings(table: pd.DataFrame) -> Bools:
    is_whole = table["material"].isin(_CONCRETE) & table["design"].isin(_CAST_WHOLE)
    return _has_piers(table) & ~(is_whole | table["material"].isin(_TIMBER_OR_STONE)).to_numpy()


def _may_be_replaced(table: pd.DataFrame) -> Bools:
    is_kept = (table["year_built"] >= _REPLACED_BEFORE) | (table["max_span_m"] > MAJOR_SPAN_M)
    return _is_older(table) & ~is_kept.to_numpy()


def _rule(name: str, factor: Any, **more: Any) -> OptionRule:
    given = {"name": name, "median_factor": factor, "least_cost": _LEAST_JOB}
    return OptionRule.model_validate(given | more)


_FOR_BOTH = {"helps": [SHAKING, LIQUEFACTION], "ground_factor": _NEW_FOUNDATIONS}
# Each with the bridges that it fits. What is not known of a bridge rules nothing out.
_PUBLISHED: list[tuple[OptionRule, Callable[[pd.DataFrame], Bools]]] = [
    (_rule("Restrainers and seat extenders", FACTORS[PARTIAL], cost_share=0.031), _is_older),
    (_rule("Column jackets", FACTORS[FULL], cost_share=0.154), _has_columns),
    # The top of the range for work on the superstructure; Padgett and DesRoches's factors.
    (_rule("Isolation bearings", (1.37, 1.0, 1.27, 1.61), cost_share=0.132), _has_bearings),
    (_rule("Foundation work", FACTORS[FULL], cost_share=0.288, **_FOR_BOTH), _has_piers),
    # Hazus's medians for simple spans of seismic design, over those of conventional design.
    (_rule("Replacement", (2.0, 2.29, 2.44, 2.43), cost_share=1, **_FOR_BOTH), _may_be_replaced),
    *(
        (_rule(name, GROUND_WORKS_GAIN, cost_per_m2=cost, helps=[cause]), _is_older)
        for name, cost, cause in (
            ("Ground improvement", 300, LIQUEFACTION),
            ("Slope works", 400, LANDSLIDE),
        )
    ),
]
_BY_NAME = {rule.name: (rule, fit) for rule, fit in _PUBLISHED}


def published_for(bridges: Assets | None) -> tuple[OptionRule, ...]:
    """Return the options that stand in for a study's own, against the causes that it has."""
    causes = {SHAKING, *(bridges.ground.causes if bridges and bridges.ground else ())}
    return tuple(
        rule for rule, _ in _PUBLISHED if causes >= set(rule.helps or ()) or rule.cost_share == 1
    )


def fits(rule: OptionRule, table: pd.DataFrame) -> Bools:
    """Mark the bridges that a rule fits: all, unless it is a published one, edited or not."""
    if rule.name in _BY_NAME and (rule.cost_share is not None or has_default_cost(rule)):
        return _BY_NAME[rule.name][1](table)
    return np.ones(len(table), bool)


def has_default_cost(rule: OptionRule) -> bool:
    """Tell whether a rule has a published retrofit's name, and still its cost."""
    own = _BY_NAME.get(rule.name, (None,))[0]
    costs = {"cost", "cost_per_m2", "cost_share"}
    return own is not None and own.model_dump(include=costs) == rule.model_dump(include=costs)


def is_made_up(rule: OptionRule) -> bool:
    """Tell whether a rule is an earlier release's placeholder: by its cost, and name or factor."""
    return not has_default_cost(rule) and any(
        rule.cost_per_m2 == old["cost_per_m2"]
        and (rule.name == old["name"] or rule.median_factor == (old["median_factor"],) * 4)
        for old in MADE_UP_OPTIONS
    )
