"""This module finds a bridge's loss of function and repair time from its components.

It follows Gehl and D'Ayala.

Given the factor that they share, components are independent. So their maximum (or sum)
is found once for each node of a quadrature over that factor, with no junction tree.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtr

from riskcore._arrays import Bools, Floats
from riskcore.fragility.combining import Maximum, Sum
from riskcore.fragility.mechanism import Tabulated
from riskcore.fragility.service import Service

Rule = Literal["max", "sum"]
Interval = tuple[float, float]

# Levels of loss, in per cent: none, then speed limits, then lane closures, which outrank them.
SPEED_CUT = np.array([0, 10, 20, 30, 40, 50, 0, 0, 0, 0])
LANES_CLOSED = np.array([0, 0, 0, 0, 0, 0, 25, 50, 75, 100])
LOSS_NAMES = tuple(
    "Closed"
    if lanes == 100
    else f"{lanes}% of lanes closed"
    if lanes
    else f"Speed cut {speed}%"
    if speed
    else "No loss"
    for speed, lanes in zip(SPEED_CUT, LANES_CLOSED, strict=True)
)
_STATE_OF_LOSS = np.array([0, 1, 1, 1, 1, 1, 2, 3, 3, 4])
# A repair time is rounded up to one of these; the last stands for anything longer.
DAYS: dict[Rule, Floats] = {
    "max": np.array([0, 1, 2, 3, 5, 7, 10, 14, 21, 30, 45, 60, 90, 120, 135, 180, 240, 365.0]),
    "sum": np.arange(0, 366, 5.0),
}
TABLE_G = np.geomspace(0.005, 10, 56)

_REACH = 7.5  # of the quadrature, in standard deviations
_SHARP = 0.2  # a component that switches within this much of the factor gets panels of its own
_GAUSS = np.polynomial.legendre.leggauss(6)
_IMPOSSIBLE = 1e-11  # rounding would show in the posteriors of anything rarer


@dataclass(frozen=True)
class ComponentState:
    """This is one damage state of a component: its curve, and what it costs in time and service.

    Each interval is one expert's opinion. All weigh alike, and each is spread evenly.
    """

    median_g: float
    beta: float
    repair_days: Sequence[Interval]
    speed_cut_pct: Sequence[Interval] = ()
    lanes_closed_pct: Sequence[Interval] = ()


@dataclass(frozen=True)
class Component:
    """A component is a part of a bridge, such as a pier, with damage states of its own."""

    name: str
    coefficient: float  # Dunnett and Sobel's r: its correlation with the shared factor (Eq. 1)
    states: tuple[ComponentState, ...]  # mildest first


def pool(opinions: Sequence[Interval], edges: Floats) -> Floats:
    """Count the opinions in each of the (edges + 1,) bins. A bin includes its upper edge."""
    below = np.zeros(len(edges))
    for low, high in opinions:
        below += np.clip((edges - low) / (high - low), 0, 1) if high > low else edges >= low
    return np.diff(below, prepend=0, append=len(opinions))


def loss_chances(state: ComponentState) -> Floats:
    """Return the (levels,) chances of each loss. Each opinion goes to the nearest level.

    With no opinion there is no loss.
    """
    chances = np.zeros(len(LOSS_NAMES))
    for opinions, percent in (
        (state.speed_cut_pct, SPEED_CUT),
        (state.lanes_closed_pct, LANES_CLOSED),
    ):
        levels = np.append(0, np.flatnonzero(percent))
        chances[levels] += pool(opinions, (percent[levels[:-1]] + percent[levels[1:]]) / 2)
    return chances / chances.sum() if chances.any() else np.eye(len(chances))[0]


def fit_coefficients(correlation: Floats) -> tuple[Floats, float]:
    """Fit the r whose products best match the matrix off its diagonal (Eq. 2).

    Returns them, and the largest misfit.
    """
    from scipy.optimize import least_squares

    i, j = np.triu_indices(len(correlation), 1)
    values, vectors = np.linalg.eigh(correlation)
    start = np.clip(
        vectors[:, -1] * np.sqrt(values[-1]) * np.sign(vectors[:, -1].sum() or 1), -0.99, 0.99
    )
    solution = least_squares(
        lambda r: r[i] * r[j] - correlation[i, j], start, bounds=(-1, 1), xtol=1e-14, gtol=1e-14
    )
    return solution.x, float(np.abs(solution.fun).max())


@dataclass(frozen=True, eq=False)
class BridgeModel:
    """This models a bridge as correlated components, whose losses combine by `rule`."""

    components: tuple[Component, ...]
    rule: Rule = "max"

    @property
    def days(self) -> Floats:
        return DAYS[self.rule]

    @cached_property
    def _combined(self) -> Maximum | Sum:
        outcomes = [
            (
                np.array([loss_chances(state) for state in each.states]),
                np.array(
                    [pool(s.repair_days, self.days[:-1]) / len(s.repair_days) for s in each.states]
                ),
            )
            for each in self.components
        ]
        if self.rule == "max":
            return Maximum(outcomes)
        lanes, speed = (np.minimum(np.add.outer(p, p), p.max()) for p in (LANES_CLOSED, SPEED_CUT))
        return Sum(outcomes, np.where(lanes > 0, 5 + lanes // 25, speed // 10))

    def _conditional(self, intensity_g: float) -> tuple[Floats, list[Floats]]:
        """Return the nodes' weights, and each component's (states + 1, nodes) chances (Eq. 3)."""
        margins = [
            np.minimum.accumulate([np.log(intensity_g / s.median_g) / s.beta for s in each.states])
            for each in self.components
        ]
        r = np.array([each.coefficient for each in self.components])
        independent = np.maximum(np.sqrt(1 - r**2), 1e-12)
        width = independent / np.maximum(np.abs(r), 1e-12)
        panel = min(1.5, 1.6 * width[width >= _SHARP].min(initial=1))
        edges = [np.linspace(-_REACH, _REACH, int(2 * _REACH / panel) + 1)]
        for i in np.flatnonzero(width < _SHARP):
            edges.append(
                np.add.outer(-margins[i] / r[i], width[i] * np.array([-5, -2, 0, 2, 5])).ravel()
            )
        ends = np.unique(np.concatenate(edges).clip(-_REACH, _REACH).round(10))
        half = np.diff(ends)[:, None] / 2
        factor = (ends[:-1, None] + half * (1 + _GAUSS[0])).ravel()
        weight = (half * _GAUSS[1]).ravel() * np.exp(-(factor**2) / 2)
        chances = []
        for margin, shared, alone in zip(margins, r, independent, strict=True):
            reached = np.zeros((len(margin) + 2, len(factor)))
            reached[0], reached[1:-1] = 1, ndtr((margin[:, None] + shared * factor) / alone)
            chances.append(reached[:-1] - reached[1:])
        return weight / weight.sum(), chances

    def forward(self, intensity_g: float) -> Floats:
        """Return the (levels, days) joint distribution of the loss and the repair time."""
        return self._combined.forward(*self._conditional(intensity_g))

    def backward(self, intensity_g: float, observed: Bools) -> tuple[list[Floats], float]:
        """Infer each component's chances of its states, none first, from an observed outcome.

        observed is (levels, days). Also returns the chance of that; if it is 0, the rest is too.
        """
        joint = self._combined.backward(*self._conditional(intensity_g), observed)
        total = float(joint[0].sum())
        if total < _IMPOSSIBLE:
            return [np.zeros_like(each) for each in joint], 0.0
        return [each / total for each in joint], total

    @cached_property
    def table(self) -> Tabulated:
        """Tabulate the model over TABLE_G, as curves that a run can use."""
        return Tabulated(
            intensity_g=TABLE_G,
            joint=np.array([self.forward(intensity) for intensity in TABLE_G]),
            days=self.days,
            service=Service(1 - LANES_CLOSED / 100, 1 - SPEED_CUT / 100),
            state=_STATE_OF_LOSS,
        )
