"""Spread a plan's projects over the years, so that the risk falls as early as it can."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import eye_array, kron

from riskcore._arrays import Floats, Ints
from riskcore.inputs.options import PlanArray
from riskcore.retrofit.assessment import Assessment
from riskcore.retrofit.planner import Planner
from riskcore.retrofit.projects import Project, bundles, least_project, weighed

_MOST_ORDERED_EXACTLY = 9  # bridges
_UNEVEN = 1.5  # unless the study sets a limit, a year starts at most this many times the mean
_SLACK = 1 + 1e-12


@dataclass(frozen=True, eq=False)
class Year:
    """A year of a programme starts some projects, which leave some risk once they are open."""

    projects: Sequence[Project]  # the committed first, and then those that remove most risk
    so_far: Assessment  # of these and all the earlier ones

    @property
    def cost(self) -> float:
        return float(sum(project.cost for project in self.projects))

    @property
    def order(self) -> Ints:
        """This year's bridges, project by project."""
        return np.array([own for project in self.projects for own in project.assets], int)

    @property
    def built(self) -> PlanArray:
        """This year's retrofits alone."""
        return only(self.so_far.plan, self.order)

    @property
    def risk_left(self) -> float:
        """Return the risk that is left, as a share of today's."""
        return 1 - self.so_far.share_removed.value


def only(plan: PlanArray, bridges: Ints | Sequence[int]) -> PlanArray:
    """Return these bridges' part of a plan."""
    part = np.zeros_like(plan)
    part[bridges] = plan[bridges]
    return part


def schedule(
    planner: Planner,
    plan: PlanArray,
    budget: float,
    years: int,
    most_a_year: int | None = None,
    given: Ints | None = None,
) -> list[list[Project]]:
    """Return the projects that each year starts, with the least sum of the years' risks.

    Each year brings an equal part of the budget, and what is not spent carries over. Bridges that
    are committed come before any other.

    Args:
        planner: Gives the options, and the risk under any plan.
        plan: All that is built in the end.
        budget: All the money.
        years: Over which it is spread.
        most_a_year: The most projects that a year may start.
        given: The (bridges,) year of each, from 0, if that is settled already.
    """
    options, study = planner.options, planner.paired.run.study
    least, is_committed = least_project(options, budget), options.least_plan > 0
    groups = bundles(study, options, plan, least)
    money = max(budget, options.cost_of(plan * is_committed)) * np.arange(1, years) / years * _SLACK
    is_small = np.count_nonzero(plan * ~is_committed) <= _MOST_ORDERED_EXACTLY
    if given is None and years > 1 and is_small and not (least or most_a_year):
        given = _best_order(planner, plan, money)
    if given is not None:
        groups = [own[given[own] == year] for own in groups for year in np.unique(given[own])]
    projects = weighed(options, planner.search.risks, plan, groups)
    projects.sort(key=lambda own: (not is_committed[own.assets].any(), -round(own.worth, 12)))
    if given is not None:
        start = [given[project.assets[0]] for project in projects]
    else:
        first = np.array([is_committed[project.assets].any() for project in projects])
        start = _by_worth(projects, first, money, most_a_year)
    pairs = list(zip(projects, start, strict=True))
    return [[project for project, own in pairs if own == year] for year in range(years)]


def _best_order(planner: Planner, plan: PlanArray, money: Floats) -> Ints:
    """Give each of a few bridges its year, by dynamic programming over the plan's subsets."""
    options, year = planner.options, np.zeros(len(plan), int)
    committed, own_cost = np.flatnonzero(options.least_plan * plan), options.cost[:, 0].copy()
    own_cost[committed] = options.cost[committed, plan[committed]]
    committed = committed[np.argsort(own_cost[committed], kind="stable")]
    year[committed] = money.searchsorted(own_cost[committed].cumsum())
    waiting, free = year.max(), np.setdiff1d(np.flatnonzero(plan), committed)

    subsets = np.array(list(product((False, True), repeat=len(free))), bool)
    plans = [only(plan, np.r_[committed, free[subset]]) for subset in subsets]
    cost, risk = np.array(list(map(options.cost_of, plans))), planner.search.risks(plans)
    # Of equal risks take the cheaper, so that bridges that help only together are built together.
    risk = risk / max(risk.max(), 1e-300) + 1e-7 * cost / max(cost.max(), 1e-300)
    is_within = ~(subsets[None] & ~subsets[:, None]).any(axis=2)  # [a, b]: b is part of a
    totals = [np.zeros(len(plans))]
    for limit in money[waiting:]:
        earlier = np.where(is_within, totals[-1], np.inf).min(axis=1)
        totals.append(np.where(cost <= limit, risk + earlier, np.inf))
    chosen, year[free] = len(plans) - 1, len(money)
    for total in totals[:0:-1]:
        chosen = int(np.where(is_within[chosen], total, np.inf).argmin())
        year[free] -= subsets[chosen]
    return year


def _by_worth(
    projects: Sequence[Project], is_first: Floats, money: Floats, most: int | None
) -> list[int]:
    """Give each project its year by an integer programme, as if their worths added up.

    Its variables say whether each project has started by each year but the last.
    """
    count, steps = len(projects), len(money)
    if not (count and steps):
        return [0] * count
    cost, worth = np.array([project[1:] for project in projects]).T
    worth = worth / max(worth.sum(), 1e-300) + 1e-4 + steps * is_first
    even = count / (steps + 1)
    most = max(most or math.ceil(_UNEVEN * even), math.ceil(even))
    years, scale = eye_array(steps), max(cost.sum(), 1e-300)
    rise = kron(years - eye_array(steps, k=-1), eye_array(count))
    started = np.zeros(steps)
    started[-1] = count - most  # so that the last year keeps within the limit too
    rules = [
        LinearConstraint(rise, 0, 1),
        LinearConstraint(kron(years, [cost / scale * 1e6]), ub=money / scale * 1e6),
        LinearConstraint(kron(years, np.ones((1, count))) @ rise, ub=most),
        LinearConstraint(kron(years, np.ones((1, count))), lb=started),
    ]
    settings = {"mip_rel_gap": 0.002, "node_limit": 200}
    for kept in (rules, rules[:-1]):  # a plan that is over its budget may leave too much to last
        found = milp(
            -np.tile(worth, steps), constraints=kept, integrality=1, bounds=(0, 1), options=settings
        )
        if found.x is not None:
            break
    return (steps - found.x.round().reshape(steps, count).sum(axis=0)).astype(int).tolist()
