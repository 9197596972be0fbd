"""Why one bridge matters, in sentences and tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskcore._arrays import Z_95
from riskcore._defaults import HORIZON_YEARS
from riskcore._numbers import money, percent, rounded
from riskcore.charts.ground import CLASS_TITLES, ground_under
from riskcore.charts.plans import ratio_columns
from riskcore.charts.wording import amount, event_words
from riskcore.fragility.hazus import HAZUS_CLASSES
from riskcore.inputs.access.districts import zone_names
from riskcore.inputs.access.places import kind_words
from riskcore.inputs.fragility.alternatives import classes_taken, in_catch_all
from riskcore.inputs.load import Draft, Study
from riskcore.inputs.money import price_of
from riskcore.inputs.off_network import by_vehicle, daily_harm
from riskcore.matching.clues import carried_and_crossed
from riskcore.matching.match import SURE
from riskcore.results.closure import Closure
from riskcore.results.everyday import FAR
from riskcore.results.one_bridge import Closing, OptionBenefit, class_source, people_at_risk
from riskcore.retrofit.evaluator import PlanEvaluator
from riskcore.risk.weights import ValueWithError

_MOST_PLACES, _NONE_SEEN = 5, "None seen"
_LEAST_SHARE = 5e-5  # of the risk: less is none


def _matched(study: Study, bridge: int, draft: Draft, column: str) -> float:
    """Return a number from the review of the bridge's match, which a run does not store."""
    if draft.bridges is None:
        return np.nan
    return float(draft.bridges.matches[column].get(study.assets.ids[bridge], np.nan))


def bridge_facts(study: Study, bridge: int, draft: Draft) -> dict[str, str]:
    """Describe a bridge: its number, what it carries and crosses, its build and its class."""
    bridges, network = study.assets, study.network
    row, named = bridges.table.iloc[bridge], carried_and_crossed(bridges.table["name"].iloc[bridge])
    rows = network.row_of_link[bridges.served[bridges.serving == bridge]]
    roads = ", ".join(dict.fromkeys(filter(None, network.links["name"].iloc[rows])))
    carries = row["route"] or named[0] or roads or "A road that the files do not name"
    if (counted := _matched(study, bridge, draft, "daily_traffic")) > 0:
        carries += f"; {counted:,.0f} vehicles a day in the inventory"
    build = (
        f"{row['year_built']:.0f}" if row["year_built"] > 0 else "",
        f"{row['length_m']:,.0f} m long" if row["length_m"] > 0 else "",
        f"{row['spans']:.0f} span{'' if row['spans'] == 1 else 's'}" if row["spans"] > 0 else "",
    )
    needing = ", ".join(x.name for x in study.lifelines if bridge in x.members(bridges))
    if not bridges.is_structure[bridge]:
        facts = {
            "Id": row["bridge_id"],
            "Class": f"{row['class']} ({CLASS_TITLES[row['class']]})",
            "Length at risk": f"{row['length_m']:,.0f} m",
            "Carries": carries,
            "Ground": ground_under(bridges, bridge),
            "Lifelines that need it": needing,
        }
        return {name: text for name, text in facts.items() if text}
    kind = HAZUS_CLASSES.get(row["class"])
    title = f"{row['class']} ({kind.description})" if kind else row["class"] or "None"
    facts = {
        "Structure number": row["bridge_id"],
        "In the inventory": "" if row["name"] == bridges.names[bridge] else row["name"],
        "Carries": "A transit line" if bridges.is_transit[bridge] else carries,
        "Crosses": row["crosses"] or named[1] or "Not given",
        "Built": ", ".join(filter(None, build)),
        "Owner": row["owner"].capitalize() if row["owner"].islower() else row["owner"],
        "Past retrofit": row["retrofit"].capitalize(),
        "Foundation": row["foundation"].capitalize(),
        "Lifelines that need it": needing,
        "Ground": ground_under(bridges, bridge),
        "Class": f"{title}, {class_source(bridges, bridge, draft)}{_stand_in(study, bridge)}",
        "At risk if it falls": _people_words(study, bridge),
    }
    return {name: text for name, text in facts.items() if text}


def _stand_in(study: Study, bridge: int) -> str:
    """Say so if its type takes another class's curves."""
    taken = classes_taken(study.assets, study.spec.fragility)[bridge]
    if taken == study.assets.table["class"].iloc[bridge]:
        return ""
    return f". Trusses and movable spans have done worse, so it takes the curves of {taken}"


def _people_words(study: Study, bridge: int) -> str:
    mean, peak = people_at_risk(study, bridge)
    return f"{rounded(mean)} people on average, {rounded(peak)} in the rush hour" if mean else ""


def closing_words(closing: Closing) -> str:
    """Say how likely the bridge is to close."""
    what = "closing" if closing.can_close else "extensive damage or worse"
    if not (chance := closing.chance).value:
        return f"No sampled event leads to its {what.removesuffix(' or worse')}."
    words = f"Its chance of {what} within {HORIZON_YEARS} years is {_share(chance)}"
    if closing.span:
        words += ", or {} to {} across the models".format(*map(_percent, closing.span))
    return words + ("." if closing.can_close else ". In this study no damage closes its road.")


def _percent(share: float) -> str:
    if abs(share) < _LEAST_SHARE:
        return "0%"
    return percent(share) if abs(share) >= 0.00095 else f"{share:.2%}"


def _share(share: ValueWithError) -> str:
    if max(abs(share.value), share.standard_error) < _LEAST_SHARE:
        return _NONE_SEEN
    return f"{_percent(share.value)} ± {_percent(max(Z_95 * share.standard_error, 1e-4))}"


def _count(value: float) -> str:
    return rounded(value) if value >= 100 else f"{value:.0f}"


def _minutes(value: float) -> str:
    number = f"{value:.0f}" if value >= 9.95 else f"{value:.1f}"
    return "under 0.1 minutes" if value < 0.05 else f"{number} minutes"


def _off_network_words(study: Study, bridge: int) -> Iterator[str]:
    yield "It carries none of the modelled roads."
    row, day = study.assets.table.iloc[bridge], daily_harm(study.assets, study.spec)
    if (hours := day.hours_a_day)[bridge]:
        amount = price_of(study, by_vehicle(day._asdict()))[bridge]
        cost = money(amount, study.spec.retrofit.currency, 2)
        count = "its count" if row["daily_traffic"] > 0 else "a default count, for its width,"
        yield (
            f"By {count} of {study.assets.likely_traffic[bridge]:,.0f} vehicles and a"
            f" {'default ' * int(row['default_detour'])}detour of {row['detour_km']:.3g} km, each"
            f" day closed would cost {_count(hours[bridge])} vehicle-hours and, with the distance,"
            f" {cost}."
        )


def closure_words(study: Study, bridge: int, closure: Closure) -> list[str]:
    """Say who uses the bridge, and what closing it alone would do to them and to everyone."""
    if not len(closure.links):
        return list(_off_network_words(study, bridge))
    if not closure.has_traffic:
        said = ["No modelled trip crosses it, so the results count no delay from its damage."]
    else:
        said = [f"About {_count(closure.trips_from.sum())} modelled trips an hour cross it."]
        if closure.lost_trips >= 0.5:
            said.append(f"With it closed, {_count(closure.lost_trips)} would have no route.")
        if np.isfinite(closure.added_min):
            who = "The others" if closure.lost_trips >= 0.5 else "With it alone closed, they"
            said.append(f"{who} would lose {_minutes(closure.added_min)} each, on average.")
        if closure.day.hours >= 0.5:
            said.append(_day_words(study, closure))
    names = zone_names(study.zones)
    for kind, people in closure.cut_off.items():
        reach = f"any {kind_words(kind)} in time"
        if people.sum() < 0.5:
            said.append(f"Nobody would lose their way to {reach}.")
        else:
            worst = pd.Series(people, names).groupby(level=0).sum().idxmax()
            lost = f"{_count(people.sum())} {study.zones.noun} could no longer reach {reach}"
            said.append(f"{lost}, above all from {worst}.")
    return said


def _day_words(study: Study, closure: Closure) -> str:
    day, currency = closure.day, study.spec.retrofit.currency
    harms = day._asdict(), {"car_hours": closure.simple_hours}
    cost, simple = (money(price_of(study, own), currency, 2) for own in harms)
    trucks = f", {_count(day.truck_hours)} of them trucks'" if day.truck_hours >= 0.5 else ""
    return (
        f"In a day, all traffic would lose {_count(day.hours)} vehicle-hours{trucks}, worth {cost}"
        f" with the distance. By its traffic times its detour's time alone, that would be {simple}."
    )


def doubts(study: Study, bridge: int, closure: Closure, draft: Draft) -> list[str]:
    """Warn where the bridge's class, its road or its modelled traffic may not be the real one."""
    said = []
    if in_catch_all(study.assets, study.spec.fragility)[bridge]:
        said.append(
            "Hazus has no class for its type, and gives it some of its strongest curves. If it has"
            " been assessed, enter its own on Fragility."
        )
    if _matched(study, bridge, draft, "confidence") < SURE:
        said.append("Its road is in doubt. Check it under Review bridges, on Network.")
    modelled, count = closure.daily_traffic
    if len(closure.links) and count > 0 and not 1 / FAR <= modelled / count <= FAR:
        said.append(
            f"The model sends it {_count(modelled)} vehicles a day where {_count(count)} are"
            f" counted, so may {'under' if modelled < count else 'over'}value it."
        )
    return said


def origins_table(study: Study, closure: Closure) -> pd.DataFrame:
    """List the places that most of the bridge's trips come from."""
    trips = pd.Series(closure.trips_from, zone_names(study.zones)).groupby(level=0).sum()
    trips = trips[trips > 0].sort_values(ascending=False)
    rows = [(str(name), own) for name, own in trips.iloc[:_MOST_PLACES].items()]
    if len(trips) > _MOST_PLACES:
        rows.append(("Everywhere else", trips.iloc[_MOST_PLACES:].sum()))
    return pd.DataFrame(
        [
            (name[:1].upper() + name[1:], _count(own), percent(own / trips.sum()))
            for name, own in rows
        ],
        columns=["Its trips come from", "Trips an hour", "Share"],
    )


def detour_words(study: Study, closure: Closure) -> str:
    """Say whose detour the map shows, and what it adds."""
    if (detour := closure.detour) is None:
        return ""
    journey = "Between the nearest junctions"
    if closure.journey is not None:
        start, end = np.array(zone_names(study.zones))[closure.journey]
        journey = f"A typical trip, {f'within {end}' if start == end else f'{start} to {end}'}"
    if detour.instead is None:
        return f"{journey}: the modelled roads give no other route."
    km = study.network.length_km
    farther = km[detour.instead].sum() - km[detour.usual].sum()
    return (
        f"{journey}: the detour adds {_minutes(detour.instead_min - detour.usual_min)}"
        f"{f' and {farther:.1f} km' if farther >= 0.05 else ''}."
        f" It usually takes {detour.usual_min:.1f} minutes."
    )


def risk_words(evaluator: PlanEvaluator) -> str:
    """Say what risk the benefits are shares of."""
    measure = evaluator.paired.measure
    if evaluator.threshold is None:
        if measure.goal:
            return measure.risk_noun
        return f"the harm to expect in an average year, measured by {measure.label.lower()}"
    return f"the chance that {event_words(measure, evaluator.threshold)}"


def options_table(benefits: list[OptionBenefit], currency: str) -> pd.DataFrame:
    """Tabulate each option's cost, and its benefit with the models at their weights."""

    def row(benefit: OptionBenefit) -> dict[str, str]:
        saving = benefit.appraisal.annual_saving
        margin = money(Z_95 * saving.standard_error, currency, 1)
        return {
            "Option": benefit.name,
            "Cost": money(benefit.assessment.cost, currency, 2),
            "Risk removed": _share(benefit.assessment.share_removed),
            "Saves a year": f"{money(saving.value, currency, 2)} ± {margin}"
            if abs(saving.value) >= 0.5
            else _NONE_SEEN,
            **ratio_columns(benefit.appraisal),
        }

    return pd.DataFrame(map(row, benefits))


def by_model_table(benefits: list[OptionBenefit]) -> pd.DataFrame:
    """Tabulate the share of each model's risk that each option removes.

    It is empty if the study has one model, or no option is seen to remove anything.
    """
    first = benefits[0].assessment
    measure, table = first.evaluator.paired.measure, dict[str, list[str]]()
    own = [{model.branch.title: model for model in b.assessment.by_model} for b in benefits]
    models = {title: model for found in own for title, model in found.items()}
    table["Under the model"] = list(models)
    if first.evaluator.threshold is not None:
        table["At its level"] = [amount(measure, model.threshold or 0) for model in models.values()]
    shares = [  # the models of jackets leave other options as they are
        [_share(found.get(title, benefit.assessment).share_removed) for title in models]
        for found, benefit in zip(own, benefits, strict=True)
    ]
    columns = pd.DataFrame(shares, [benefit.name for benefit in benefits]).T
    is_seen = (columns != _NONE_SEEN).to_numpy().any()
    return pd.concat([pd.DataFrame(table), columns], axis=1).iloc[: None if is_seen else 0]
