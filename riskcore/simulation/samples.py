"""Sampled earthquakes with their demands and damage, and the batches that they are drawn in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PositiveInt

from riskcore._arrays import Floats, Ints
from riskcore.fragility.curves import Fragility, Latents
from riskcore.fragility.mechanism import Demands
from riskcore.hazard.correlation import Correlation
from riskcore.hazard.sources.base import Span
from riskcore.study.schema import Sliders

_BY_NAME = ("demands", "latents")


@dataclass(frozen=True, eq=False)
class Samples:
    """Earthquakes followed from source to damage. The first axis is always the sample."""

    source: Ints  # into the study's sources
    key: Floats  # which of the source's earthquakes it is: see hazard.sources.base
    position: Floats  # (samples, 2) fractions that place its rupture
    magnitude: Floats  # NaN where the source has none
    ground_motion: Ints  # into the source's models
    eta: Floats  # (samples, intensities): the independent between-event terms
    residual: Floats  # (samples, width) float32: the independent within-event fields
    strength_terms: Floats  # (samples, 3): see simulation.strength
    demands: Demands  # each (samples, bridges) float32
    latents: Latents  # each (samples, bridges) float32
    damage: Ints  # (samples, bridges) uint8 levels: for lognormal curves, 0 none to 4 complete
    recovery_point: Floats  # uniform: where in its recovery to solve, if only once
    keep_probability: Floats  # with which this candidate was chosen for solving

    def __len__(self) -> int:
        return len(self.source)

    @property
    def columns(self) -> dict[str, Floats]:
        """Every array under a name of its own, such as 'demands.PGA'."""
        plain = {name: values for name, values in vars(self).items() if name not in _BY_NAME}
        return plain | {
            f"{table}.{name}": values
            for table in _BY_NAME
            for name, values in getattr(self, table).items()
        }

    @classmethod
    def holds(cls, column: str) -> bool:
        """Tell whether a column of this name belongs to the samples."""
        return column.partition(".")[0] in (field.name for field in fields(cls))

    @classmethod
    def from_columns(cls, columns: Mapping[str, Floats]) -> "Samples":
        """Make samples from what `columns` gave."""
        given: dict[str, Any] = {table: {} for table in _BY_NAME}
        for column, values in columns.items():
            table, _, name = column.partition(".")
            (given[table] if name else given)[name or column] = values
        return cls(**given)

    def take(self, rows: Ints | slice) -> "Samples":
        return self.from_columns({name: values[rows] for name, values in self.columns.items()})

    def with_damage(self, damage: Ints) -> "Samples":
        return replace(self, damage=damage)

    def under(self, fragility: Fragility) -> "Samples":
        """Return the same earthquakes and strengths, with the damage that other curves give."""
        return self.with_damage(fragility.damage(self.demands, self.latents))

    @classmethod
    def concatenate(cls, parts: Sequence["Samples"]) -> "Samples":
        columns = [part.columns for part in parts]
        return cls.from_columns(
            {name: np.concatenate([p[name] for p in columns]) for name in columns[0]}
        )


class Batch(BaseModel):
    """How some samples were drawn. A run stores it, so that no later version alters its density."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    samples: PositiveInt
    chunk_samples: PositiveInt
    candidates_per_sample: Annotated[int, Field(ge=1, le=1000)]
    sliders: Sliders  # the settings that it was drawn for
    direct: bool  # plain Monte Carlo: earthquakes are as frequent as in nature
    focused: bool  # it serves those settings alone, and not the other sliders too
    rarest_rate: float  # per year: solves are spread evenly down to this exceedance rate
    source_shares: tuple[float, ...]
    magnitudes: tuple[Span, ...]  # each source's range
    correlations: tuple[tuple[Correlation, float], ...]  # the models and their shares
    eta_mean: float  # before the shift that stands for the fragility scale
    eta_sd: float
    alternatives: dict[str, dict[str, float]] = {}  # each question's shares, where it has several
    mean_share: float = 0.0  # of the solves, which serve the expected annual cost
    strength_sd: float = 0.0  # of the ln strength, which each candidate draws about the sliders'
    switches: dict[str, float] = {}  # the share with each kind of ground failure on ...
    all_off_share: float = 0.0  # ... among those that do not have them all off
    neighbours: Annotated[int, Field(ge=0, le=60)] = 0  # of each site in its fields; 0 for all

    @property
    def chunk_sizes(self) -> list[int]:
        whole, rest = divmod(self.samples, self.chunk_samples)
        return [self.chunk_samples] * whole + ([rest] if rest else [])
