"""The settings whose defaults depend on the size of the network."""

from riskcore.demand.thinning import with_fewer_pairs
from riskcore.inputs.load import Study
from riskcore.network.equilibrium import MOST_TABULATED
from riskcore.study.network import Network, assignment

USUAL_SOLVES = 3  # for each recovery
_TOLERANCE_PER_GAP, _LOOSEST = 300, 0.1  # a city's tolerance, unless given: 3% at the default gap
_FEWEST_PAIRS, _PAIRS_PER_ZONE = 15_000, 10


def _is_large(study: Study) -> bool:
    return assignment(study.network, study.spec.simulation).is_large


def tolerance_of(study: Study) -> float:
    """Return the share of its extra hours to which a damaged network is solved, or 0 for none."""
    settings = study.spec.simulation
    if settings.demand == "combined":
        return 0.0
    if settings.tolerance is not None:
        return settings.tolerance
    return min(_TOLERANCE_PER_GAP * settings.gap, _LOOSEST) if _is_large(study) else 0.0


def sampled_pairs(study: Study) -> int | None:
    """Return the number of pairs of zones that stand for the table of trips, or None for all."""
    zones = len(study.network.zones)
    count = max(_FEWEST_PAIRS, _PAIRS_PER_ZONE * zones)
    is_long = zones > MOST_TABULATED and len(study.network.trips) > 1.5 * count
    return count if is_long and tolerance_of(study) else None


def solved_network(study: Study) -> Network:
    """Return the network with the trips that a run solves."""
    count = sampled_pairs(study)
    return with_fewer_pairs(study.network, count) if count else study.network


def recovery_solves(study: Study) -> int:
    """Return the number of equilibria that each recovery's delay comes from."""
    return study.spec.recovery.solves or (1 if _is_large(study) else USUAL_SOLVES)
