"""This module gives a rupture's area from its magnitude, and back."""

from typing import Literal

import numpy as np

from riskcore._arrays import Floats

Scaling = Literal["wells-coppersmith", "ellsworth", "peer", "strasser"]
LARGEST_CRUSTAL_M, LARGEST_M = 8.5, 9.5  # the magnitudes at which the ground-motion models end

# Wells and Coppersmith (1994): log10 area = a + b M, and separately M = a + b log10 area.
_AREA = {"strike-slip": (-3.42, 0.90), "reverse": (-3.99, 0.98), "normal": (-2.87, 0.82)}
_MAGNITUDE = {"strike-slip": (3.98, 1.02), "reverse": (4.33, 0.90), "normal": (3.93, 1.02)}
# These hold for any rake: Ellsworth's relation B, which UCERF3 and NSHM23 use; PEER's for tests;
# and that of Strasser et al. (2010) for a subduction interface.
_AREA |= {"ellsworth": (-4.2, 1.0), "peer": (-4.0, 1.0), "strasser": (-3.476, 0.952)}
_MAGNITUDE |= {"ellsworth": (4.2, 1.0), "peer": (4.0, 1.0), "strasser": (4.441, 0.846)}


def _relation(rake_deg: float, scaling: Scaling) -> str:
    if scaling != "wells-coppersmith":
        return scaling
    if 45 < abs(rake_deg) < 135:
        return "reverse" if rake_deg > 0 else "normal"
    return "strike-slip"


def rupture_area_km2(magnitude: Floats, rake_deg: float, scaling: Scaling) -> Floats:
    """Return the median area, with no scatter."""
    a, b = _AREA[_relation(rake_deg, scaling)]
    return 10 ** (a + b * magnitude)


def magnitude_from_area(area_km2: float, rake_deg: float, scaling: Scaling) -> float:
    """Return the median magnitude of a rupture of this area."""
    a, b = _MAGNITUDE[_relation(rake_deg, scaling)]
    return float(a + b * np.log10(area_km2))
