"""A study's weighted alternatives: the models that it is unsure between."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from riskcore._errors import InputError, suggest
from riskcore.fragility.calibration import FITTED
from riskcore.fragility.mechanism import CAUSE_TITLES
from riskcore.fragility.past_retrofits import DONE, NOT_DONE
from riskcore.hazard.ground_failure.liquefaction import SCREENED
from riskcore.hazard.ground_motion import GROUND_MOTION_MODELS
from riskcore.hazard.hazard_model import Hazard
from riskcore.hazard.ruptures import TectonicRegion
from riskcore.hazard.scaling import OFFICIAL, OWN
from riskcore.study.schema import StudySpec
from riskcore.study.schema.alternatives import Choice

COUNTED, LEFT_OUT = "counted", "left-out"  # the ends of the span for a kind of ground failure
_TITLES = {
    "hazus": "Hazus as published",
    FITTED: "Hazus fitted to two earthquakes",
    "hazus-northridge": "Hazus fitted to Northridge",
    "shinozuka": "Shinozuka's curves",
    NOT_DONE: "Older bridges as built",
    DONE: "Older bridges retrofitted",
    SCREENED: "By bank and foundation",
    COUNTED: "Counted",
    LEFT_OUT: "Left out",
    "weak-jackets": "Jackets as Padgett found",
    "strong-jackets": "Jackets as Shinozuka found",
    "miller": "Badly damaged roads close",
    "wang-jia": "Damaged roads stay part open",
    OWN: "The study's own shaking",
    OFFICIAL: "Scaled to the official curve",
}
_ELASTICITIES = {"-0.5": 0.5, "-0.25": 0.25, "-0.75": 0.25}


class Question(NamedTuple):
    """A question is one choice of model. Ground motion has one for each tectonic region."""

    choice: str  # a `Choice`, a kind of ground failure, or 'jackets'
    region: TectonicRegion | None = None

    @property
    def key(self) -> str:
        return f"{self.choice}.{self.region}" if self.region else self.choice

    @property
    def title(self) -> str:
        if self.region:
            return f"Shaking, {self.region.replace('-', ' ')}"
        titles = {
            "fragility": "Bridges' strength",
            "past_retrofits": "Past retrofits",
            "capacity": "Closures",
            "hazard": "Level of shaking",
            "elasticity": "Trips given up",
            "jackets": "What a jacket does",
        }
        return (titles | CAUSE_TITLES)[self.choice]


# Each question's weights add up to 1. A sample stores its model's place in their order.
Alternatives = Mapping[Question, Mapping[str, float]]


def model_title(name: str) -> str:
    """Return what the pages call an alternative."""
    if re.fullmatch(r"-[\d.]+", name):  # an elasticity
        return f"{1 - 2 ** float(name):.0%} give up at twice the time"
    model = GROUND_MOTION_MODELS.get(name)
    return model.title if model else _TITLES.get(name, name)


def normalised(weights: Mapping[str, float]) -> dict[str, float]:
    total = sum(weights.values())
    return {name: weight / total for name, weight in weights.items()}


def leader_first(weights: Mapping[str, float]) -> dict[str, float]:
    """Return the models from the weightiest, in an order that their weights alone decide."""
    return dict(sorted(weights.items(), key=lambda item: (-item[1], item[0])))


def of_hazard(hazard: Hazard) -> Alternatives:
    """Return the questions of shaking, with their models in the order of `models_of`."""
    levels = {OWN: 1 - hazard.scaled_weight, OFFICIAL: hazard.scaled_weight}
    return {
        Question("ground_motion", region): normalised(dict(sorted(weights.items())))
        for region, weights in hazard.ground_motion.items()
    } | ({Question("hazard"): levels} if hazard.scaling else {})


def elasticities(spec: StudySpec) -> dict[str, float]:
    """Return the weight of each elasticity of demand, the weightiest first. Other demand has 0."""
    settings = spec.simulation
    if settings.demand != "elastic":
        return {"0": 1.0}
    named = {repr(settings.elasticity): 1.0} if settings.elasticity else None
    weights = named or spec.alternatives.elasticity or _ELASTICITIES
    return normalised(leader_first(weights))


def of_travellers(spec: StudySpec) -> Alternatives:
    """Return the question of how far people adapt, if it is open."""
    return {Question("elasticity"): own} if len(own := elasticities(spec)) > 1 else {}


def reweighted(own: Alternatives, moved: Mapping[Choice, Mapping[str, float]]) -> Alternatives:
    """Apply the sliders. A question keeps its own weights unless they name one of its models.

    Raises:
        InputError: They name a model that the study lacks, or leave a question with no weight.
    """
    found = dict(own)
    for choice, given in moved.items():
        questions = [question for question in own if question.choice == choice]
        known = {name.lower(): name for question in questions for name in own[question]}
        if unknown := [name for name in given if name.lower() not in known]:
            raise InputError(
                f"The study has no alternative '{unknown[0]}' for {choice}."
                f" {suggest(unknown[0], known.values())} Another needs a run of its own."
            )
        weights = {known[name.lower()]: weight for name, weight in given.items()}
        for question in (asked for asked in questions if weights.keys() & own[asked].keys()):
            new = {name: weights.get(name, 0.0) for name in own[question]}
            if not any(new.values()):
                raise InputError(f"{question.title}: no model has any weight. Give one some.")
            found[question] = normalised(new)
    return found


def weights_words(alternatives: Alternatives) -> list[str]:
    """Say, for each open question, which models the mean weighs and how."""
    return [
        f"{question.title}: "
        + ", ".join(f"{model_title(name)} ({weight:.0%})" for name, weight in weights.items())
        + "."
        for question, weights in alternatives.items()
        if len(weights) > 1
    ]
