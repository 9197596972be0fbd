"""This module says what a study's results count of ground failure, and what they leave out."""

from collections.abc import Mapping

from riskcore._errors import joined
from riskcore.fragility.mechanism import FAULT_OFFSET, LANDSLIDE, LIQUEFACTION
from riskcore.study.bridges.assets import Assets

LEFT_OUT = "Ground failure is left out."
OVERSHOOTS = (
    "Liquefaction is likely overstated. In Northridge, on California's zones taken as highly"
    " susceptible, it alone would close about 100 bridges, where all causes together badly"
    " damaged 55. Compare the results with it switched off."
)
CAUSE_NOUNS = {LIQUEFACTION: "liquefaction", LANDSLIDE: "landslides", FAULT_OFFSET: "fault offset"}


def ground_words(assets: Assets, switches: Mapping[str, float]) -> str:
    """Say which kinds of ground failure count, under these weights of those that the study has."""
    counted = [
        CAUSE_NOUNS[cause] + ("" if weight == 1 else f" (at {weight:.0%})")
        for cause, weight in switches.items()
        if weight
    ]
    if not counted:
        return LEFT_OUT
    made_up = ", on a made-up map" if assets.ground and assets.ground.spec.illustrative else ""
    others = [noun for cause, noun in CAUSE_NOUNS.items() if not switches.get(cause)]
    return f"Counts {joined(counted)}{made_up}" + (
        f"; not {' or '.join(others)}." if others else "."
    )
