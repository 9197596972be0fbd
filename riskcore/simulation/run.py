"""A run in memory: a study, its batches, and every sample solved so far."""

import copy
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from riskcore._arrays import Floats, Ints
from riskcore._errors import (
    FileRemedy,
    InputError,
    Message,
    Setting,
    Weight,
    cautions_among,
    joined,
    listed,
)
from riskcore.inputs.load import Study
from riskcore.simulation.casualties import keep_occupancy
from riskcore.simulation.earthquakes import Earthquakes
from riskcore.simulation.fingerprints import analysis_keys, digest, fingerprint
from riskcore.simulation.kept import KEPT_FOLDER, Shelf
from riskcore.simulation.manifest import Manifest
from riskcore.simulation.measures import TRAFFIC, Measure, find_measure, measures_of
from riskcore.simulation.samples import Batch, Samples
from riskcore.simulation.solver import Outcomes
from riskcore.study.schema import COSTLY_MEASURES

MOST_REPLAYED = 12_000
UNFINISHED = "an unfinished run"  # the gist of that warning
EARLIER_MODELS = Message(
    "This run was made with earlier models, and its results may be far from today's. Simulate the"
    " study again before you quote them.",
    gist="made with earlier models",
    weight=Weight.GRAVE,
)


@dataclass(frozen=True)
class Half:
    """Every other sample. Plans are searched on one, and checked on the other."""

    first: int

    @property
    def rows(self) -> slice:
        return slice(self.first, None, 2)

    def in_run(self, rows: Ints) -> Ints:
        """Turn rows of this half into rows of the whole run."""
        return 2 * rows + self.first


SEARCH, CHECK = Half(0), Half(1)


@dataclass(frozen=True, eq=False)
class Run:
    """One analysis's outcomes. A whole run has the traffic's, and one run for each."""

    earthquakes: Earthquakes
    manifest: Manifest
    samples: Samples
    batch_of_sample: Ints
    outcomes: Outcomes
    seconds: float  # spent simulating
    analysis: str = TRAFFIC
    analyses: Mapping[str, "Run"] = field(default_factory=dict)
    # The samples held and planned, for each of its analyses that is unfinished.
    shortfalls: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    folder: Path | None = None  # where it is stored
    is_estimate: bool = False  # of a run under other curves, whose traffic has not been solved

    def shelf(
        self, kind: str, shapes: Mapping[str, tuple[int, ...]] | None = None, *aim: object
    ) -> Shelf:
        """Return the place for one kind of later work on this analysis, with these columns.

        `aim` is whatever else the work depends on, as JSON.
        """
        settings = fingerprint(self.study), analysis_keys(self.study).get(self.analysis), aim
        name = f"{kind}-{self.analysis}-{digest(settings)[:12]}"
        return Shelf(
            None if self.is_estimate or not self.folder else self.folder / KEPT_FOLDER / name,
            shapes,
        )

    @property
    def outcome_shapes(self) -> dict[str, tuple[int, ...]]:
        return {name: values.shape[1:] for name, values in self.outcomes.items()}

    @property
    def study(self) -> Study:
        return self.earthquakes.study

    @property
    def batches(self) -> tuple[Batch, ...]:
        return self.manifest.batches

    def __len__(self) -> int:
        return len(self.samples)

    @cached_property
    def key(self) -> str:
        """A name that no other object has, for caches that cannot hold the run itself."""
        return uuid.uuid4().hex

    @property
    def ln_intensity(self) -> Floats:
        """The (samples, bridges) logarithm of the intensity that their curves take."""
        return self.samples.demands[self.earthquakes.fragility.shaking.demand]

    def take(self, rows: slice | Ints) -> "Run":
        """Return a smaller run. The rows must be chosen with no regard to what they hold."""
        return replace(
            self,
            samples=self.samples.take(rows),
            batch_of_sample=self.batch_of_sample[rows],
            outcomes={name: values[rows] for name, values in self.outcomes.items()},
            analyses={},
        )

    def half(self, which: Half) -> "Run":
        """Return the run of the search's samples, or of those kept back to check it."""
        return self._halves[which.first]

    @cached_property
    def _halves(self) -> tuple["Run", "Run"]:
        return self.take(SEARCH.rows), self.take(CHECK.rows)

    @cached_property
    def replayable(self) -> "Run":
        """The run or, if it is large, an even share, for replays under other damage."""
        step = -(-len(self) // MOST_REPLAYED)
        return self if step == 1 else self.take(slice(0, None, step))

    @cached_property
    def on_day_zero(self) -> "Run":
        """The run with the damage as it first was, in a study that is evaluated on a later day."""
        if not self.earthquakes.fragility.restoration.day:
            return self
        earthquakes = copy.copy(self.earthquakes)
        earthquakes.fragility = earthquakes.fragility.on_day(0)
        samples = self.samples.under(earthquakes.fragility)
        return replace(self, earthquakes=earthquakes, samples=samples, analyses={})

    @property
    def measures(self) -> dict[str, Measure]:
        """The measures that it has samples of."""
        held = {"", self.analysis, *self.analyses}
        return {
            name: measure
            for name, measure in measures_of(self.study).items()
            if measure.analysis in held
        }

    def for_measure(self, measure_name: str) -> "Run":
        """Return the run of the samples that have this measure."""
        measure = find_measure(measure_name, self.study)
        if measure.name not in self.measures:
            plain = measure.name.partition(":")[0]
            remedy = (
                Message(f"Add '{plain}' to ", Setting("simulation.measures"), ", and run")
                if plain in COSTLY_MEASURES
                else "Run"
            )
            raise InputError(
                Message(
                    f"The run has no samples of {measure.name}. ", remedy, " the same study again."
                )
            )
        run = self.analyses.get(measure.analysis or self.analysis, self)
        return run.on_day_zero if measure.from_day_zero else run

    @cached_property
    def kept(self) -> Ints:
        """The number of samples finished in each batch."""
        return np.bincount(self.batch_of_sample, minlength=len(self.batches))

    @cached_property
    def fixed_totals(self) -> Floats:
        """With these rows F, a weighted sum y of the samples has the variance |y|^2 - |F y|^2.

        Each batch fixes two counts, and each takes some variance away: that of its candidates
        (Wang and Jia's Eq. 3), and that of the samples kept from them (Hajek 1964).
        """
        rows = []
        for index in np.flatnonzero(self.kept):
            member = self.batch_of_sample == index
            candidates = self.kept[index] * self.batches[index].candidates_per_sample
            optional = member * (1 - self.samples.keep_probability)
            rows += [member / np.sqrt(candidates), optional / np.sqrt(max(optional.sum(), 1e-300))]
        return np.array(rows)

    @cached_property
    def solves(self) -> int:
        """The number of distinct equilibria, the intact one included if it was drawn."""
        return len(np.unique(self.outcomes["pattern"]))

    @cached_property
    def warnings(self) -> list[str]:
        """What a reader of any of its results should know, the weightiest first."""
        changed: list[str] = [
            Message(
                f"The run was simulated with an earlier version of the {listed('model', names)}. "
                "Simulate the study again to correct it.",
                weight=Weight.GRAVE,
                gist="simulated with a model since corrected",
            )
            for names in filter(None, [self.manifest.changed_models(self.study)])
        ]
        if self.manifest.earlier_models:
            changed = [EARLIER_MODELS]
        cautions = self.manifest.with_fields(self.manifest.cautions)
        return cautions_among([*self._unfinished, *changed, *cautions, *self._missed_gaps])

    @property
    def _unfinished(self) -> list[str]:
        if not self.shortfalls:
            return []
        counts = [
            f"{held:,} of its {planned:,} samples" + ("" if name == TRAFFIC else f" of {name}")
            for name, (held, planned) in self.shortfalls.items()
        ]
        lacking = counts[0] if TRAFFIC in self.shortfalls else joined(counts)
        return [
            Message(
                f"The run is unfinished: it holds {lacking}. Resume it",
                FileRemedy(", by giving the same 'riskcore run' again,"),
                " before you quote its results.",
                gist=UNFINISHED,
                weight=Weight.GRAVE,
            )
        ]

    @cached_property
    def _missed_gaps(self) -> list[str]:
        settings, said = self.study.spec.simulation, list[str]()
        for column, gap, remedy in (
            ("relative_gap", settings.gap, Setting("simulation.max_iterations")),
            ("demand_gap", settings.demand_gap, Setting("simulation.demand_gap")),
        ):
            reached = self.outcomes.get(column, np.zeros(0))
            missed = reached > gap
            if column == "relative_gap" and len(reached):  # but for those that met a tolerance
                missed = self.outcomes["unsettled"] > 0
            if missed.any():
                count = len(np.unique(self.outcomes["pattern"][missed]))
                which = "" if self.analysis == TRAFFIC else f" for {self.analysis}"
                said.append(
                    Message(
                        f"In {count:,} of {self.solves:,} cases of damage{which}, the"
                        f" {'destinations' if column == 'demand_gap' else 'traffic'} had not quite"
                        " settled",
                        FileRemedy(
                            f" (the worst {column.replace('_', ' ')} is"
                            f" {reached[missed].max():.1e}, against {gap:g})"
                        ),
                        ". They count as they stand. Raise ",
                        remedy,
                        ", or check for capacities far below the flows.",
                        gist="some traffic had not quite settled",
                    )
                )
        others = (run for name, run in self.analyses.items() if name != self.analysis)
        return said + [warning for run in others for warning in run._missed_gaps]

    def values(self, measure: str) -> Floats:
        """Return each sample's loss, in a run that `for_measure` gave."""
        if measure not in self._values:
            found = find_measure(measure, self.study)
            if found.counts_people:
                keep_occupancy(self.study, replace(self, analysis=TRAFFIC).shelf("people"))
            self._values[measure] = found.values(self.outcomes, self.samples.damage)
        return self._values[measure]

    @cached_property
    def _values(self) -> dict[str, Floats]:
        return {}
