"""This module defines what study.toml may say of faults."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from riskcore.hazard.recurrence import RecurrenceKind
from riskcore.hazard.ruptures import TectonicRegion
from riskcore.hazard.scaling import Scaling
from riskcore.hazard.sources.fault import TraceLevel
from riskcore.study.schema.fields import (
    BValue,
    Dip,
    Magnitude,
    Name,
    NotNegative,
    Positive,
    Rake,
    Section,
    Trace,
)


class FaultEdit(Section):
    """This gives any of a fault's values. The rest keep the imported value, or the default."""

    trace: Trace | None = None
    trace_at: TraceLevel | None = None
    dip_deg: Dip | None = None
    rake_deg: Rake | None = None
    top_km: NotNegative | None = None
    bottom_km: Positive | None = None
    m_min: Magnitude | None = None
    m_max: Magnitude | None = None
    b_value: BValue | None = None
    recurrence: RecurrenceKind | None = None
    annual_rate: NotNegative | None = None
    slip_mm_yr: NotNegative | None = None
    aspect_ratio: Positive | None = None
    scaling: Scaling | None = None
    region: TectonicRegion | None = None
    aseismic_share: Annotated[float, Field(ge=0, lt=1)] | None = None
    coupling: Annotated[float, Field(ge=0, le=1)] | None = None
    rupture_together: bool | None = None
    group: Name | None = None

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if self.annual_rate is not None and self.slip_mm_yr is not None:
            raise ValueError("give an annual rate or a slip rate, not both.")
        return self


class FaultSpec(FaultEdit):
    name: Name
    trace: Trace

    @model_validator(mode="after")
    def _has_rate(self) -> Self:
        if self.annual_rate is None and self.slip_mm_yr is None:
            raise ValueError(f"'{self.name}' has no rate. Give annual_rate or slip_mm_yr.")
        return self


class ImportDefaults(Section):
    m_min: Magnitude = 5.5
    b_value: BValue = 0.9
    recurrence: RecurrenceKind = "characteristic"
    scaling: Scaling = "ellsworth"
    region: TectonicRegion = "active-crust"
    slip_mm_yr: Positive | None = None  # for those with no rate, which are otherwise left out
