"""What study.toml may say. `StudySpec` is the whole file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from riskcore._defaults import DEFAULT_MEASURE
from riskcore._defaults import DEFAULT_RETURN_PERIOD as DEFAULT_RETURN_PERIOD
from riskcore.fragility.functionality import Rule as Rule
from riskcore.fragility.service import CAPACITY_PRESETS as CAPACITY_PRESETS
from riskcore.fragility.shinozuka import Grouping as Grouping
from riskcore.hazard.ground_motion import GROUND_MOTION_MODELS as GROUND_MOTION_MODELS
from riskcore.hazard.intensities import PERIOD_S as PERIOD_S
from riskcore.hazard.intensities import intensity_label as intensity_label
from riskcore.hazard.recurrence import RecurrenceKind as RecurrenceKind
from riskcore.hazard.recurrence import Scaling as Scaling
from riskcore.hazard.sources.fault import TraceLevel as TraceLevel
from riskcore.network.equilibrium import DEFAULT_GAP, DEFAULT_MAX_ITERATIONS, DEFAULT_PENALTY_H
from riskcore.network.feedback import DEFAULT_DEMAND_GAP
from riskcore.readers.text import known_encoding
from riskcore.study.schema.alternatives import AlternativesSpec, Choice, Elasticity, ModelWeights
from riskcore.study.schema.fields import (
    BValue,
    Causes,
    CorrelationChoice,
    Factors,
    Magnitude,
    Name,
    NotNegative,
    Positive,
    Section,
    Share,
    named_apart,
    never_falls,
    one_of,
)
from riskcore.study.schema.fields import CapacityLeft as CapacityLeft
from riskcore.study.schema.fields import Columns as Columns
from riskcore.study.schema.fields import Days as Days
from riskcore.study.schema.fields import Dip as Dip
from riskcore.study.schema.fields import Dispersion as Dispersion
from riskcore.study.schema.fields import Medians as Medians
from riskcore.study.schema.fields import Percents as Percents
from riskcore.study.schema.fields import Rake as Rake
from riskcore.study.schema.fields import Trace as Trace
from riskcore.study.schema.fragility import FragilitySpec
from riskcore.study.schema.ground_failure import GroundFailureSpec
from riskcore.study.schema.hazard import HazardSpec, OfficialCurveSpec, ShakeMapSpec
from riskcore.study.schema.impacts import (
    AccessibilitySpec,
    Connection,
    DistrictsSpec,
    LifelineSpec,
    PlacesSpec,
    RecoverySpec,
    TransitSpec,
)
from riskcore.study.schema.money import MoneySpec as MoneySpec
from riskcore.study.schema.network import BridgesSpec, Download, NetworkSpec

STUDY_FORMAT = 3
# A goal is one of these, or else the name of a measure whose expected value it lowers.
LEAST_LOSS, RARER_DISRUPTION = "loss", "severe"
ASSET_KINDS = ("bridge", "transit structure", "road section", "tunnel")

# The analysis that each needs.
COSTLY_MEASURES = {
    "accessibility_loss": "accessibility",
    "accessibility_minutes": "accessibility",
    "delay_cost": "recovery",
    "total_cost": "recovery",
    "recovery_days": "recovery",
    "hours_a_day": "day",
    "truck_hours": "day",
    "km_a_day": "day",
    "congested_time": "congested",
}


class SimulationSpec(Section):
    samples: Annotated[int, Field(ge=1)] | None = None  # by the network's size, unless given
    seed: Annotated[int, Field(ge=0)] = 0
    gap: Annotated[float, Field(gt=0, le=0.1)] = DEFAULT_GAP
    tolerance: Annotated[float, Field(ge=0, le=0.2)] | None = None  # by the network unless given
    max_iterations: Annotated[int, Field(ge=1)] = DEFAULT_MAX_ITERATIONS
    lost_trip_penalty_h: Positive = DEFAULT_PENALTY_H
    demand: Literal["elastic", "fixed", "combined"] = "elastic"
    elasticity: Elasticity | None = None  # unless given, the alternatives
    decay_per_min: Annotated[float, Field(gt=0, le=1)] | None = None  # calibrated unless given
    demand_gap: Annotated[float, Field(gt=0, le=0.1)] = DEFAULT_DEMAND_GAP
    measures: tuple[Annotated[str, one_of(COSTLY_MEASURES)], ...] = ("total_cost",)
    costly_samples: Annotated[int, Field(ge=1)] | None = None  # of each batch; all unless given
    # What the dashboard does after the first batch and, for 'precise', the error that it aims at.
    then: Literal["stable", "precise", "stop"] = "stable"
    error_pct: Annotated[float, Field(ge=0.5, le=50)] = 5.0
    error_period: Annotated[int, Field(ge=1, le=100_000)] = 475


class FaultSliders(Section):
    activity: NotNegative | None = None
    b_value: BValue | None = None
    max_magnitude: Magnitude | None = None


class Sliders(FaultSliders):
    """Sliders change the study with no new solve. One not given keeps the study's value."""

    fault: dict[str, FaultSliders] = {}
    magnitude_range: Annotated[tuple[float, float], AfterValidator(never_falls)] | None = None
    correlation: CorrelationChoice | None = None
    fragility_scale: Annotated[float, Field(ge=0.01, le=100)] | None = None
    retrofit_factor: Annotated[float, Field(ge=1)] | None = None
    alternative: dict[Choice, ModelWeights] = {}
    # Each mechanism's weight: 1 counts it, and 0 switches it off.
    liquefaction: Share | None = None
    landslide: Share | None = None
    fault_offset: Share | None = None


class OptionRule(Section):
    """A rule gives a way to retrofit: for every bridge, or for one class or bridge, which wins."""

    name: Name
    fragility_class: str | None = Field(None, alias="class")
    bridge_id: str | None = None
    cost: NotNegative | None = None
    cost_per_m2: NotNegative | None = None
    cost_share: Annotated[float, Field(ge=0, le=10)] | None = None  # of the replacement cost
    least_cost: NotNegative | None = None  # of a job, however small its bridge
    median_factor: Factors | None = None
    available: bool | None = None
    helps: Causes | None = None  # against shaking alone, unless given
    ground_factor: Factors | None = None  # on the medians of displacement, if not median_factor

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if sum(x is not None for x in (self.cost, self.cost_per_m2, self.cost_share)) > 1:
            raise ValueError("give only one of cost, cost_per_m2 and cost_share.")
        if self.fragility_class and self.bridge_id:
            raise ValueError("give class or bridge_id, not both.")
        if min(*(self.median_factor or [1]), *(self.ground_factor or [1])) < 1:
            raise ValueError("a retrofit cannot weaken a bridge. Give factors of 1 or more.")
        return self


Years = Annotated[int, Field(ge=1, le=100)]


class Case(Section):
    """A case is a pinned state of the sliders and the plan."""

    name: Name
    sliders: Sliders = Sliders()
    measure: str = DEFAULT_MEASURE
    return_period: Positive = DEFAULT_RETURN_PERIOD
    level: float | None = None  # in place of the return period
    goal: Name = RARER_DISRUPTION
    budget: NotNegative | None = None
    years: Years | None = None  # over which the budget is spread
    target: Share | None = None  # of the risk, which the budget was chosen to remove
    plan: dict[str, str] = {}  # bridge id -> option
    made_for: dict[str, str] = {}  # a hash of each part of the study, when the plan was made

    @property
    def has_plan(self) -> bool:
        """Whether it holds a plan, which may build nothing."""
        return bool(self.plan or self.made_for)


class RetrofitSpec(Section):
    """The retrofits on offer, and the planner's decision."""

    currency: str = "$"
    option: tuple[OptionRule, ...] = ()  # if none, the published ones
    force_in: tuple[str, ...] = ()
    force_out: tuple[str, ...] = ()
    owners: tuple[Name, ...] = ()  # if any, plans are for their assets alone
    kinds: tuple[Annotated[str, one_of(ASSET_KINDS)], ...] = ()  # and likewise
    least_project: NotNegative | None = None  # by the options and the budget, unless given
    bundle_km: Annotated[float, Field(ge=0, le=100)] = 2.0  # between neighbours in one project
    lead_years: Annotated[int, Field(ge=1, le=20)] = 2  # from a project's start to its opening
    projects_a_year: Annotated[int, Field(ge=1)] | None = None  # at most
    # The decision. These are as a case has them.
    goal: Name = LEAST_LOSS
    measure: str = DEFAULT_MEASURE
    return_period: Positive = DEFAULT_RETURN_PERIOD
    level: float | None = None
    budget: NotNegative | None = None
    years: Years | None = None
    target: Share | None = None
    by_hand: dict[str, str] = {}  # bridge id -> option, whatever the search finds
    kept: Case | None = None  # the plan as it was last seen, and what it was made for

    @property
    def offer(self) -> "RetrofitSpec":
        """The same with no decision: all that a search and its plans' worth depend on."""
        return RetrofitSpec.model_construct(
            currency=self.currency,
            option=self.option,
            force_in=self.force_in,
            force_out=self.force_out,
            owners=self.owners,
            kinds=self.kinds,
            least_project=self.least_project,
            bundle_km=self.bundle_km,
            lead_years=self.lead_years,
        )


class StudySpec(Section):
    format: Annotated[int, Field(ge=1, le=STUDY_FORMAT)] = STUDY_FORMAT  # its layout alone
    name: str = "Untitled study"
    description: str = ""
    illustrative: bool = False  # its data are made up, and every page says so
    encoding: Annotated[str, AfterValidator(known_encoding)] | None = None  # if not Unicode
    network: NetworkSpec = NetworkSpec()
    bridges: BridgesSpec = BridgesSpec()
    hazard: HazardSpec = HazardSpec()
    official_curve: OfficialCurveSpec = OfficialCurveSpec()
    ground_failure: GroundFailureSpec = GroundFailureSpec()
    fragility: FragilitySpec = FragilitySpec()
    alternatives: AlternativesSpec = AlternativesSpec()
    shakemap: ShakeMapSpec = ShakeMapSpec()
    simulation: SimulationSpec = SimulationSpec()
    sliders: Sliders = Sliders()
    retrofit: RetrofitSpec = RetrofitSpec()
    connection: Annotated[tuple[Connection, ...], AfterValidator(named_apart)] = ()
    lifeline: Annotated[tuple[LifelineSpec, ...], AfterValidator(named_apart)] = ()
    transit: TransitSpec = TransitSpec()
    accessibility: AccessibilitySpec = AccessibilitySpec()
    places: PlacesSpec = PlacesSpec()
    districts: DistrictsSpec = DistrictsSpec()
    recovery: RecoverySpec = RecoverySpec()
    money: MoneySpec = MoneySpec()
    case: Annotated[tuple[Case, ...], AfterValidator(named_apart)] = ()
    download: tuple[Download, ...] = ()
    meant: dict[str, bool] = {}  # the doubts about its inputs that the user has answered

    @model_validator(mode="after")
    def _has_places(self) -> Self:
        if "congested_time" in self.simulation.measures and not self.connection:
            raise ValueError("the measure congested_time is between two places. Add a connection.")
        return self
