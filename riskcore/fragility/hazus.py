"""FEMA Hazus's 28 classes of highway bridge, and their curves for shaking."""

from typing import NamedTuple

import numpy as np

from riskcore._arrays import Bools, Floats, Texts

HAZUS_BETA = 0.6  # as published, for shaking that is known by its median alone
# Hazus splits its buildings' dispersion into 0.4 for the structure and 0.5 for the shaking.
STRUCTURE_BETA = 0.4
CULVERT_DESIGN = 19  # NBI item 43B
_TRUSSES, _MOVABLE = (9, 10), (15, 16, 17)  # likewise
MAJOR_SPAN_M = 150
UNCLASSIFIED = "HWB28"
_SKEW_VARIES_DEG = 45.0  # stands for NBI's code 99, which some tables clip to 90


class HazusClass(NamedTuple):
    """A class's four medians, and the terms that adjust them to one bridge."""

    median_g: tuple[float, float, float, float]  # Sa(1.0), slight to complete
    arch_a: float  # K_3D = 1 + A / (spans - B)
    arch_b: int
    shape_matters: bool
    description: str


HAZUS_CLASSES = {
    "HWB1": HazusClass((0.4, 0.5, 0.7, 0.9), 0.25, 1, False, "Span over 150 m"),
    "HWB2": HazusClass((0.6, 0.9, 1.1, 1.7), 0.25, 1, False, "Span over 150 m, seismic"),
    "HWB3": HazusClass((0.8, 1.0, 1.2, 1.7), 0.25, 1, True, "Single span"),
    "HWB4": HazusClass((0.8, 1.0, 1.2, 1.7), 0.25, 1, True, "Single span, seismic"),
    "HWB5": HazusClass((0.25, 0.35, 0.45, 0.7), 0.25, 1, False, "Simple concrete"),
    "HWB6": HazusClass((0.3, 0.5, 0.6, 0.9), 0.25, 1, False, "Simple concrete, CA"),
    "HWB7": HazusClass((0.5, 0.8, 1.1, 1.7), 0.25, 1, False, "Simple concrete, seismic"),
    "HWB8": HazusClass((0.35, 0.45, 0.55, 0.8), 0.33, 0, False, "Concrete box, CA"),
    "HWB9": HazusClass((0.6, 0.9, 1.3, 1.6), 0.33, 1, False, "Concrete box, CA, seismic"),
    "HWB10": HazusClass((0.6, 0.9, 1.1, 1.5), 0.33, 0, True, "Continuous concrete"),
    "HWB11": HazusClass((0.9, 0.9, 1.1, 1.5), 0.33, 1, True, "Continuous concrete, seismic"),
    "HWB12": HazusClass((0.25, 0.35, 0.45, 0.7), 0.09, 1, False, "Simple steel"),
    "HWB13": HazusClass((0.3, 0.5, 0.6, 0.9), 0.09, 1, False, "Simple steel, CA"),
    "HWB14": HazusClass((0.5, 0.8, 1.1, 1.7), 0.25, 1, False, "Simple steel, seismic"),
    "HWB15": HazusClass((0.75, 0.75, 0.75, 1.1), 0.05, 0, True, "Continuous steel"),
    "HWB16": HazusClass((0.9, 0.9, 1.1, 1.5), 0.33, 1, True, "Continuous steel, seismic"),
    "HWB17": HazusClass((0.25, 0.35, 0.45, 0.7), 0.25, 1, False, "Simple prestressed"),
    "HWB18": HazusClass((0.3, 0.5, 0.6, 0.9), 0.25, 1, False, "Simple prestressed, CA"),
    "HWB19": HazusClass((0.5, 0.8, 1.1, 1.7), 0.25, 1, False, "Simple prestressed, seismic"),
    "HWB20": HazusClass((0.35, 0.45, 0.55, 0.8), 0.33, 0, False, "Prestressed box, CA"),
    "HWB21": HazusClass((0.6, 0.9, 1.3, 1.6), 0.33, 1, False, "Prestressed box, CA, seismic"),
    "HWB22": HazusClass((0.6, 0.9, 1.1, 1.5), 0.33, 0, True, "Continuous prestressed"),
    "HWB23": HazusClass((0.9, 0.9, 1.1, 1.5), 0.33, 1, True, "Continuous prestressed, seismic"),
    "HWB24": HazusClass((0.25, 0.35, 0.45, 0.7), 0.2, 1, False, "Short simple steel"),
    "HWB25": HazusClass((0.3, 0.5, 0.6, 0.9), 0.2, 1, False, "Short simple steel, CA"),
    "HWB26": HazusClass((0.75, 0.75, 0.75, 1.1), 0.1, 0, True, "Short continuous steel"),
    "HWB27": HazusClass((0.75, 0.75, 0.75, 1.1), 0.1, 0, True, "Short continuous steel, CA"),
    "HWB28": HazusClass((0.8, 1.0, 1.2, 1.7), 0.0, 0, False, "Any other"),
}

# Dollars of 2019 for a square foot of deck in California, from HWB1 on. HWB26 has none of its own,
# and takes that of the longer bridges of its type.
_COSTS = (
    600, 550, 400, 475, 375, 375, 475, 300, 400, 275, 300, 550, 550, 700,
    550, 700, 375, 375, 475, 375, 475, 350, 400, 550, 600, 550, 750, 300,
)  # fmt: skip
COST_PER_M2 = {name: cost / 0.3048**2 for name, cost in zip(HAZUS_CLASSES, _COSTS, strict=True)}
COST_YEAR = 2019


def classify(
    *,
    in_california: Bools,
    year_built: Floats,
    material: Floats,
    design: Floats,
    spans: Floats,
    max_span_m: Floats,
    length_m: Floats,
    single_column: Bools | bool = True,
) -> Texts:
    """Return each bridge's class, from NBI items 1, 27, 43A, 43B, 45, 46, 48 and 49.

    A missing value (NaN) meets no condition: so no year means conventional design. Hazus's classes
    for California's continuous box girders are meant for bents of one column, which NBI does not
    record. Where single_column is false, those bridges are classed as other continuous ones.
    """
    code = 100 * material + design
    seismic = year_built >= np.where(in_california, 1975, 1990)
    short = length_m < 20

    def between(low: int, high: int) -> Bools:
        return (code >= low) & (code <= high)

    # The first that holds gives the class: (conventional, conventional in California, seismic).
    rules = [
        (max_span_m > MAJOR_SPAN_M, (1, 1, 2)),
        (spans == 1, (3, 3, 4)),
        (between(101, 106), (5, 6, 7)),
        (between(205, 206) & in_california & single_column, (8, 8, 9)),
        (between(201, 206), (10, 10, 11)),
        (between(301, 306) & short, (24, 25, 14)),
        (between(301, 306), (12, 13, 14)),
        (between(402, 410) & short, (26, 27, 16)),
        (between(402, 410), (15, 15, 16)),
        (between(501, 506), (17, 18, 19)),
        (between(605, 606) & in_california & single_column, (20, 20, 21)),
        (between(601, 607), (22, 22, 23)),
    ]
    era = np.where(seismic, 2, in_california.astype(int))
    numbers = np.select([holds for holds, _ in rules], [np.take(n, era) for _, n in rules], 28)
    return np.array([f"HWB{number}" for number in numbers], dtype=object)


def as_observed(classes: Texts, design: Floats, is_modern: Bools) -> Texts:
    """Return the classes whose curves to take, where Hazus's own proved far too strong.

    Movable bridges and older trusses did worst at Nisqually (Ranf and others 2007), but Hazus has
    no class for them. They take that of simple steel spans.
    """
    is_movable = np.isin(design, _MOVABLE) & np.isin(classes, [UNCLASSIFIED, "HWB3", "HWB4"])
    is_truss = np.isin(design, _TRUSSES) & (classes == UNCLASSIFIED)
    return np.where(is_movable | is_truss, np.where(is_modern, "HWB14", "HWB12"), classes)


def known_skew_deg(skew_deg: Floats) -> Floats:
    """Return each skew as an angle: 0 where it is missing, and a middle one where it varies."""
    return np.where(skew_deg >= 90, _SKEW_VARIES_DEG, np.nan_to_num(skew_deg))


def median_factors(classes: Texts, spans: Floats, skew_deg: Floats) -> Floats:
    """Return the (bridges, 4) factors K_skew K_3D, which apply from moderate damage up.

    A factor is 1 where its attribute is missing, and for a class that is not one of Hazus's.
    """
    known = np.array([name in HAZUS_CLASSES for name in classes], bool)
    standard = [HAZUS_CLASSES.get(name, HAZUS_CLASSES[UNCLASSIFIED]) for name in classes]
    a = np.array([hwb.arch_a for hwb in standard])
    b = np.array([hwb.arch_b for hwb in standard])
    k_3d = 1 + np.divide(a, spans - b, out=np.zeros(len(a)), where=spans > 1)
    skew = known_skew_deg(skew_deg)
    factor = np.where(known, np.sqrt(np.sin(np.radians(90 - skew))) * k_3d, 1.0)
    return np.column_stack([np.ones(len(factor)), factor, factor, factor])


def ln_shape_factor(ln_sa_1s: Floats, ln_sa_03s: Floats) -> Floats:
    """Return ln min(1, K_shape), where K_shape = 2.5 Sa(1.0) / Sa(0.3)."""
    return np.minimum(np.log(2.5) + ln_sa_1s - ln_sa_03s, 0.0)
