"""The harms that follow from one asset's damage alone, and so need no solve."""

from functools import lru_cache

from riskcore._arrays import Floats
from riskcore.fragility.curves import CLOSING_STATE
from riskcore.inputs.load import Study
from riskcore.inputs.money import price_of, repair_costs
from riskcore.inputs.off_network import by_vehicle, daily_harm
from riskcore.simulation.casualties import casualties


def days_closed(study: Study) -> Floats:
    """Return the (assets, levels) mean days of repair, from extensive damage on."""
    fragility = study.assets.fragility
    return fragility.expected_days * (fragility.state >= CLOSING_STATE)


def off_network_travel(study: Study) -> dict[str, Floats]:
    """Return the (assets, levels) hours and km lost while bridges on no modelled road are shut."""
    day, days = by_vehicle(daily_harm(study.assets, study.spec)._asdict()), days_closed(study)
    return {name: own[:, None] * days for name, own in day.items()}


@lru_cache(maxsize=8)
def own_harms(study: Study, *, with_travel: bool) -> dict[str, Floats]:
    """Return each of them as (assets, levels), in its own unit. That of repairs is money."""
    travel = off_network_travel(study) if with_travel else {}
    return {"repairs": repair_costs(study)} | casualties(study) | travel


def own_costs(study: Study, *, with_travel: bool) -> Floats:
    """Return the (assets, levels) cost of all of them."""
    harms = own_harms(study, with_travel=with_travel)
    return harms["repairs"] + price_of(study, harms)


@lru_cache(maxsize=8)
def casualty_costs(study: Study) -> Floats:
    """Return the (assets, levels) cost of the deaths and injuries."""
    return price_of(study, casualties(study))
