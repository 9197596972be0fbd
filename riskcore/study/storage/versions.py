"""This module lists what a study's results rest on beyond its own files and keys."""

from typing import Any

from riskcore.hazard.demands import DERIVED_DEMANDS
from riskcore.study.load import Study
from riskcore.study.schema.impacts import MONEY_PLACEHOLDERS

# Raise one with any change to its results, so that no run mixes the two. Ground-motion models,
# sources, mechanisms and derived demands carry their own. Format 1 had every model at version 1.
_VERSIONS = {"spatial correlation": 1, "component curves": 1, "equilibrium": 1}
ANALYSIS_VERSIONS = {
    "connections": 1,
    "congested": 1,
    "accessibility": 1,
    "recovery": 1,
    "places": 2,
}


def model_versions(study: Study) -> dict[str, int]:
    """Return the version of each model that the study's samples and equilibria depend on."""
    hazard, fragility = study.hazard, study.bridges.fragility
    versions = _VERSIONS | {"road service": _service_version(study)}
    for source in hazard.sources:
        versions[f"source {type(source).__name__}"] = source.version
        versions |= {f"ground motion {m.name}": m.version for m in hazard.models_of(source)}
    for mechanism in fragility.mechanisms:
        versions[f"mechanism {mechanism.name}"] = mechanism.version
        if derived := (DERIVED_DEMANDS | study.bridges.demands).get(mechanism.demand):
            versions[f"demand {mechanism.demand}"] = derived.version
    return dict(sorted(versions.items()))


def _service_version(study: Study) -> int:
    """Return 2 for the studies that version 1 got wrong, and 1 for the rest, whose runs stay valid.

    It took a capacity within 0.0001 of whole for a speed limit, and ignored no_detour on a bridge
    with component curves.
    """
    fragility = study.bridges.fragility
    nearly_whole = (fragility.capacity_left > 1 - 1e-4) & (fragility.capacity_left < 1)
    tabulated = (fragility.shaking.table_of >= 0) & ~study.bridges.is_transit
    return 2 if nearly_whole.any() or (fragility.no_detour & tabulated).any() else 1


def implied_values(study: Study) -> dict[str, Any]:
    """Return the value that each key takes where study.toml can only leave it unset."""
    spec, sliders = study.spec, study.what_if()
    return {
        "fragility.intensity": spec.fragility.intensity_name,
        "fragility.capacity_left": list(study.default_capacity),
        "sliders.fragility_scale": sliders.fragility_scale,
        "sliders.retrofit_factor": sliders.retrofit_factor,
        **{f"money.{key}": spec.money.value(key) for key in MONEY_PLACEHOLDERS},
    }
