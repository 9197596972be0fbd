"""This module defines what every ground-motion model takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Concatenate, NamedTuple, ParamSpec, TypeVar

from riskcore._arrays import Floats
from riskcore.hazard.ground_motion.pgv import pgv_given_sa1
from riskcore.hazard.intensities import PGV, IntensityName
from riskcore.hazard.ruptures import Ruptures, Sites, TectonicRegion

_Term = TypeVar("_Term")
_Variant = ParamSpec("_Variant")


class Motion(NamedTuple):
    """This describes ln intensity (g, or cm/s) as ln_median + tau * eta + phi * epsilon.

    Both residuals are standard normal. Each array broadcasts to (ruptures, sites).
    """

    ln_median: Floats
    tau: Floats  # between events
    phi: Floats  # within an event


Shaking = Callable[[IntensityName], Motion]  # of some earthquakes at some sites


class Context:
    """This holds what a model may ask of some ruptures and sites.

    Every array broadcasts to (ruptures, sites). A distance is measured when it is first asked
    for. `ruptures.Geometry` defines each.
    """

    def __init__(self, ruptures: Ruptures, sites: Sites) -> None:
        self.magnitude, self.rake_deg = ruptures.magnitude[:, None], ruptures.rake_deg[:, None]
        self.dip_deg, self.width_km = ruptures.dip_deg[:, None], ruptures.width_km[:, None]
        self.top_km, self.hypocentre_km = ruptures.top_km[:, None], ruptures.hypocentre_km[:, None]
        self.vs30, self.z1_km, self.z2p5_km = sites.vs30, sites.z1_km, sites.z2p5_km
        self._geometry, self._lonlat = ruptures.geometry, sites.lonlat

    @cached_property
    def rjb_km(self) -> Floats:
        return self._geometry.distance_km("rjb", self._lonlat)

    @cached_property
    def rrup_km(self) -> Floats:
        return self._geometry.distance_km("rrup", self._lonlat)

    @cached_property
    def rx_km(self) -> Floats:
        return self._geometry.distance_km("rx", self._lonlat)

    @cached_property
    def ry0_km(self) -> Floats:
        return self._geometry.distance_km("ry0", self._lonlat)

    @cached_property
    def rhypo_km(self) -> Floats:
        return self._geometry.distance_km("rhypo", self._lonlat)


def once_per_context(
    term: Callable[Concatenate[Context, _Variant], _Term],
) -> Callable[Concatenate[Context, _Variant], _Term]:
    """Compute a term that several intensities share only once. The context keeps the result."""

    def kept(context: Context, /, *variant: _Variant.args, **named: _Variant.kwargs) -> _Term:
        terms, key = vars(context).setdefault("_terms", {}), (term, *variant, *named.items())
        if key not in terms:
            terms[key] = term(context, *variant, **named)
        return terms[key]

    return kept


@dataclass(frozen=True)
class GroundMotionModel:
    """This is a published model, with the range in which it may be used."""

    name: str
    predict: Callable[[IntensityName, Context], Motion]
    region: TectonicRegion
    magnitudes: tuple[float, float]
    max_distance_km: float
    version: int = 1  # raise it with any change to the results, so that no run mixes the two
    title: str = ""  # for pages; its name if left out
    component: str = "RotD50"  # how the two horizontal components are combined
    min_vs30: float = 150.0  # m/s

    def __post_init__(self) -> None:
        object.__setattr__(self, "title", self.title or self.name)

    def shaking(self, ruptures: Ruptures, sites: Sites) -> Shaking:
        """Return a function that gives any intensity's motion. They share their distances."""
        context = Context(ruptures, sites)

        @lru_cache(maxsize=4)
        def published(intensity: IntensityName) -> Motion:
            return self.predict(intensity, context)

        def motion(intensity: IntensityName) -> Motion:
            if intensity != PGV:
                return published(intensity)
            given = context.magnitude, context.rrup_km, context.vs30
            return Motion(*pgv_given_sa1(published("SA(1.0)"), *given))

        return motion
