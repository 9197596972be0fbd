"""This module is Hazus's method for liquefaction: its probability, lateral spread and settlement.

A site's class is its place in CLASSES, from 0 for ground that cannot liquefy.
"""

import numpy as np

from riskcore._arrays import Floats, Ints

CLASSES = ("none", "very low", "low", "moderate", "high", "very high")
USUAL_WATER_DEPTH_M = 1.524  # five feet, at which Hazus's correction is all but 1
M_PER_INCH, _M_PER_FOOT = 0.0254, 0.3048

# These are by class. Given the PGA, the chance is slope * PGA - intercept, held within 0 and 1.
_SLOPE = np.array([0, 4.16, 5.57, 6.67, 7.67, 9.09])
_INTERCEPT = np.array([0, 1.08, 1.18, 1.00, 0.92, 0.82])
SHARE_OF_UNIT = np.array([0, 0.02, 0.05, 0.10, 0.20, 0.25])  # that can liquefy at all
_THRESHOLD_G = np.array([np.inf, 0.26, 0.21, 0.15, 0.12, 0.09])
_SETTLEMENT_INCHES = np.array([0, 0, 1, 2, 6, 12])


def probability(
    pga_g: Floats, magnitude: Floats, site_class: Ints, water_depth_m: Floats
) -> Floats:
    """Return the chance that a site liquefies. The arguments broadcast."""
    given_pga = np.clip(_SLOPE[site_class] * pga_g - _INTERCEPT[site_class], 0, 1)
    by_magnitude = np.polyval([0.0027, -0.0267, -0.2055, 2.9188], magnitude)
    by_water = 0.022 * water_depth_m / _M_PER_FOOT + 0.93
    return given_pga * (SHARE_OF_UNIT[site_class] / by_water) / by_magnitude


def lateral_spread_m(pga_g: Floats, magnitude: Floats, site_class: Ints) -> Floats:
    """Return how far a site that liquefies spreads."""
    ratio = pga_g / _THRESHOLD_G[site_class]
    inches = np.maximum(np.maximum(12 * ratio - 12, 18 * ratio - 24), 70 * ratio - 180)
    by_magnitude = np.polyval([0.0086, -0.0914, 0.4698, -0.9835], magnitude)
    return M_PER_INCH * np.maximum(inches, 0) * np.maximum(by_magnitude, 0)


def settlement_m(site_class: Ints) -> Floats:
    """Return how far a site that liquefies settles."""
    return M_PER_INCH * _SETTLEMENT_INCHES[site_class]


def displacement_m(pga_g: Floats, magnitude: Floats, site_class: Ints) -> Floats:
    """Return the larger of a liquefied site's spread and its settlement, which curves take."""
    return np.maximum(lateral_spread_m(pga_g, magnitude, site_class), settlement_m(site_class))
