"""What harm costs: each bridge's repair, travellers' time and distance, and casualties."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

from riskcore._arrays import Floats
from riskcore._errors import Message, Weight, joined
from riskcore.fragility.curves import COLLAPSE
from riskcore.fragility.ground import DEFAULTS, DEFAULTS_OF_CLASS
from riskcore.inputs.assets import Assets
from riskcore.inputs.load import Study
from riskcore.study.schema.money import DOLLARS, PRICES

_Amount = TypeVar("_Amount", float, Floats)

# Each harm in its own unit, with the key of [money] that prices it.
OF_TRAVEL = {
    "car_hours": "value_of_time",
    "truck_hours": "truck_value_of_time",
    "car_km": "car_cost_per_km",
    "truck_km": "truck_cost_per_km",
}
OF_CASUALTIES = {
    "deaths": "value_of_life",
    "serious_injuries": "value_of_serious_injury",
    "other_injuries": "value_of_other_injury",
}
OF_REPAIRS = "replacement_cost_per_m2"
OTHER_CURRENCY = "some prices are in dollars"  # the gist of that caution


def fallen_share(assets: Assets) -> Floats:
    """Return the share of each deck that a collapse takes: as in Hazus, two of its spans."""
    return 2 / np.fmax(assets.table["spans"].to_numpy(float), 2)


def repair_costs(study: Study) -> Floats:
    """Return the (bridges, levels) costs of repair, in the study's currency."""
    money, bridges = study.spec.money, study.assets
    ratio = np.tile([0, *money.repair_ratios], (len(bridges), 1))
    ratio[:, COLLAPSE] = np.maximum(ratio[:, COLLAPSE] * fallen_share(bridges), ratio[:, 3])
    for assets, own in bridges.ground.kinds if bridges.ground else ():
        ratio[assets, 1:] = *own.repair_ratios, own.repair_ratios[-1]
    by_level = np.take_along_axis(ratio, bridges.fragility.state, axis=1)
    return bridges.value(money)[:, None] * by_level


def price_of(study: Study, harms: Mapping[str, _Amount]) -> _Amount:
    """Return the cost of some harms of travel or casualties. Shorter trips save nothing."""
    keys, money = OF_TRAVEL | OF_CASUALTIES, study.spec.money
    costs = (money.value(keys[name]) * np.maximum(harms[name], 0) for name in keys if name in harms)
    return sum(costs)  # type: ignore[return-value]


def over_recovery(outcomes: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the harms of travel until the last repair, from a recovery's outcomes."""
    return {name: np.maximum(outcomes[f"recovery_{name}"], 0) for name in OF_TRAVEL}


def delay_cost(study: Study, recovery: Mapping[str, Floats]) -> Floats:
    """Return the cost of the time and the distance, from a recovery's outcomes."""
    return price_of(study, over_recovery(recovery))


def in_other_currency(study: Study, keys: Iterable[str] = PRICES) -> list[str]:
    """Return those of these keys whose dollars a study in another currency has not replaced."""
    if study.spec.retrofit.currency.strip().upper() in DOLLARS:
        return []
    is_needed = dict.fromkeys(PRICES, True)
    is_needed[OF_REPAIRS] = bool(study.assets.table["replacement_cost"].isna().any())
    money = study.spec.money
    return [
        key for key in keys if PRICES[key].is_money and is_needed[key] and not money.leader(key)
    ]


def price_cautions(study: Study, keys: Iterable[str] = PRICES) -> list[str]:
    """Ask for any of these prices that is in the wrong currency, and name what is unconfirmed."""
    keys, said = list(keys), list[str]()
    missing = in_other_currency(study, keys)
    unpriced = _roads_at_defaults(study) if OF_REPAIRS in keys else set()
    if missing or (unpriced and study.spec.retrofit.currency.strip().upper() not in DOLLARS):
        # Each of the others follows one of these.
        asked = [key for key in missing if "truck" not in key and "injury" not in key] or missing
        names = [f"{PRICES[key].label.lower()} (money.{key})" for key in asked]
        names += ["a km of road or tunnel (cost_per_km)"] * bool(unpriced)
        said.append(
            Message(
                f"The study is in {study.spec.retrofit.currency}, but US dollars stand in for the"
                f" price of {joined(names)}. Give its own, under Prices on Retrofit.",
                weight=Weight.GRAVE,
                gist=OTHER_CURRENCY,
            )
        )
    elif "tunnel" in unpriced:
        said.append("The cost of a tunnel is an unconfirmed default.")
    return said


def _roads_at_defaults(study: Study) -> set[str]:
    """Return the study's kinds of road and tunnel that take the default cost."""
    if not (ground := study.assets.ground):
        return set()
    kinds = ground.added["class"][ground.added["replacement_cost"].isna()].map(DEFAULTS_OF_CLASS)
    return {k for k in set(kinds) if ground.spec.of_asset(k).cost_per_km == DEFAULTS[k].cost_per_km}
