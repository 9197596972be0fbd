"""The order of repair that restores hospitals and traffic soonest, beside the busiest first."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskcore._arrays import Bools, Ints
from riskcore.fragility.curves import CLOSING_STATE, DAMAGE_STATES
from riskcore.inputs.off_network import daily_harm
from riskcore.results.event import EventDamage
from riskcore.retrofit.projects import on_one_stretch
from riskcore.scenario.sequencing import Order, Sequencer
from riskcore.scenario.stakes import stakes
from riskcore.simulation.analyses import analysis_of
from riskcore.simulation.progress import Progress
from riskcore.simulation.traffic import traffic_of

BEST, BUSIEST = "This order", "Busiest first"
_WORK, _MOST_SOLVES = 1.5e9, 1500  # days solved times links, zones and periods


@dataclass(frozen=True, eq=False)
class RepairOrder:
    """Which crew repairs what, and when.

    Attributes:
        jobs: A row for each in order: `bridge_id`, `name`, `damage`, whether that `is_reported`,
            the `crew`, which is 0 where the days were given, and the `start` and `finish` days.
        courses: For each `order` and from each `day`: the `hours` that a day's traffic loses, and
            the `people` cut off from a hospital.
    """

    jobs: pd.DataFrame
    courses: pd.DataFrame

    @property
    def totals(self) -> pd.DataFrame:
        """The vehicle-`hours` lost and the `people`-days cut off, by order."""
        lasts = -self.courses.groupby("order")["day"].diff(-1).fillna(0)
        lost = self.courses[["hours", "people"]].mul(lasts, axis=0)
        return lost.groupby(self.courses["order"]).sum()


def _states(damage: EventDamage) -> tuple[Ints, Bools]:
    """Return the states to repair, and which are reported.

    Of the assets that nobody has seen, as many of the likeliest count as are expected to be closed.
    """
    chances, known = np.nan_to_num(damage.chances), damage.event.known
    is_reported = known.is_reported if known else np.zeros(len(chances), bool)
    closes = chances[:, CLOSING_STATE:].sum(axis=1) * ~is_reported
    is_bad, is_bridge = np.zeros(len(closes), bool), damage.study.assets.is_structure
    for own in (closes * is_bridge, closes * ~is_bridge):
        is_bad[np.argsort(-own)[: round(own.sum())]] = True
    state = np.where(is_bad, CLOSING_STATE + chances[:, CLOSING_STATE:].argmax(axis=1), 0)
    if known:
        state = np.where(known.state, known.state, np.where(known.closed, CLOSING_STATE, state))
    return state, is_reported


class _Losses:
    """What a day loses while some repairs are not done: its vehicle-hours, and people cut off."""

    def __init__(self, damage: EventDamage, level: Ints, progress: Progress) -> None:
        study, known = damage.study, damage.event.known
        self._study, self._level, self._progress = study, level, progress
        self._traffic = traffic_of(study).closing(known.closed) if known else traffic_of(study)
        is_closed = (
            damage.earthquakes.fragility.state[np.arange(len(level)), level] >= CLOSING_STATE
        )
        is_closed |= known.closed if known else False
        self._off_network = daily_harm(study.assets, study.spec).hours_a_day * is_closed
        on_roads = self._traffic.bridge_harm[np.arange(len(level)), level]
        self.matters = on_roads + self._off_network > 0
        self._solved: dict[bytes, tuple[float, float]] = {}

    def of(self, undone: Ints) -> tuple[float, float]:
        study, traffic, damage = self._study, self._traffic, np.zeros_like(self._level)
        damage[undone] = self._level[undone]
        (inputs,) = traffic.inputs(damage[None])
        if (key := inputs.tobytes()) not in self._solved:
            hours, people = traffic.solve_day(inputs)[0].hours, 0.0
            if study.places:
                cut_off = analysis_of(study, "places").solve(inputs)["people_cut_off"]
                people = float(np.ravel(cut_off)[study.places.leading_kind])
            self._solved[key] = float(hours), people
            self._progress.reach(min(len(self._solved), self._progress.total - 1))
        hours, people = self._solved[key]
        return hours + float(self._off_network[undone].sum()), people


def repair_order(damage: EventDamage, crews: int, progress: Progress) -> RepairOrder:
    """Order the repairs. A person cut off for a day counts as much as a trip with no route."""
    study, fragility, known = damage.study, damage.earthquakes.fragility, damage.event.known
    state, is_reported = _states(damage)
    level = (fragility.state < state[:, None]).sum(axis=1).clip(max=fragility.state.shape[1] - 1)
    losses = _Losses(damage, level.astype(np.uint8), progress)
    # Repairs that open nothing come last, and need no solve.
    assets = np.flatnonzero(state)[np.argsort(~losses.matters[state > 0], kind="stable")]
    given = known.days[assets] if known else np.full(len(assets), np.nan)
    days = np.where(given >= 0, given, fragility.expected_days[assets, level[assets]])
    count, penalty_h = int(losses.matters[assets].sum()), study.spec.simulation.lost_trip_penalty_h

    def loss(undone: frozenset[int]) -> float:
        hours, people = losses.of(assets[sorted(undone)])
        return hours + penalty_h * people

    search = Sequencer(days[:count], given[:count] >= 0, crews, loss)
    size = study.network.roads.link_count * len(study.network.zones) * len(study.network.periods)
    most = int(np.clip(_WORK / size, 2 * count, _MOST_SOLVES))
    progress.begin("Ordering the repairs", 0, min(most + 2 * count, 2 ** min(count, 20)) + 1)
    traffic = stakes(study.assets, study, is_solved=True)["daily_traffic"].fillna(0).to_numpy()
    busiest = tuple(sorted(search.jobs, key=lambda job: -traffic[assets[job]]))
    stretch = on_one_stretch(study, assets[list(busiest)])
    chains = [tuple(np.array(busiest)[stretch == own].tolist()) for own in pd.unique(stretch)]
    orders = {BEST: search.best(busiest, chains, most), BUSIEST: busiest}

    whole = Sequencer(days, given >= 0, crews, loss)
    order: Order = (*orders[BEST], *(job for job in whole.jobs if job >= count))
    timeline, listed = whole.timeline(order), [*order, *np.flatnonzero(given >= 0)]
    words = np.array(DAMAGE_STATES, object)[state]
    words[known.closed & (known.state == 0) if known else []] = "closed"
    jobs = pd.DataFrame(
        {
            "bridge_id": np.array(study.assets.ids, object)[assets],
            "name": np.array(study.assets.labels, object)[assets],
            "damage": words[assets],
            "is_reported": is_reported[assets],
            "crew": timeline.crew + 1,
            "start": timeline.start,
            "finish": timeline.finish,
        }
    )
    courses = list[tuple[str, float, float, float]]()
    for name, own in orders.items():
        steps = list(search.timeline(own).steps())
        courses += [(name, start, *losses.of(assets[sorted(undone)])) for start, _, undone in steps]
        courses.append((name, steps[-1][1] if steps else 0.0, 0.0, 0.0))
    return RepairOrder(
        jobs.iloc[listed].reset_index(drop=True),
        pd.DataFrame(courses, columns=["order", "day", "hours", "people"]),
    )
