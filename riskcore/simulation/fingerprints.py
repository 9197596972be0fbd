"""Whether two studies may share their samples, solves or results.

A fingerprint covers every resolved default and the models' versions. So it may change from one
version of Riskcore to the next, and two that differ are only compared when both are made afresh.
"""

import hashlib
import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from riskcore.hazard.demands import DERIVED_DEMANDS
from riskcore.inputs.ground.model import PRICE_KEYS, TIME_KEYS, of_keys, sampled_keys
from riskcore.inputs.load import Study
from riskcore.matching.served import LINK_COLUMNS
from riskcore.simulation.shortcuts import USUAL_SOLVES, recovery_solves
from riskcore.simulation.snapshot import (
    access_files,
    district_files,
    place_files,
    resolved_document,
    sampled_files,
)
from riskcore.study.alternatives import Question
from riskcore.study.schema.money import PRICES

# Raise one with any change to its results, so that no run mixes the two. Ground-motion models,
# sources, mechanisms and derived demands carry their own.
_VERSIONS = {"spatial correlation": 1, "component curves": 1, "equilibrium": 1, "day": 1}
ANALYSIS_VERSIONS = {
    "connections": 1,
    "congested": 1,
    "accessibility": 1,
    "recovery": 1,
    "day": 1,
    "places": 2,
}


def model_versions(study: Study) -> dict[str, int]:
    """Return the version of each model that the study's samples and equilibria depend on."""
    hazard, fragility = study.hazard, study.assets.fragility
    versions = dict(_VERSIONS)
    if study.spec.simulation.demand == "combined":
        versions["changing destinations"] = 2
    for source in hazard.sources:
        versions[f"source {type(source).__name__}"] = source.version
        versions |= {f"ground motion {m.name}": m.version for m in hazard.models_of(source)}
    for mechanism in fragility.mechanisms:
        versions[f"mechanism {mechanism.name}"] = mechanism.version
        if derived := (DERIVED_DEMANDS | study.assets.demands).get(mechanism.demand):
            versions[f"demand {mechanism.demand}"] = derived.version
    return dict(sorted(versions.items()))


def implied_values(study: Study) -> dict[str, Any]:
    """Return the value that each key takes where study.toml can only leave it unset."""
    spec, sliders = study.spec, study.what_if()
    return {
        "fragility.intensity": spec.fragility.intensity_name,
        "fragility.capacity_left": list(study.default_capacity),
        "sliders.fragility_scale": sliders.fragility_scale,
        "sliders.retrofit_factor": sliders.retrofit_factor,
        **{f"money.{key}": spec.money.value(key) for key in PRICES},
    }


# Keys that a run's samples and their equilibria do not depend on.
_ASIDE = (
    "format",
    "encoding",
    "name",
    "description",
    "illustrative",
    "retrofit",
    "case",
    "shakemap",
    "official_curve",
    "download",
    "meant",
)
# Names change no result, counts act through the demand's file, and gateways through the people.
_ASIDE_WITHIN = {"bridges": ("names",), "network": ("fit_to_counts", "gateways")}
_FOR_ANALYSES = (
    "connection",
    "transit",
    "accessibility",
    "money",
    "recovery",
    "places",
    "lifeline",
    "districts",
)
_UNUSED_BY_DEMAND = {
    "elastic": ("demand_gap", "decay_per_min"),
    "fixed": ("demand_gap", "decay_per_min", "elasticity"),
    "combined": ("elasticity",),
}
HOW_MUCH = ("samples", "seed", "measures", "costly_samples", "then", "error_pct", "error_period")


def digest(document: Any, files: Mapping[str, bytes] | None = None) -> str:
    """Return the SHA-256 of a JSON document and some files."""
    parts = [json.dumps(document, sort_keys=True).encode(), *(files or {}).values()]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def _of_ground(study: Study, keys: tuple[str, ...]) -> list[Any]:
    ground = resolved_document(study).get("ground_failure")
    return of_keys(ground, keys) if ground else []


def _sampled(study: Study) -> dict[str, Any]:
    whole = resolved_document(study)
    document = {key: value for key, value in whole.items() if key not in _ASIDE + _FOR_ANALYSES}
    unused = _UNUSED_BY_DEMAND[study.spec.simulation.demand]
    settings = {k: v for k, v in whole["simulation"].items() if k not in HOW_MUCH + unused}
    in_use = study.assets.alternatives[Question("fragility")]
    fitted = {k: v for k, v in whole["fragility"]["calibrated"].items() if k in in_use}
    document["fragility"] = whole["fragility"] | {"calibrated": fitted}
    for table, keys in _ASIDE_WITHIN.items():
        document[table] = {key: x for key, x in whole[table].items() if key not in keys}
    document |= {"simulation": settings, "models": model_versions(study)}
    repairs = {key: value for key, value in whole["recovery"].items() if key != "solves"}
    if ground := whole.get("ground_failure"):
        document["ground_failure"] = sampled_keys(ground)
        repairs["ground_failure"] = of_keys(ground, TIME_KEYS)
    return document | ({"recovery": repairs} if study.spec.recovery.day else {})


@lru_cache(maxsize=16)
def fingerprint(study: Study) -> str:
    """Return a hash that two studies share exactly when the one's samples serve the other."""
    return digest(_sampled(study), sampled_files(study))


@lru_cache(maxsize=16)
def shaking_fingerprint(study: Study) -> str:
    """Return a hash that two studies share if only their bridges' curves, or their day, differ."""
    bridges, document = study.assets, _sampled(study)
    placing = ["bridge_id", "lon", "lat", "vs30", "z1_km", "z2p5_km", *LINK_COLUMNS]
    own = {
        "bridges.csv": bridges.table.reindex(columns=placing).to_csv().encode(),
        "structures.csv": b"",
    }
    document["fragility"] = [
        [mechanism.name for mechanism in bridges.fragility.mechanisms],
        bridges.fragility.demand_names,
        bridges.fragility.has_event_factor,
    ]
    if ground := document.get("ground_failure"):
        document["ground_failure"] = ground["range_km"], ground["geospatial_model"]
    return digest(document | {"recovery": None}, sampled_files(study) | own)


@lru_cache(maxsize=16)
def analysis_keys(study: Study) -> dict[str, str]:
    """Return, for each analysis beyond the traffic's, a name that changes with its settings."""
    whole, recovery = resolved_document(study), study.spec.recovery
    choice = {k: v for k, v in whole["accessibility"].items() if k != "calibrated"}
    ends = [(connection["from"], connection["to"]) for connection in whole["connection"]]
    settings = {
        "connections": ends,
        "congested": ends,
        "day": [],
        "places": whole["places"],
        "accessibility": [choice, whole["transit"], study.spec.simulation.demand_gap],
        "recovery": [
            recovery.mean_days,
            recovery.sd_days,
            *["by length"] * recovery.scales_by_length,
            *{recovery_solves(study)} - {USUAL_SOLVES},
            *_of_ground(study, TIME_KEYS),
        ],
    }
    people = {name: x for name, x in access_files(study).items() if name == "zones.csv"}
    files = {"accessibility": access_files(study), "places": place_files(study) | people}
    for name in files if study.network.gateways else ():
        settings[name] = [settings[name], study.network.gateways]
    return {
        name: f"{name}-{digest([ANALYSIS_VERSIONS[name], own], files.get(name))[:10]}"
        for name, own in settings.items()
    }


@lru_cache(maxsize=16)
def results_fingerprint(study: Study) -> str:
    """Return a hash that two studies share if they make the same results of one run."""
    spec = study.spec
    names = [*(connection.name for connection in spec.connection), *study.assets.names]
    wanted = [
        spec.simulation.measures,
        spec.simulation.costly_samples,
        spec.accessibility.calibrated,
    ]
    prices = [spec.money.whole(), spec.retrofit.currency, *_of_ground(study, PRICE_KEYS)]
    routes = resolved_document(study)["lifeline"]
    settings = [fingerprint(study), analysis_keys(study), prices, names, wanted, routes]
    return digest(settings, district_files(study))
