"""What an array holds, since NumPy's stubs lose track of dtypes, and a little statistics."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]
Texts = NDArray[Any]
Shapes = NDArray[Any]  # shapely geometries, or None


Z_95 = 1.959964


def with_margin(value: Floats, standard_error: Floats) -> Floats:
    """Stack the value and its interval's two ends, as (3, ...)."""
    return np.array([value, value - Z_95 * standard_error, value + Z_95 * standard_error])


def inclusion_probabilities(selection_score: Floats, count: int) -> Floats:
    """Return probabilities that sum to count: in proportion to the score, but none above 1."""
    falling = np.sort(selection_score)[::-1]
    scales = (count - np.arange(count)) / np.cumsum(falling[::-1])[::-1][:count]
    certain = int(np.argmax(scales * falling[:count] <= 1))
    return np.minimum(scales[certain] * selection_score, 1.0)
