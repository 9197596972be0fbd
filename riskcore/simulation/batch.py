"""This module records a batch: how many samples it keeps, and how they are drawn."""

from pydantic import BaseModel, ConfigDict

from riskcore.hazard.correlation import Correlation
from riskcore.hazard.sources.base import Span
from riskcore.study.schema import Sliders


class Batch(BaseModel):
    """A batch is stored with its run, so its density never depends on a later version."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    samples: int
    chunk_samples: int
    candidates_per_sample: int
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

    @property
    def chunk_sizes(self) -> list[int]:
        whole, rest = divmod(self.samples, self.chunk_samples)
        return [self.chunk_samples] * whole + ([rest] if rest else [])
