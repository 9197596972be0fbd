"""A study in the parts that a planner would name, so that a change can be put down to one."""

from functools import lru_cache
from typing import Any

from riskcore.inputs.ground.model import EXPOSURE_FILE
from riskcore.inputs.hazard.stored_sources import STORED_SOURCES
from riskcore.inputs.load import Study
from riskcore.simulation.fingerprints import HOW_MUCH, digest
from riskcore.simulation.snapshot import access_files, place_files, resolved_document, sampled_files
from riskcore.study.schema import money as prices

ROADS, TRIPS, BRIDGES, EARTHQUAKES = "the roads", "the trips", "the bridges", "the earthquakes"
GROUND, CURVES, PRICES = "the ground failure", "the fragility curves", "the prices"
SIMULATED_SLIDERS, PEOPLE = "the simulated sliders", "the people and places"
_FILES = {
    ROADS: ("nodes.csv", "links.csv"),
    TRIPS: ("demand.csv",),
    BRIDGES: ("bridges.csv", "structures.csv"),
    EARTHQUAKES: ("events.csv", STORED_SOURCES),
    GROUND: (EXPOSURE_FILE,),
    PEOPLE: ("zones.csv", "lines.csv", "places.csv"),
}
_OF_THE_DAY = ("hour_share", "periods", "truck_cars")
_OF_CURVES = ("fragility", "past_retrofits", "capacity")  # among the alternatives


def aspect_settings(study: Study) -> dict[str, dict[str, Any]]:
    """Return each aspect's tables of study.toml, with every default filled in."""
    whole = resolved_document(study)
    models, money = whole["alternatives"], study.spec.money
    return {
        ROADS: {},
        TRIPS: {"network": {key: whole["network"][key] for key in _OF_THE_DAY}},
        BRIDGES: {},
        EARTHQUAKES: {
            "hazard": whole["hazard"],
            "alternatives": {key: models[key] for key in models.keys() & {"hazard"}},
        },
        GROUND: {
            "ground_failure": whole.get("ground_failure", {}),
            "alternatives": {key: models[key] for key in models.keys() & {"liquefaction"}},
        },
        CURVES: {
            "fragility": whole["fragility"],
            "alternatives": {key: own for key, own in models.items() if key in _OF_CURVES},
        },
        SIMULATED_SLIDERS: {"sliders": whole["sliders"]},
        "the traffic's settings": {
            "simulation": {key: x for key, x in whole["simulation"].items() if key not in HOW_MUCH},
            "alternatives": {key: own for key, own in models.items() if key == "elasticity"},
        },
        "the repair times": {"recovery": whole["recovery"]},
        PRICES: {"money": whole["money"] | {key: money.value(key) for key in prices.PRICES}},
        PEOPLE: {
            key: whole[key]
            for key in ("transit", "accessibility", "places", "connection", "lifeline")
        },
    }


def aspect_files(study: Study, aspect: str) -> dict[str, bytes]:
    """Return an aspect's files, as a run stores them."""
    files = access_files(study) | place_files(study) if aspect == PEOPLE else sampled_files(study)
    return {name: files[name] for name in _FILES.get(aspect, ()) if name in files}


@lru_cache(maxsize=16)
def aspects(study: Study) -> dict[str, str]:
    """Return a short hash of each aspect. No bridge's name, nor the study's, is in any."""
    return {
        aspect: digest(settings, aspect_files(study, aspect))[:8]
        for aspect, settings in aspect_settings(study).items()
    }
