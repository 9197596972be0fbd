"""A plan's retrofits, gathered into projects that are each built and appraised as one."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, triu
from scipy.spatial import KDTree

from riskcore._arrays import Bools, Floats, Ints
from riskcore._caching import shared
from riskcore._geo import group_tied
from riskcore.inputs.load import Study
from riskcore.inputs.options import Options, PlanArray
from riskcore.study.network import Network
from riskcore.study.schema.money import DOLLARS

Unfit = Callable[[PlanArray], Bools]  # marks the bridges of a plan that cannot be built so
Risks = Callable[[Iterable[PlanArray]], Floats]  # gives the risk that each plan leaves

_USUAL_LEAST, _LEAST_SHARE = 500_000.0, 0.02  # dollars, and at most this share of the budget
_LARGEST_BUNDLE = 10  # times the least project
_FARTHER = 5  # times bundle_km: how far a job that is too small looks for company


class Project(NamedTuple):
    """Retrofits that are built together."""

    assets: Ints  # bridges before roads, and the dearest first
    cost: float
    worth: float  # the risk that it removes by the search's estimate, which only serves to order it


def project_name(options: Options, project: Project) -> str:
    """Name a project after its first asset."""
    first, others = options.bridges.labels[project.assets[0]], len(project.assets) - 1
    return f"{first}, and {others:,} more" if others else first


def least_project(options: Options, budget: float) -> float:
    """Return the least size of a project. Unless given, a study with its own options has none."""
    spec = options.spec
    if spec.least_project is not None:
        return spec.least_project
    is_default = options.published.any() and spec.currency.strip().upper() in DOLLARS
    return min(_USUAL_LEAST, _LEAST_SHARE * budget) if is_default else 0.0


def _stretches(network: Network) -> Ints:
    """Number the links by their stretch of road, along which nobody can join or leave."""
    roads = network.roads
    ends = np.unique([np.r_[roads.tail, roads.head], np.r_[roads.head, roads.tail]], axis=1)
    is_passed = np.bincount(ends[0], minlength=roads.node_count) == 2
    is_passed[network.zones] = False
    link = np.arange(roads.link_count)
    pairs = [
        np.array([link, roads.link_count + node])[:, is_passed[node]]
        for node in (roads.tail, roads.head)
    ]
    return group_tied(roads.link_count + roads.node_count, np.hstack(pairs))[link]


class _Layout(NamedTuple):
    """Where a study's assets stand. Arrays are by asset."""

    km: Floats
    road: Ints  # the same for those on roads of one name
    owner: Ints  # -1 if unknown
    stretches: csr_array  # (assets, stretches)


@shared(key=lambda study: (study.network, study.assets), keep=4)
def _layout(study: Study) -> _Layout:
    assets, network = study.assets, study.network
    names = pd.Series(network.links["name"].to_numpy()[network.row_of_link[assets.served]])
    named = names.groupby(assets.serving).max().reindex(range(len(assets)), fill_value="")
    route, stretch = assets.table["route"].to_numpy(), _stretches(network)
    cells = np.ones(len(assets.served)), (assets.serving, stretch[assets.served])
    return _Layout(
        network.frame.to_km(assets.lonlat),
        pd.factorize(named.where(named != "", route))[0],
        pd.factorize(assets.table["owner"].replace("", None))[0],
        csr_array(cells, (len(assets), stretch.max() + 1)),
    )


def on_one_stretch(study: Study, assets: Ints) -> Ints:
    """Number some assets, alike for those that share a stretch of road."""
    on = _layout(study).stretches[assets]
    return (
        group_tied(len(assets), np.array(triu(on @ on.T, 1).nonzero())) if len(assets) else assets
    )


def bundles(study: Study, options: Options, plan: PlanArray, least: float) -> list[Ints]:
    """Gather a plan's assets, each bundle in the order of a `Project`.

    Those on one stretch of road help only together, and always make one. Then neighbours on a road
    join, the nearest first, up to ten times the least size. Last, a bundle that is still too small
    joins its nearest on any road. Bundling never mixes owners.
    """
    layout, chosen, reach_km = _layout(study), np.flatnonzero(plan), options.spec.bundle_km
    if not len(chosen):
        return []
    cost, label = options.cost[chosen, plan[chosen]], on_one_stretch(study, chosen)
    size, km, owner = np.bincount(label, cost), layout.km[chosen], layout.owner[chosen].copy()
    if least and reach_km:
        pairs = KDTree(km).query_pairs(_FARTHER * reach_km, output_type="ndarray")
        apart = np.linalg.norm(km[pairs[:, 0]] - km[pairs[:, 1]], axis=1)
        pairs, apart = pairs[order := np.lexsort((*pairs.T, apart))], apart[order]
        is_along = (apart <= reach_km) & np.equal(*layout.road[chosen][pairs.T])
        owners = np.full(len(size), -1)
        np.maximum.at(owners, label, owner)

        def join(candidates: Ints, may_join: Callable[[float, float], bool]) -> None:
            for pair in candidates:
                one, other = label[pair]
                is_mixed = min(owners[one], owners[other]) >= 0 and owners[one] != owners[other]
                if one != other and not is_mixed and may_join(size[one], size[other]):
                    label[label == other] = one
                    size[one], owners[one] = size[one] + size[other], owners[[one, other]].max()

        join(pairs[is_along], lambda one, other: one + other <= _LARGEST_BUNDLE * least)
        has_small = (size[label[pairs]] < least).any(axis=1)
        join(pairs[has_small], lambda one, other: min(one, other) < least)
    order = np.lexsort((-cost, ~study.assets.is_structure[chosen]))
    return [chosen[order[label[order] == own]] for own in pd.unique(label[order])]


def weighed(options: Options, risks: Risks, plan: PlanArray, groups: list[Ints]) -> list[Project]:
    """Make projects of groups. Each is worth the mean of what it removes first and last."""
    plans = [np.where(options.least_plan, plan, 0), plan]
    worth = np.zeros(len(groups))
    for base, other in (plans, plans[::-1]):
        changed = (np.where(np.isin(np.arange(len(plan)), own), other, base) for own in groups)
        start, *ends = risks([base, *changed])
        worth += np.abs(start - np.array(ends)) / 2
    return [
        Project(own, float(options.cost[own, plan[own]].sum()), float(value))
        for own, value in zip(groups, worth, strict=True)
    ]


def unfit_for(
    study: Study, options: Options, risks: Risks, budget: float, most: int | None
) -> Unfit | None:
    """Return the rule against projects that are too small or too many, or None if none can be."""
    least, is_committed = least_project(options, budget), options.least_plan > 0

    def unfit(plan: PlanArray) -> Bools:
        groups, found = bundles(study, options, plan, least), np.zeros(len(plan), bool)
        free = [own for own in groups if not is_committed[own].any()]
        is_small = [options.cost[own, plan[own]].sum() < least for own in free]
        dropped = [own for own, small in zip(free, is_small, strict=True) if small]
        if most and (extra := len(groups) - len(dropped) - most) > 0:
            kept = [own for own, small in zip(free, is_small, strict=True) if not small]
            by_worth = sorted(weighed(options, risks, plan, kept), key=lambda own: own.worth)
            dropped += [project.assets for project in by_worth[:extra]]
        for own in dropped:
            found[own] = True
        return found

    return unfit if least or most else None
