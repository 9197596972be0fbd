"""The meaning of the sliders: each is an edit of the study."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from riskcore._caching import shared
from riskcore._errors import InputError, raise_problems, suggest
from riskcore.fragility.mechanism import CAUSE_TITLES, GROUND_CAUSES
from riskcore.hazard.correlation import Correlation, describe_correlation
from riskcore.hazard.hazard_model import Hazard
from riskcore.hazard.sources.base import Rates, RateSettings, Source
from riskcore.study.alternatives import (
    COUNTED,
    LEFT_OUT,
    Alternatives,
    Question,
    model_title,
    of_hazard,
    of_travellers,
    reweighted,
)
from riskcore.study.document import Document, validate
from riskcore.study.schema import FaultSliders, Sliders, StudySpec

STANDARD_RETROFIT = 1.5  # the factor on a bridge's medians
STRENGTH_SPAN = 0.5, 2.0, 0.05  # its slider's low end, high end and step
PERIOD_STOPS = 10, 25, 50, 100, 200, 475, 1000, 2475, 5000, 10_000  # years
SLIDER_LABELS = {
    **CAUSE_TITLES,
    "fragility_scale": "Bridge strength",
    "correlation": "Correlation",
    "b_value": "b-value",
    "max_magnitude": "Maximum magnitude",
    "magnitude_range": "Magnitude range",
}
_UNMOVED = FaultSliders()


@dataclass(frozen=True)
class WhatIf:
    """The study under one setting of the sliders."""

    sliders: Sliders
    rates: tuple[Rates, ...]  # one for each source, in the study's order
    rate_key: str  # equal for two settings of one study that have the same rates
    correlation: Correlation
    fragility_scale: float
    retrofit_factor: float
    alternatives: Alternatives
    switches: Mapping[str, float]  # the weight of each kind of ground failure that the study has

    @cached_property
    def annual_rate(self) -> float:
        """The rate of all the earthquakes that count."""
        return sum(rates.annual_rate for rates in self.rates)

    @property
    def model_shares(self) -> dict[str, dict[str, float]]:
        """The weights of each question that has several models, by its key."""
        return {
            q.key: dict(weights) for q, weights in self.alternatives.items() if len(weights) > 1
        }

    @cached_property
    def models_key(self) -> tuple[object, ...]:
        """All that the choice of models and switches depends on, for a cache."""
        shares = (tuple(weights.values()) for weights in self.alternatives.values())
        return *shares, *self.switches.items()

    def alone(self, question: Question, name: str) -> "WhatIf":
        """Return these settings with all of one question's weight on one model."""
        weights = {model: float(model == name) for model in self.alternatives[question]}
        alternatives = {**self.alternatives, question: weights}
        of_choice = {
            model: weight
            for other, own in alternatives.items()
            if other.choice == question.choice
            for model, weight in own.items()
            if weight
        }
        moved = self.sliders.alternative | {question.choice: of_choice}
        sliders = self.sliders.model_copy(update={"alternative": moved})
        return replace(self, sliders=sliders, alternatives=alternatives)

    @cached_property
    def branches(self) -> list[tuple[Question, str, float, "WhatIf"]]:
        """Each model of each open question, with its weight and the settings that take it alone.

        A kind of ground failure that counts is also a question, of which one answer leaves it out.
        """
        found = [
            (question, name, weight, self.alone(question, name))
            for question, models in self.alternatives.items()
            if len(models) > 1 and self.switches.get(question.choice, 1.0)
            for name, weight in models.items()
        ]
        for cause, weight in self.switches.items():
            ends = {LEFT_OUT: 0.0} if weight else {}
            if weight and len(self.alternatives.get(Question(cause), ())) < 2:
                ends[COUNTED] = 1.0
            for name, share in ends.items():
                sliders = self.sliders.model_copy(update={cause: share})
                own = replace(self, sliders=sliders, switches={**self.switches, cause: share})
                found.append((Question(cause), name, weight if share else 1 - weight, own))
        return found

    def model_weights(self, source: Source) -> list[float]:
        """Return the weights of a source's ground-motion models, in the order of `variants_of`."""
        weights = self.alternatives.get(Question("ground_motion", source.tectonic_region), {})
        levels = self.alternatives.get(Question("hazard"), {"": 1.0})
        return [weight * share for weight in weights.values() for share in levels.values()]


def slider_words(sliders: Sliders) -> str:
    """Name the sliders that are moved, as the pages do, or return "" if none is."""

    def words(key: str, value: Any) -> str:
        label = SLIDER_LABELS.get(key, key.replace("_", " ").capitalize())
        if key == "correlation":
            return f"{label}: {describe_correlation(value)}"
        if key == "magnitude_range":
            return f"{label} {value[0]:g} to {value[1]:g}"
        if key in GROUND_CAUSES:
            return f"{label} at {value:.0%}"
        return f"{label} {'' if key in ('b_value', 'max_magnitude') else '× '}{value:g}"

    given = sliders.given()
    groups, choices = given.pop("fault", {}), given.pop("alternative", {})
    said = [words(key, value) for key, value in given.items()]
    said += [f"{words(*moved)} on {name}" for name, own in groups.items() for moved in own.items()]
    for weights in choices.values():
        total = sum(weights.values()) or 1
        shares = (f"{model_title(name)} {x / total:.0%}" for name, x in weights.items() if x)
        said.append(f"Models weighed as {', '.join(shares)}")
    return "; ".join(said)


def parse_settings(settings: Iterable[str], source: str = "--set") -> Sliders:
    """Read sliders from 'KEY=VALUE' texts. 'KEY.Name=VALUE' sets one group's."""
    document: Document = {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.rpartition("="))
        if not equals:
            raise InputError(f"{source} {setting}: write KEY=VALUE, such as b_value=1.0.")
        key, _, fault = name.partition(".")
        if key == "fault":
            raise InputError(f"{source} {setting}: write one fault's as activity.NAME=0.")
        if key == "alternative":
            document.setdefault(key, {})[fault] = value
            continue
        table = document.setdefault("fault", {}).setdefault(fault, {}) if fault else document
        table[key] = value.split(",") if key == "magnitude_range" else value
    return validate(Sliders, document, source)


def as_settings(sliders: Sliders) -> dict[str, str]:
    """Return the keys and values that `parse_settings` reads."""
    given = sliders.given()
    for choice, weights in given.pop("alternative", {}).items():
        pairs = ",".join(f"{name}:{weight:g}" for name, weight in weights.items())
        given[f"alternative.{choice}"] = pairs if len(weights) > 1 else next(iter(weights))
    for name, own in given.pop("fault", {}).items():
        given |= {f"{key}.{name}": value for key, value in own.items()}
    return {k: ",".join(map(str, v)) if isinstance(v, list) else str(v) for k, v in given.items()}


def overlay(base: Sliders, changes: Sliders) -> Sliders:
    """Return base with the changes. A slider replaces the one in base; it does not multiply it."""
    old, new = base.given(), changes.given()
    faults = {
        name: old.get("fault", {}).get(name, {}) | new.get("fault", {}).get(name, {})
        for name in (*base.fault, *changes.fault)
    }
    weights = base.alternative | changes.alternative
    return Sliders.model_validate(old | new | {"fault": faults, "alternative": weights})


def what_if(
    spec: StudySpec,
    hazard: Hazard,
    changes: Sliders | None = None,
    of_bridges: Alternatives | None = None,
    causes: Sequence[str] = (),
) -> WhatIf:
    """Apply the study's own sliders, and any changes to them, to its hazard.

    Without the alternatives `of_bridges`, the sliders on those are ignored. `causes` are the
    kinds of ground failure that the study has.

    Raises:
        InputError: A slider names a group that the study lacks, or can act on none of its sources.
    """
    sliders = overlay(spec.sliders, changes) if changes else spec.sliders
    raise_problems(_idle(sliders, hazard.idle_sliders(), ""))
    raise_problems(
        f"The sliders name a fault '{name}', which the study lacks. {suggest(name, hazard.groups)}"
        for name in sliders.fault
        if name not in hazard.groups
    )
    for name, own in sliders.fault.items():
        raise_problems(_idle(own, hazard.idle_sliders(name), f" to '{name}'"))
    raise_problems(
        f"The slider {cause} cannot apply, as nothing in the study is exposed to it. Remove it."
        for cause in GROUND_CAUSES
        if changes and getattr(changes, cause) and cause not in causes
    )
    rate_key = sliders.model_dump_json(
        exclude={"correlation", "fragility_scale", "retrofit_factor", "alternative", *GROUND_CAUSES}
    )
    of_shaking = ("ground_motion", "hazard") if hazard.scaling else ("ground_motion",)
    moved = {k: v for k, v in sliders.alternative.items() if of_bridges or k in of_shaking}
    others = {**of_bridges, **of_travellers(spec)} if of_bridges else {}
    return WhatIf(
        alternatives=reweighted({**of_hazard(hazard), **others}, moved),
        sliders=sliders,
        rates=_rates(hazard, sliders, rate_key),
        rate_key=rate_key,
        correlation=sliders.correlation or spec.hazard.correlation,
        fragility_scale=sliders.fragility_scale or 1.0,
        retrofit_factor=sliders.retrofit_factor or STANDARD_RETROFIT,
        switches={cause: sliders.given().get(cause, 1.0) for cause in causes},
    )


@shared(key=lambda hazard, sliders, rate_key: (hazard, rate_key), keep=16)
def _rates(hazard: Hazard, sliders: Sliders, rate_key: str) -> tuple[Rates, ...]:
    _, largest = hazard.span(slider="max_magnitude") or (0.0, 0.0)
    return tuple(source.rates(_settings(source, sliders, largest)) for source in hazard.sources)


def _idle(sliders: FaultSliders, idle: Mapping[str, str], where: str) -> list[str]:
    moved = sliders.given() if idle else ()
    return [
        f"The slider {key} cannot apply{where}. {idle[key]} Remove it."
        for key in moved
        if key in idle
    ]


def _capped(natural: float, sliders: Sliders, largest: float) -> float:
    cap = sliders.max_magnitude or largest
    return cap if natural == largest else min(cap, natural)


def max_magnitude_of(natural: float, sliders: Sliders, hazard: Hazard) -> float:
    """Return the largest magnitude, under the sliders, of a source whose own is natural.

    max_magnitude caps every source that it can move; above the largest of their magnitudes, it
    raises those that have that one.
    """
    return _capped(natural, sliders, (hazard.span(slider="max_magnitude") or (0.0, 0.0))[1])


def _settings(source: Source, sliders: Sliders, largest: float) -> RateSettings:
    own, m_max = sliders.fault.get(source.group_name, _UNMOVED), None
    if source.span and "max_magnitude" not in source.idle_sliders:
        m_max = own.max_magnitude or _capped(source.span[1], sliders, largest)
    return RateSettings(
        activity=math.prod(
            factor for factor in (sliders.activity, own.activity) if factor is not None
        ),
        b_value=None if "b_value" in source.idle_sliders else own.b_value or sliders.b_value,
        m_max=m_max,
        magnitude_range=sliders.magnitude_range,
    )
