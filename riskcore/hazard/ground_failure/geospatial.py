"""This module holds the geospatial liquefaction models of Zhu and others (2015, 2017).

They are as the U.S. Geological Survey applies them, with its limits on the inputs and its scaling
of PGV for small earthquakes. Each gives coverage: the share of an area that liquefies. A model's
logit is a term of the site, which is found once, plus a term of the shaking.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from riskcore._arrays import Floats, Ints
from riskcore.hazard.ground_failure.liquefaction import SHARE_OF_UNIT

# By name: vs30 (m/s), cti, precipitation (mm a year), coast_distance and river_distance (km),
# water_depth (m) and slope (degrees, or NaN if it is not known).
Layers = Mapping[str, Floats]
NEVER = -99.0  # the site term of ground that a model rules out
_STRONG = 0.4, 40.0, 7.5  # the PGA, PGV and magnitude at which sites are classed
_LEAST_COVERAGE = 0.01


class GeospatialModel(NamedTuple):
    """A model needs some layers beside Vs30, and some intensities."""

    title: str
    layers: tuple[str, ...]
    intensities: tuple[str, ...]
    site_term: Callable[[Layers], Floats]
    # This takes the site term, the PGA in g, the PGV in cm/s, and the magnitude.
    coverage: Callable[[Floats, Floats, Floats, Floats], Floats]

    def site_class(self, site_term: Floats) -> Ints:
        """Return the Hazus class whose share that can liquefy is nearest a site's coverage.

        That is its coverage under strong shaking. Under 1%, the site has no class.
        """
        coverage = self.coverage(site_term, *map(np.array, _STRONG))
        between = np.sqrt(SHARE_OF_UNIT[1:-1] * SHARE_OF_UNIT[2:])
        return np.digitize(np.nan_to_num(coverage), [_LEAST_COVERAGE, *between])


def _site_2015(at: Layers) -> Floats:
    return 24.10 + 0.355 * np.minimum(at["cti"], 15) - 4.784 * np.log(at["vs30"])


def _coverage_2015(site: Floats, pga_g: Floats, _: Floats, magnitude: Floats) -> Floats:
    return 0.81 * expit(site + 2.067 * np.log(np.minimum(pga_g, 2.7) * magnitude**2.56 / 10**2.24))


def _on_soft_flats(at: Layers, site: Floats) -> Floats:
    return np.where((at["vs30"] > 620) | (at["slope"] > 5), NEVER, site)


def _ln_scaled_pgv(pgv_cm_s: Floats, magnitude: Floats) -> Floats:
    return np.log(np.minimum(pgv_cm_s, 150) * expit(2 * (magnitude - 6)))


def _acts(site: Floats, pga_g: Floats, pgv_cm_s: Floats) -> Floats:
    return (site > NEVER) & (pgv_cm_s >= 3) & (pga_g >= 0.1)


def _site_general(at: Layers) -> Floats:
    site = 8.801 - 1.918 * np.log(at["vs30"]) + 0.0005408 * np.minimum(at["precipitation"], 2500)
    to_water_km = np.minimum(at["coast_distance"], at["river_distance"])
    return _on_soft_flats(at, site - 0.2054 * to_water_km - 0.0333 * at["water_depth"])


def _coverage_general(site: Floats, pga_g: Floats, pgv_cm_s: Floats, magnitude: Floats) -> Floats:
    chance = expit(site + 0.334 * _ln_scaled_pgv(pgv_cm_s, magnitude))
    return _acts(site, pga_g, pgv_cm_s) * 0.4915 / (1 + 42.4 * np.exp(-9.165 * chance)) ** 2


def _site_coastal(at: Layers) -> Floats:
    site = 12.435 - 2.615 * np.log(at["vs30"]) + 0.0005556 * np.minimum(at["precipitation"], 2500)
    coast, river = np.sqrt(np.maximum(at["coast_distance"], 0)), at["river_distance"]
    return _on_soft_flats(at, site - 0.0287 * coast + 0.0666 * river - 0.0369 * river * coast)


def _coverage_coastal(site: Floats, pga_g: Floats, pgv_cm_s: Floats, magnitude: Floats) -> Floats:
    chance = expit(site + 0.301 * _ln_scaled_pgv(pgv_cm_s, magnitude))
    return _acts(site, pga_g, pgv_cm_s) * 0.4208 / (1 + 62.59 * np.exp(-11.43 * chance)) ** 2


_WATER = ("precipitation", "coast_distance", "river_distance")
# The first whose layers a study has is its default. Hazus's displacement needs PGA under each.
GEOSPATIAL_MODELS = {
    "zhu-2017-general": GeospatialModel(
        "Zhu et al. (2017), general",
        (*_WATER, "water_depth"),
        ("PGA", "PGV"),
        _site_general,
        _coverage_general,
    ),
    "zhu-2017-coastal": GeospatialModel(
        "Zhu et al. (2017), coastal", _WATER, ("PGA", "PGV"), _site_coastal, _coverage_coastal
    ),
    "zhu-2015": GeospatialModel(
        "Zhu et al. (2015)", ("cti",), ("PGA",), _site_2015, _coverage_2015
    ),
}
