"""Make a scenario's event from a ShakeMap."""

from pathlib import Path

import numpy as np

from riskcore._arrays import Floats
from riskcore._errors import InputError, WrongKindError, listed
from riskcore.fragility.hazus import HAZUS_BETA, ln_shape_factor
from riskcore.fragility.mechanism import FAULT_OFFSET, LANDSLIDE, LIQUEFACTION, SHAPE_FACTOR
from riskcore.hazard.demands import intensities_for
from riskcore.hazard.ground_motion.model import Motion
from riskcore.hazard.intensities import LARGER_OVER_AVERAGE, PGV
from riskcore.inputs.assets import Assets
from riskcore.inputs.fragility.curves import takes_hazus_dispersion
from riskcore.inputs.ground.model import Ground
from riskcore.readers.columns.hazard import SHAKEMAP
from riskcore.readers.formats import read_table
from riskcore.readers.shakemap import ShakeMapGrid
from riskcore.scenario.event import Event
from riskcore.simulation.earthquakes import Prediction
from riskcore.study.alternatives import Question
from riskcore.study.schema import StudySpec
from riskcore.study.schema.fragility import FragilitySpec
from riskcore.study.schema.hazard import ShakeMapSpec

_COLUMN_OF = {"PGA": "pga", "SA(0.3)": "sa03", "SA(1.0)": "sa10", PGV: "pgv"}
# These are BSSA14's tau and phi, from magnitude 5.5 up, on firm ground near the source.
_TAU_PHI = {
    "PGA": (0.348, 0.495),
    "SA(0.3)": (0.229, 0.561),
    "SA(1.0)": (0.298, 0.625),
    PGV: (0.346, 0.552),
}
_PGV_PER_SA1 = 94.6  # cm/s for each g, after Newmark and Hall, as Hazus takes it
USUAL_MAGNITUDE = 7.5  # at which Hazus's liquefaction needs no correction
_DIP_AT_STATIONS = 0.8  # a map whose least sigma is below this share of its greatest has stations


class ShakeMap:
    """A ShakeMap gives the distribution of the average horizontal component at any place on it.

    Args:
        path: Its grid.xml, or its raster product.
        spec: How the study reads a ShakeMap.
    """

    def __init__(self, path: Path, spec: ShakeMapSpec) -> None:
        try:
            table = read_table(path, SHAKEMAP)
        except WrongKindError as error:
            raise InputError(
                f"{path.name} is not a ShakeMap. Give its grid.xml, or its raster product."
            ) from error
        self.source, self.notes = table.source, list(table.notes)
        self._frame, self._grid, self._spec = table.frame, ShakeMapGrid(table), spec
        self.magnitude = float(table.frame["event_magnitude"].max())  # NaN if it gives none
        self.has_pgv = bool(table.frame["pgv_cm_s"].notna().any())
        self._frame["pgv_g"] = self._frame["pgv_cm_s"]  # in its own unit, beside the other medians
        if not self.has_pgv:
            ratio = LARGER_OVER_AVERAGE[PGV] / LARGER_OVER_AVERAGE["SA(1.0)"]
            ratio = ratio if spec.component == "larger" else 1.0
            self._frame["pgv_g"] = _PGV_PER_SA1 * ratio * self._frame["sa10_g"]
            self._frame["pgv_sigma"] = self._frame["sa10_sigma"]

    def gives(self, intensity: str, what: str = "g") -> bool:
        """Tell whether the map has an intensity's median ('g'), or its 'sigma'."""
        column = _COLUMN_OF.get(intensity)
        return column is not None and bool(self._frame[f"{column}_{what}"].notna().any())

    def check(self, intensities: list[str], lonlat: Floats) -> None:
        """Check that the map has these intensities, and reaches one of these bridges."""
        for intensity in intensities:
            if not self.gives(intensity):
                raise InputError(
                    f"{self.source} has no {intensity}, which the fragility curves take. Give a "
                    "ShakeMap that has."
                )
        if np.isnan(self.ln_median(intensities[0], lonlat)).all():
            raise InputError(
                f"{self.source} covers {self._grid.extent}, and no bridge is there. Give a "
                "ShakeMap of the study's area."
            )

    def ln_median(self, intensity: str, lonlat: Floats) -> Floats:
        """Return the (places,) mean of ln(g), which is NaN off the map."""
        ratio = LARGER_OVER_AVERAGE[intensity] if self._spec.component == "larger" else 1.0
        median = self._frame[f"{_COLUMN_OF[intensity]}_g"].clip(lower=1e-9)
        return self._grid.at(np.log(median / ratio), lonlat)

    def motion(self, intensity: str, lonlat: Floats, assumed_sigma: Floats | float = 0.0) -> Motion:
        """Return the (1, places) motion, with the map's total sigma split into tau and phi.

        With no stations, the split is in a ground-motion model's proportions. Stations reveal the
        between-event term first, so with them it is only what exceeds that model's phi.

        Args:
            intensity: One that the map gives.
            lonlat: The (places, 2) points, in degrees.
            assumed_sigma: The within-event sigma, if the map gives none.
        """
        ln_median, tau = self.ln_median(intensity, lonlat)[None], np.zeros((1, 1))
        if not self.gives(intensity, "sigma"):
            return Motion(ln_median, tau, np.zeros(ln_median.shape) + assumed_sigma)
        at_nodes = self._frame[f"{_COLUMN_OF[intensity]}_sigma"]
        sigma = np.nan_to_num(self._grid.at(at_nodes, lonlat))[None]
        model_tau, model_phi = _TAU_PHI[intensity]
        if at_nodes.min() < _DIP_AT_STATIONS * at_nodes.max():
            tau = np.sqrt(np.clip(sigma**2 - model_phi**2, 0, model_tau**2))
        else:
            tau = sigma * model_tau / np.hypot(model_tau, model_phi)
        return Motion(ln_median, tau, np.sqrt(sigma**2 - tau**2))

    def ln_shape_factor(self, lonlat: Floats) -> Floats:
        """Return the (1, places) logarithm of Hazus's shape factor; 0 without Sa(0.3)."""
        long, short = (self.ln_median(name, lonlat) for name in ("SA(1.0)", "SA(0.3)"))
        return np.nan_to_num(ln_shape_factor(long, short))[None]


def scatter_left_out(beta: float) -> float:
    """Return the scatter of shaking that Hazus's published dispersion holds, and this one lacks."""
    return float(np.sqrt(max(HAZUS_BETA**2 - beta**2, 0)))


def _assumed_sigma(assets: Assets, spec: FragilitySpec) -> Floats:
    """Return the (bridges,) sigma of Sa(1.0) that gives each Hazus's published dispersion."""
    leader = next(iter(assets.alternatives[Question("fragility")]))
    beta = spec.model_copy(update={"named_family": leader}).family_beta
    return takes_hazus_dispersion(assets.table, spec) * scatter_left_out(beta)


def _ground_notes(shakemap: ShakeMap, ground: Ground, magnitude: float) -> list[str]:
    """Say what ground failure needs, and the map lacks."""
    source, notes = shakemap.source, []
    if np.isnan(magnitude) and {LIQUEFACTION, LANDSLIDE} & set(ground.causes):
        notes.append(
            f"{source} gives no magnitude, so ground failure takes {USUAL_MAGNITUDE}. Give the"
            " earthquake's own."
        )
    if not shakemap.has_pgv and ground.liquefiable and PGV in ground.liquefiable.needs:
        notes.append(f"{source} has no PGV, so it is estimated from Sa(1.0).")
    if FAULT_OFFSET in ground.causes:
        notes.append("A ShakeMap does not say where the ground broke, so no fault offset counts.")
    return notes


def shakemap_event(
    bridges: Assets,
    spec: StudySpec,
    path: Path,
    *,
    uncertain: bool = True,
    magnitude: float | None = None,
) -> Event:
    """Read a ShakeMap as an event, in every intensity that some bridges' curves take.

    Args:
        bridges: A study's assets, or any structures.
        spec: The study.
        path: The ShakeMap's grid.xml, or its raster product.
        uncertain: Draw shaking about the map's values, with the study's correlation.
        magnitude: The earthquake's, which ground failure needs; the map's own unless given.
    """
    intensities = intensities_for(bridges.fragility.demand_names, bridges.demands)
    shakemap = ShakeMap(path, spec.shakemap)
    shakemap.check(intensities, bridges.inventory[["lon", "lat"]].dropna().to_numpy(float))
    source, notes = shakemap.source, list(shakemap.notes)

    def motion(intensity: str, lonlat: Floats, assumed_sigma: Floats | float = 0.0) -> Motion:
        found = shakemap.motion(intensity, lonlat, assumed_sigma)
        return found if uncertain else Motion(found.ln_median, np.zeros((1, 1)), 0 * found.phi)

    def predict(assets: Assets) -> Prediction:
        names = intensities_for(assets.fragility.demand_names, assets.demands)
        shakemap.check(
            names, np.vstack([bridges.inventory[["lon", "lat"]].dropna(), assets.lonlat])
        )
        assumed = {"SA(1.0)": _assumed_sigma(assets, spec.fragility)}
        motions = {name: motion(name, assets.lonlat, assumed.get(name, 0.0)) for name in names}
        shape = {SHAPE_FACTOR: shakemap.ln_shape_factor(assets.lonlat)}
        return Prediction(motions, shape if "SA(1.0)" in motions else {})

    prediction = predict(bridges)
    for name in intensities if uncertain else ():
        if not shakemap.gives(name, "sigma"):
            assumed = np.max(prediction.motions[name].phi)
            taken = (
                f"a spread of {assumed:.2f} is assumed, which Hazus's curves leave to the map"
                if assumed
                else "its values are taken as exact"
            )
            notes.append(f"{source} gives no uncertainty of {name}, so {taken}.")
    if "SA(1.0)" in intensities and not shakemap.gives("SA(0.3)"):
        notes.append(f"{source} has no SA(0.3), so Hazus's shape factor is 1.")
    magnitude = magnitude or shakemap.magnitude
    if ground := bridges.ground:
        notes += _ground_notes(shakemap, ground, magnitude)
        magnitude = USUAL_MAGNITUDE if np.isnan(magnitude) else magnitude
    outside = np.isnan(prediction.motions[intensities[0]].ln_median[0])
    if outside.any() and len(bridges.served):
        noun = "bridge" if bridges.is_structure[outside].all() else "asset"
        notes.insert(  # the page shows the first
            0,
            f"{source} does not reach {listed(noun, np.array(bridges.ids)[outside])}. "
            "They get no shaking and no probabilities, and traffic takes them as undamaged.",
        )
    return Event(
        name=f"ShakeMap {source.removesuffix('.zip')}",
        prediction=prediction,
        magnitude=magnitude,
        field=lambda lonlat: motion(intensities[0], lonlat),
        elsewhere=predict,
        notes=tuple(notes),
    )
