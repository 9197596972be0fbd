"""The memory that a run will need, estimated before it starts."""

import os

import numpy as np

from riskcore._errors import InputError, Message, Setting
from riskcore.hazard.demands import intensities_for
from riskcore.hazard.neighbours import MOST_EXACT, NEIGHBOURS
from riskcore.inputs.load import Study
from riskcore.simulation.proposal import SAMPLED_CORRELATIONS
from riskcore.simulation.shortcuts import solved_network
from riskcore.simulation.solver import default_workers
from riskcore.study.network import assignment
from riskcore.study.schema import COSTLY_MEASURES

_LIMIT_VARIABLE, _DEFAULT_LIMIT_GB = "RISKCORE_MEMORY_GB", 8.0
_GB = 1024**3
_FIXED_GB = 0.8  # the libraries, the tables, and a chunk's candidates


def _parts_gb(study: Study, samples: int, workers: int | None, is_dense: bool) -> dict[str, float]:
    """Estimate the parts of a run's memory, each under the remedy that would lower it."""
    settings, bridges, zones = study.spec.simulation, len(study.assets), len(study.network.zones)
    assigned = assignment(solved_network(study), settings)
    solves = (workers or default_workers()) * 1.3 + 1
    structures = study.assets.structures
    demands = structures.fragility.demand_names
    fields = len(intensities_for(demands)) if study.hazard.rupture_sources else 0
    per_sample, per_pair = (5 + 4 * fields + 8 * len(demands)) * bridges + 200, 16 * solves
    exposed = study.assets.ground.exposed.values() if study.assets.ground else ()
    per_sample += 10 * sum(map(len, exposed))
    if "accessibility" in map(COSTLY_MEASURES.get, settings.measures):
        share = min((settings.costly_samples or samples) / max(samples, 1), 1)
        per_sample += round(4 * share * study.zones.people.size)
        solves, per_pair = 2 * solves, 8 * (12 * solves + len(study.zones.segments))
    sites = len(np.unique(study.assets.sites.lonlat, axis=0)) if exposed else bridges
    per_site = sites if is_dense or sites <= MOST_EXACT else 4 * NEIGHBOURS
    return {
        Message("Merge zones with ", Setting("network.max_zones"), ", or use fewer workers"): (
            assigned.bytes_per_solution * solves + per_pair * zones**2
        ) / _GB,
        "Keep fewer samples": samples * per_sample / _GB,
        Message("Keep fewer bridges, as with ", Setting("bridges.one_per_link")): (
            8 * fields * sites * per_site * (len(SAMPLED_CORRELATIONS) + 4) / _GB
            + 24 * sum(len(sites) ** 2 for sites in exposed) / _GB
        ),
    }  # fmt: skip


def check_memory(
    study: Study, samples: int, workers: int | None = None, *, is_dense: bool = False
) -> float:
    """Return the gigabytes that the run would need, or raise an error if that is over the limit.

    `is_dense` is for a stored run whose fields were drawn with no nearest neighbours.
    """
    try:
        limit = float(os.environ.get(_LIMIT_VARIABLE) or _DEFAULT_LIMIT_GB)
    except ValueError:
        raise InputError(
            f"{_LIMIT_VARIABLE} is not a number. Give gigabytes, such as 16."
        ) from None
    parts = _parts_gb(study, samples, workers, is_dense)
    if (total := _FIXED_GB + sum(parts.values())) > limit:
        raise InputError(
            Message(
                f"This run would need about {total:,.1f} GB of memory, and the limit is {limit:g}"
                " GB. ",
                max(parts, key=parts.__getitem__),
                f"; or, on a machine with more, set {_LIMIT_VARIABLE}.",
            )
        )
    return total
