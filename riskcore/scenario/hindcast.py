"""Predict a past earthquake's damage to an inventory, and calibrate curves to it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

from riskcore._arrays import Floats
from riskcore._defaults import Unlisted
from riskcore._errors import FileRemedy, InputError, Message, counted
from riskcore.fragility import shinozuka
from riskcore.fragility.calibration import CALIBRATED_BETA, Calibration, fit_each_state, fit_factors
from riskcore.fragility.curves import DAMAGE_STATES
from riskcore.fragility.hazus import CULVERT_DESIGN
from riskcore.fragility.mechanism import EVENT_FACTOR, SHAKING, SHAPE_FACTOR, Mechanism
from riskcore.hazard.demands import DemandModel
from riskcore.hazard.ruptures import Sites
from riskcore.inputs.bridges import read_bridges
from riskcore.inputs.fragility.classes import assign_classes
from riskcore.inputs.fragility.curves import build_fragility, takes_hazus_curves
from riskcore.inputs.fragility.reports import read_reports
from riskcore.readers.conform import Table
from riskcore.scenario.shakemap import ShakeMap, scatter_left_out
from riskcore.study.edits import with_values
from riskcore.study.network import Network
from riskcore.study.remarks import Remarks
from riskcore.study.schema import StudySpec
from riskcore.study.schema.alternatives import AlternativesSpec
from riskcore.study.schema.fragility import BridgeEdit

_FIELDS = 1000
_INTENSITY = "SA(1.0)"


def _with_family(spec: StudySpec, family: str) -> StudySpec:
    """Return the study under a family alone. Only classes and retrofits carry over from edits."""
    kept = {"fragility_class", "median_factor"}
    bridges = {
        name: BridgeEdit.model_validate(edit.model_dump(include=kept, by_alias=True))
        for name, edit in spec.fragility.bridges.items()
    }
    changes = {"named_family": family, "intensity": None, "classes": {}, "bridges": bridges}
    fragility = spec.fragility.model_copy(update=changes)
    return spec.model_copy(update={"fragility": fragility, "alternatives": AlternativesSpec()})


@dataclass(frozen=True, eq=False)
class DamageComparison:
    """Sets the damage that one earthquake did beside predictions of it, and a fit to it.

    Each prediction is (3, 4), as `Hindcast.predict` gives it.
    """

    source: str  # the ShakeMap's name
    bridges: int
    reached: Mapping[int, int]  # by damage state, the number seen in it or a worse one
    predicted: dict[str, Floats]  # by family
    fit: Calibration
    fitted: Floats  # the prediction of the fit
    notes: tuple[str, ...]


def with_calibration(spec: StudySpec, name: str, comparison: DamageComparison) -> StudySpec:
    """Add the fitted family to a study, in place of any of that name. Its results do not change."""
    fit, reached = comparison.fit, sorted(comparison.reached.items())
    counts = ", ".join(f"{count} {DAMAGE_STATES[state]}" for state, count in reached)
    family = {
        "median_factor": list(fit.factors),
        "factor_low": [factor.low for factor in fit],
        "factor_high": [factor.high for factor in fit],
        "basis": f"{comparison.source}, on {comparison.bridges} bridges: {counts}, each or worse",
    }
    return with_values(spec, {("fragility", "calibrated", name): family})


@dataclass(frozen=True, eq=False)
class Hindcast:
    """A hindcast puts a past earthquake's ShakeMap under the bridges that stood then."""

    spec: StudySpec
    shakemap: ShakeMap
    table: Table  # the whole inventory
    frame: pd.DataFrame  # its rows that count, each with its Hazus class
    notes: tuple[str, ...] = ()

    @classmethod
    def load(
        cls,
        spec: StudySpec,
        folder: Path,
        shakemap: Path,
        year: int | None = None,
        network: Network | None = None,
    ) -> "Hindcast":
        """Read a study's whole inventory, on its roads or not, and keep what the map shook.

        Args:
            spec: The study's settings.
            folder: The folder that its files are named from.
            shakemap: The earthquake's grid.xml, or its raster product.
            year: The earthquake's. Bridges built in that year or later are left out.
            network: The study's roads, which are needed if the bridges come from their tags.
        """
        as_edited = spec.fragility.model_copy(update={"named_family": "hazus"})
        hazus, remarks = spec.model_copy(update={"fragility": as_edited}), Remarks()
        table = read_bridges(hazus, folder, remarks, network=network)
        frame, shaking = table.frame.copy(), ShakeMap(shakemap, spec.shakemap)
        frame["class"] = assign_classes(frame, table, hazus, remarks)
        lonlat = frame[["lon", "lat"]].to_numpy(float)
        shaking.check([_INTENSITY], lonlat)
        reasons = {
            "as culverts": (frame["design"] == CULVERT_DESIGN)
            & (not spec.bridges.include_culverts),
            f"as built in {year} or later": frame["year_built"] >= (year or np.inf),
            "as off the map": np.isnan(shaking.ln_median(_INTENSITY, lonlat)),
            "for having curves other than Hazus's": ~takes_hazus_curves(frame, as_edited),
        }
        kept, notes = np.ones(len(frame), bool), list(shaking.notes)
        for reason, applies in reasons.items():
            if count := int((kept & applies).sum()):
                notes.append(f"Left out {reason}: {counted(count, 'structure')}.")
            kept &= ~np.asarray(applies)
        if not kept.any():
            raise InputError(f"{table.source} has no bridge to compare. {' '.join(notes)}")
        if spec.shakemap.component == "average":
            notes.append(
                Message(
                    "The study takes a ShakeMap's values as they stand, but USGS gives the larger "
                    "component, so the fit makes bridges about 15% too strong for other "
                    "earthquakes",
                    FileRemedy(". Set shakemap.component = 'larger'"),
                    ".",
                )
            )
        return cls(spec, shaking, table, frame[kept], tuple(notes))

    def inspected(
        self, path: Path, unlisted: Unlisted | None = None
    ) -> tuple["Hindcast", dict[int, int]]:
        """Read inspections, and keep the bridges whose damage they tell.

        Args:
            path: A table of bridge ids and damage states.
            unlisted: How to take the bridges that it lacks. Unless given, they are unknown if it
                lists any bridge as undamaged, and otherwise undamaged.

        Returns:
            The hindcast of those bridges, and how many reached each damage state or a worse one.
        """
        every = self.table.frame["bridge_id"].tolist()
        reports, notes = read_reports(path, every, strict=False, skips_blanks=False)
        ids = self.frame["bridge_id"]
        states = {name: r.state for name, r in reports.items() if r.is_graded}
        if not states:
            raise InputError(f"{path.name} gives no damage states. Add a column 'damage'.")
        unlisted = unlisted or ("unknown" if 0 in states.values() else "undamaged")
        is_unlisted, state = ~ids.isin(reports), ids.map(states)
        if unlisted == "undamaged":
            state[is_unlisted] = 0
        taken = "taken as undamaged" if unlisted == "undamaged" else "left out"
        counts = {
            f"Not in {path.name}, and {taken}": is_unlisted.sum(),
            "Left out as closed with no damage state": (state.isna() & ~is_unlisted).sum(),
            "Damaged, but among those left out": len(
                {name for name, reported in states.items() if reported} - set(ids)
            ),
        }
        notes += [f"{why}: {counted(int(n), 'bridge')}." for why, n in counts.items() if n]
        if state.isna().all():
            raise InputError(f"{path.name} has no bridge to compare. {' '.join(self.notes)}")
        known = replace(self, frame=self.frame[state.notna()], notes=(*self.notes, *notes))
        return known, {least: int((state >= least).sum()) for least in range(1, 5)}

    @property
    def _lonlat(self) -> Floats:
        return self.frame[["lon", "lat"]].to_numpy(float)

    def _curves(self, family: str) -> Mechanism:
        spec, frame = _with_family(self.spec, family), self.frame.assign(beta=np.nan)
        if not spec.fragility.has_hazus_classes:
            names = ("spans", "skew_deg", "vs30")
            attributes = {name: frame[name].to_numpy(float) for name in names}
            frame = frame.assign(
                **{"class": shinozuka.classify(spec.fragility.group_by, **attributes)}
            )
        mechanisms = build_fragility(frame, self.table, spec).mechanisms
        return next(mechanism for mechanism in mechanisms if mechanism.name == SHAKING)

    def _ln_medians(self, curves: Mechanism) -> Floats:
        """Return the (bridges, 4) medians, with the shape factor, and with crossed ones capped."""
        ln_median = np.log(curves.median)
        ln_median[:, 0] += curves.shape_matters * self.shakemap.ln_shape_factor(self._lonlat)[0]
        return np.maximum.accumulate(ln_median, axis=1)

    @cached_property
    def _fields(self) -> dict[str, Floats]:
        """Return (fields, bridges) ln intensities, of Sa(1.0) and, if the map has it, of PGA."""
        names = [name for name in (_INTENSITY, "PGA") if self.shakemap.gives(name)]
        model, rng = DemandModel(names, Sites.on(self._lonlat, 760.0)), np.random.default_rng(0)
        assumed = {_INTENSITY: scatter_left_out(CALIBRATED_BETA)}
        motions = {n: self.shakemap.motion(n, self._lonlat, assumed.get(n, 0.0)) for n in names}
        residual = model.draw_residual(self.spec.hazard.correlation, _FIELDS, rng)
        eta = rng.standard_normal((_FIELDS, len(names)))
        return model.realise(motions, eta, residual, np.full(_FIELDS, np.nan), rng)

    def predict(self, family: str) -> Floats:
        """Return the (3, 4) numbers of bridges in each state or worse, from slight to complete.

        The rows are the mean, and the 5th and 95th percentiles over shaking and strengths.
        """
        return self._counts(self._curves(family))

    def _counts(self, curves: Mechanism) -> Floats:
        shape = self.shakemap.ln_shape_factor(self._lonlat)
        felt = self._fields[curves.demand]
        shared = np.random.default_rng(2).standard_normal((len(felt), 1))
        margins = curves.margins({curves.demand: felt, SHAPE_FACTOR: shape, EVENT_FACTOR: shared})
        margins = margins[:4]
        strength = np.random.default_rng(1).standard_normal(felt.shape)
        counts = np.array([(margin > strength).sum(axis=1) for margin in margins])
        mean = [ndtr(margin).sum(axis=1).mean() for margin in margins]
        return np.vstack([mean, np.quantile(counts, [0.05, 0.95], axis=1)])

    def ln_margins(self, family: str) -> Floats:
        """Return the (fields, bridges, 4) logarithms of Sa(1.0) over a family's medians."""
        ln_medians = self._ln_medians(self._curves(family)).astype(np.float32)
        return self._fields[_INTENSITY][..., None] - ln_medians

    def calibrate(self, reached: Mapping[int, int]) -> Calibration:
        """Fit two factors on Hazus's medians or, if they leave a count outside its range, one each.

        Args:
            reached: By damage state, from 1 to 4, the number of these bridges in that state or a
                worse one. States that were not counted are left out.
        """
        counts = [len(self.frame), *(reached[state] for state in sorted(reached)), 0]
        if not reached or counts != sorted(counts, reverse=True):
            said = ", ".join(f"{DAMAGE_STATES[s]} {reached[s]:,}" for s in sorted(reached))
            raise InputError(
                f"The counts ({said or 'none'}) cannot be those of {counted(counts[0], 'bridge')}. "
                "Give the number in each state or a worse one, so that they never rise."
            )
        margins = self.ln_margins("hazus")
        fit = fit_factors(margins, reached, CALIBRATED_BETA)
        _, low, high = self._fitted(fit)
        if all(low[state - 1] <= count <= high[state - 1] for state, count in reached.items()):
            return fit
        return fit_each_state(margins, reached, CALIBRATED_BETA)

    def _fitted(self, fit: Calibration) -> Floats:
        """Predict the counts under a calibration."""
        hazus = self._curves("hazus")
        beta = np.full(hazus.beta.shape, CALIBRATED_BETA)
        return self._counts(replace(hazus, median=hazus.median * fit.factors, beta=beta))

    def compare(self, reached: Mapping[int, int]) -> DamageComparison:
        """Predict the counts by each family whose intensity the map has, and fit a family to them.

        Args:
            reached: As for `calibrate`.
        """
        fit, fragility = self.calibrate(reached), self.spec.fragility
        predicted = {
            family: self.predict(family)
            for family in fragility.families
            if self.shakemap.gives(fragility.intensity_of(family))
        }
        fitted, notes = self._fitted(fit), list(self.notes)
        if not reached.get(4, 1):
            notes.append("No bridge collapsed, so the top of that factor's range is only assumed.")
        return DamageComparison(
            self.shakemap.source, len(self.frame), reached, predicted, fit, fitted, tuple(notes)
        )
