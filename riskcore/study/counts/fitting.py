"""This module gives a study with no trip table a demand that is fitted to its counts."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from riskcore._arrays import Bools
from riskcore._caching import shared
from riskcore._errors import InputError, Message, counted
from riskcore.network.count_fit import fit_demand
from riskcore.readers.guard import reading
from riskcore.study.counts.gateways import with_gateways
from riskcore.study.counts.gathering import Counts, gather_counts
from riskcore.study.network.aggregation import aggregate
from riskcore.study.network.demand import MADE_UP
from riskcore.study.network.tables import Network
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec

FEWEST_SITES = 10
_MOST_ZONES, _MOST_COUNTS = 400, 2000  # the fit holds every pair's route, and a square of counts
_NEVER_MIN = 1e6  # the time of a road that traffic is kept off


def fitted_network(made_up: Network, counts: Counts, is_used: Bools, spec: StudySpec) -> Network:
    """Return the network with its trips fitted to the marked counts, and merged as the study asks.

    The other counts take no part at all.
    """
    whole, rows = made_up.unaggregated or made_up, np.flatnonzero(is_used)
    total = spec.network.gravity.total_trips
    whole = with_gateways(whole, spec.network.gravity.decay_min)
    rows = rows[:: -(-len(rows) // _MOST_COUNTS)]
    is_barred = whole.links["unassigned"].to_numpy(bool)[whole.row_of_link]
    roads = whole.roads
    # The counts of one site are mostly one measurement, so together they weigh as one.
    site = counts.site[rows]
    demand = fit_demand(
        replace(roads, free_flow_min=np.where(is_barred, _NEVER_MIN, roads.free_flow_min)),
        whole.demand,
        counts.counters[rows],
        counts.vph[rows],
        counts.confidence[rows] / np.bincount(site)[site],
        total=total,
    )
    trips = whole.trips.assign(trips=[float(f"{each:.4g}") for each in demand.trips])
    fitted = aggregate(replace(whole, trips=trips), spec.network, Remarks())
    return replace(fitted, unfitted=made_up)


def _key(
    spec: StudySpec, folder: Path, roads: tuple[Network | None, Remarks]
) -> tuple[object, ...]:
    bridges = spec.bridges.model_dump_json(exclude={"names"})
    return roads[0], folder, spec.network.model_dump_json(), bridges


@shared(key=_key, keep=2)
def with_counts(
    spec: StudySpec, folder: Path, roads: tuple[Network | None, Remarks]
) -> tuple[Network | None, Remarks]:
    """Check the study's counts and, if its demand is made up, fit that to them.

    Args:
        spec: The study, of which [network] and [bridges] are used.
        folder: The folder that its files are named from.
        roads: What `load_roads` gave, which is not changed.

    Returns:
        The same, with the fitted demand, and with what there is to say of the counts.
    """
    network, before = roads
    may_fit = spec.network.fit_to_counts and not spec.network.demand
    if network is None or not (may_fit or spec.network.counts):
        return roads
    said = Remarks([*before.problems], [*before.warnings], [*before.notes], dict(before.tables))
    try:
        with reading(spec.network.counts or spec.bridges.file or "The counts"):
            counts = gather_counts(spec, folder, network, said)
    except InputError as error:
        said.problems += error.problems
        return network, said
    if counts is None:
        return network, said
    said.notes += counts.notes
    if not may_fit:
        return network, said
    if why := _why_not(network, counts):
        (said.warn if spec.network.counts else said.note)(
            f"The demand was not fitted to the counts in {counts.source}: {why}"
        )
        return network, said
    fitted = fitted_network(network, counts, np.ones(len(counts), bool), spec)
    outside = (
        f" and {counted(len(fitted.gateways), 'way')} out of the area" if fitted.gateways else ""
    )
    estimated = Message(
        f"The demand is synthetic: {fitted.demand.trips.sum():,.0f} trips an hour, made up between"
        f" {counted(len(network.zones), 'zone')}{outside}, and fitted to"
        f" {counted(len(counts), 'count')} in"
        f" {counts.source}. It is an estimate, and no survey. See how well it predicts counts under"
        " Demand, on Network.",
        gist=MADE_UP,
    )
    said.warnings = [estimated if getattr(w, "gist", "") == MADE_UP else w for w in said.warnings]
    return fitted, said


def _why_not(network: Network, counts: Counts) -> str:
    if (sites := counts.site_count if len(counts) else 0) < FEWEST_SITES:
        return f"they are at {counted(sites, 'site')}, and a fit needs {FEWEST_SITES}."
    if (zones := len((network.unaggregated or network).zones)) > _MOST_ZONES:
        return f"it has {zones:,} zones, and a fit takes {_MOST_ZONES}. Give fewer."
    return ""
