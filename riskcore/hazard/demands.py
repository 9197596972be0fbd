"""The demands at a set of sites, correlated with each other and in space."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from riskcore._arrays import Floats
from riskcore._caching import shared
from riskcore.hazard.correlation import (
    Correlation,
    Field,
    ResidualField,
    merge_sites,
    period_correlation,
    pgv_correlation,
)
from riskcore.hazard.ground_motion.model import Motion
from riskcore.hazard.intensities import PERIOD_S, PGV, IntensityName
from riskcore.hazard.neighbours import MOST_EXACT, NEIGHBOURS, NeighbourField
from riskcore.hazard.ruptures import Sites

_FIELDS_KEPT = 6  # of each intensity: a run's correlation models, and two more


@dataclass(frozen=True)
class DerivedDemand:
    """A derived demand follows from the shaking, as a displacement of the ground does."""

    needs: tuple[IntensityName, ...]
    # From those ln intensities, magnitudes and sites, it draws ln values: a row for each
    # earthquake, and a column for each site, or for each that its mechanism exposes.
    draw: Callable[[Mapping[str, Floats], Floats, Sites, np.random.Generator], Floats]
    version: int = 1  # raise it with any change to the results, so that no run mixes the two


DERIVED_DEMANDS: dict[str, DerivedDemand] = {}


def intensities_for(
    demands: Sequence[str], own: Mapping[str, DerivedDemand] | None = None
) -> list[str]:
    """Return the intensities that these demands are, or follow from, in order and each once.

    `own` are a study's derived demands, beside those that any study may take.
    """
    derived = {**DERIVED_DEMANDS, **(own or {})}
    needs = (derived[name].needs if name in derived else [name] for name in demands)
    return list(dict.fromkeys(intensity for need in needs for intensity in need))


def _correlation_of(first: str, second: str) -> float:
    """Return the correlation of two different intensities' residuals at one site."""
    periods = [PERIOD_S.get(name, 0.0) for name in (first, second) if name != PGV]
    return period_correlation(*periods) if len(periods) == 2 else pgv_correlation(*periods)


def mixing_of(intensities: Sequence[str]) -> Floats:
    """Return the (intensities, independent terms) weights that give them their correlations."""
    rho = [[1.0 if a == b else _correlation_of(a, b) for a in intensities] for b in intensities]
    return np.linalg.cholesky(rho)


def period_of(intensity: str) -> float:
    """Return the period in seconds whose correlation in space an intensity takes."""
    return PERIOD_S.get(intensity, 1.0 if intensity == PGV else 0.0)


class DemandModel:
    """The joint distribution of some demands at some sites, given their motions.

    Every intensity has one independent between-event term and one independent field of residuals.
    These are mixed so that two intensities correlate as Baker and Jayaram (2008) found, or for PGV,
    Bradley (2012). The first intensity takes its own term and field unmixed, so adding another
    never changes it.

    Args:
        demands: The names of those that are wanted.
        sites: Where.
        scatters: If false, motions are exact and there are no fields to draw.
        own: The study's derived demands.
        cells: The (sites, 2) places that stand for the sites in the fields of the intensities that
            only those demands need. Few distinct ones make these fields cheap.
    """

    def __init__(
        self,
        demands: Sequence[str],
        sites: Sites,
        *,
        scatters: bool = True,
        own: Mapping[str, DerivedDemand] | None = None,
        cells: Floats | None = None,
    ) -> None:
        self.sites, self.intensities = sites, intensities_for(demands, own)
        derived, names = {**DERIVED_DEMANDS, **(own or {})}, self.intensities
        self.derived = {name: derived[name] for name in demands if name in derived}
        self.mixing = mixing_of(names)
        fine = intensities_for([name for name in demands if name not in (own or {})])
        self.for_ground = [name for name in names if name not in fine]
        merged = [merge_sites(sites.lonlat)]
        merged.append(merged[0] if cells is None else merge_sites(cells))
        spots, self._spot_of_site = zip(*(merged[name not in fine] for name in names), strict=True)
        self._ends = np.cumsum([len(points) for points in spots])
        self.width = int(self._ends[-1]) if scatters else 0  # of a row of residuals
        self._settings = list(zip(spots, map(period_of, names), strict=True)) if scatters else []
        self.neighbours = NEIGHBOURS if len(merged[0][0]) > MOST_EXACT else 0  # 0: all the sites
        self._kept = shared(lambda *key: key, _FIELDS_KEPT)(self._make_fields)

    def _make_fields(self, model: Correlation, neighbours: int) -> list[Field]:
        return [
            NeighbourField(model, *setting, neighbours)
            if neighbours
            else ResidualField(model, *setting)
            for setting in self._settings
        ]

    def _fields(self, model: Correlation) -> list[Field]:
        return self._kept(model, self.neighbours)

    def draw_residual(self, model: Correlation, count: int, rng: np.random.Generator) -> Floats:
        """Draw (count, width) within-event residuals: each independent field, side by side."""
        fields = [field.draw(count, rng) for field in self._fields(model)]
        return fields[0] if len(fields) == 1 else np.hstack([np.zeros((count, 0)), *fields])

    def _split(self, residual: Floats) -> list[Floats]:
        return np.split(residual, self._ends[:-1], axis=-1) if residual.shape[-1] else []

    def log_density(self, model: Correlation, residual: Floats, neighbours: int) -> Floats:
        """Return the log density of each row, less the constant that all models share.

        `neighbours` is what it was when they were drawn.
        """
        pairs = zip(self._kept(model, neighbours), self._split(residual), strict=True)
        return sum((field.log_density(own) for field, own in pairs), np.zeros(len(residual)))

    def between_sites(self, model: Correlation, residual: Floats, lonlat: Floats) -> Floats:
        """Return the first intensity's expected residual at other places, given one row."""
        return self._fields(model)[0].between_sites(self._split(residual)[0], lonlat)

    def draw_elsewhere(
        self, model: Correlation, residual: Floats, lonlat: Floats, rng: np.random.Generator
    ) -> Floats:
        """Draw the (intensities, rows, places) residuals that go with these at other places.

        Only the fields that curves take are drawn, and the others are 0.
        """
        found = np.zeros((len(self.intensities), len(residual), len(lonlat)))
        pairs = zip(self._fields(model), self._split(residual), strict=False)
        for index, (field, own) in enumerate(pairs):
            if self.intensities[index] not in self.for_ground:
                found[index] = field.draw_elsewhere(own, lonlat, rng)
        return found

    def pulled(self, model: Correlation, lonlat: Floats, pulls: Floats) -> Floats:
        """Return the rows of residuals that are sums of the correlations with some places.

        `pulls` are the (intensities, rows, places) weights of those sums.
        """
        pairs = zip(self._fields(model), pulls, strict=False)
        parts = [pull @ field.correlation_with(lonlat) for field, pull in pairs]
        return np.hstack([np.zeros((pulls.shape[1], 0)), *parts])

    def realise(
        self,
        motions: Mapping[str, Motion],
        eta: Floats,
        residual: Floats,
        magnitude: Floats,
        rng: np.random.Generator,
        exact: Mapping[str, Floats] | None = None,
    ) -> dict[str, Floats]:
        """Return the (earthquakes, sites) float32 ln demands, by name.

        Args:
            motions: The distribution of each intensity.
            eta: The (earthquakes, intensities) independent between-event terms.
            residual: The (earthquakes, width) rows of `draw_residual`; with no columns, all 0.
            magnitude: Each earthquake's, for the derived demands.
            rng: Draws whatever the derived demands add.
            exact: Demands that are known, which stand in place of any that would be drawn.
        """
        pairs, demands = zip(self._split(residual), self._spot_of_site, strict=False), {}
        fields = [drawn[:, spot] for drawn, spot in pairs]
        for name, mix in zip(self.intensities, self.mixing, strict=True):
            motion = motions[name]
            within = sum(
                share * independent
                for share, independent in zip(mix, fields, strict=False)
                if share
            )
            total = motion.ln_median + motion.tau * (eta @ mix)[:, None] + motion.phi * within
            demands[name] = total.astype(np.float32)
        demands |= exact or {}
        for name, derived in self.derived.items():
            if name not in demands:
                demands[name] = derived.draw(demands, magnitude, self.sites, rng).astype(np.float32)
        return demands
