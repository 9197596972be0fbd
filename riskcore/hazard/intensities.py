"""This module names the intensities of shaking that ground-motion models predict."""

IntensityName = str  # a key of PERIOD_S, or PGV
PERIOD_S: dict[IntensityName, float] = {"PGA": 0.0, "SA(0.3)": 0.3, "SA(1.0)": 1.0}
PGV = "PGV"  # in cm/s. Only the ground takes it, and no curve of a structure


def intensity_label(intensity: str) -> str:
    """Return the name with its unit. Any intensity but shaking states its unit in its name."""
    return f"{intensity} (g)" if intensity in PERIOD_S else intensity
