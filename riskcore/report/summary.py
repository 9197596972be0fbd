"""The report's first page, which has to stand alone."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskcore._errors import Weight, counted, weight_of
from riskcore._numbers import money, percent, rounded
from riskcore.charts.decision import (
    NOISE,
    NOISE_REASON,
    leading_projects,
    payback_words,
    programme_words,
    unspent_words,
)
from riskcore.charts.models import share_span_words
from riskcore.charts.plans import (
    change_words,
    counted_losses,
    margin_words,
    ratio_range,
    risk_noun,
)
from riskcore.charts.wording import ONE_MODEL
from riskcore.inputs.fragility.alternatives import UNKNOWN_RETROFITS, in_catch_all
from riskcore.inputs.fragility.curves import uses_illustrative_curves
from riskcore.inputs.ground.exposure import ground_words
from riskcore.inputs.load import Study
from riskcore.inputs.money import price_cautions
from riskcore.inputs.off_network import LEFT_OUT, OFF_NETWORK
from riskcore.inputs.options import PlanArray
from riskcore.inputs.records import may_be_retrofitted
from riskcore.maps.layers import Map
from riskcore.maps.plans import decision_map
from riskcore.readers.link_checks import speed_guess
from riskcore.results.cautions import MADE_UP_CURVES, MADE_UP_DATA, distinct
from riskcore.results.decision import Decision, project_name
from riskcore.results.provenance import what_if_words
from riskcore.results.remedies import in_print
from riskcore.simulation.measures import DIRECT_COST, caveats
from riskcore.study.alternatives import model_title
from riskcore.study.remarks import in_brief

PROJECTS, CAVEATS = 10, 3
_MOST_GISTS = 5
_MAP_HEIGHT = 460
_NOTABLE_SHARE = 0.1  # of the deck area


class KeyFigure(NamedTuple):
    """One large number, with what it is and how sure it is."""

    number: str
    meaning: str
    note: str


@dataclass(frozen=True)
class Summary:
    """A recommendation, and what a reader must know before adopting it."""

    alerts: list[str]  # come first: a what-if, and what is wrong with the plan
    verdict: str  # and then this, if the plan does not pay for itself
    recommendation: str
    text: str
    figures: list[KeyFigure]
    projects: pd.DataFrame  # those that matter most
    projects_caption: str
    map: Map | None
    caveats: list[str]  # all of them, the weightiest first
    on_inputs: str  # the run's weightier cautions, in one line
    on_bridges: str  # those on no modelled road, and the largest that are left out


def summarise(decision: Decision) -> Summary:
    """Sum a decision up for the people who will spend the money."""
    results, years, assessment = decision.results, decision.years, decision.assessment
    currency, count = results.options.currency, len(decision.projects)
    verdict = payback_words(decision.appraisal, decision.best_buy, currency)
    cautions = list(dict.fromkeys(_caveats(decision)))
    weighty = [warning for warning in results.run.warnings if weight_of(warning) > Weight.SLIGHT]
    on_inputs = in_brief(weighty, _MOST_GISTS) if weighty else ""
    alerts = distinct([what_if_words(results.case.sliders)], decision.problems)
    on_bridges = " ".join(_with_gist(results.run.warnings, OFF_NETWORK, LEFT_OUT))
    none: tuple[Any, ...] = [], pd.DataFrame(), "", None, cautions, on_inputs, on_bridges
    if decision.is_noise:
        return Summary(alerts, "", NOISE, NOISE_REASON, *none)
    if not count:
        headline = f"No retrofit within {money(results.budget, currency)} helps to"
        return Summary(alerts, verdict, f"{headline} {results.goal.purpose}", "", *none)
    over = f" over {len(years)} years" if len(years) > 1 else ""
    said = [
        _source_words(decision),
        change_words(assessment, results.for_goal.estimate.quoted_rate),
        decision.shortfall,
        decision.planners_choices,
        *_unserved_words(decision),
        programme_words(years, results.budget, currency) if over else "",
        _largest_words(decision),
        unspent_words(decision),
    ]
    what = f"{results.options.bridges.counted(assessment.plan > 0)} for"
    what += f" {money(assessment.cost, currency)}{over}"
    return Summary(
        alerts,
        verdict,
        f"Not to be adopted as it stands: a plan to strengthen {what}"
        if decision.breaches
        else f"To {results.goal.purpose}, strengthen {what}",
        " ".join(filter(None, said)),
        list(_key_figures(decision)),
        leading_projects(decision, PROJECTS),
        f"The {PROJECTS} that matter most, of {count} projects"
        if count > PROJECTS
        else "The projects",
        decision_map(results.run.study, results.options, years, _MAP_HEIGHT),
        cautions,
        on_inputs,
        on_bridges,
    )


def _with_gist(warnings: Iterable[str], *gists: str) -> list[str]:
    return [warning for warning in warnings if getattr(warning, "gist", "") in gists]


def _source_words(decision: Decision) -> str:
    """Name the source that brings most of the bad events, if one does."""
    estimate = decision.results.for_goal.estimate
    if not estimate.annual_rate or estimate.drivers.share.max() < 0.3:
        return ""
    drivers = estimate.drivers
    return f"The largest source of the risk is {drivers.names[int(drivers.share.argmax())]}."


def _largest_words(decision: Decision) -> str:
    """Name the dearest project, if the list on the page leaves it out."""
    projects = sorted((project for _, project in decision.projects), key=lambda own: -own.worth)
    dearest = max(range(len(projects)), key=lambda place: projects[place].cost)
    if dearest < PROJECTS:
        return ""
    name, cost = project_name(decision.options, projects[dearest]), projects[dearest].cost
    return f"The dearest project is {name} ({money(cost, decision.options.currency)})."


def _key_figures(decision: Decision) -> Iterator[KeyFigure]:
    results, assessment, appraisal = decision.results, decision.assessment, decision.appraisal
    options, currency = results.options, results.options.currency
    is_published = options.published[np.arange(len(decision.plan)), decision.plan].any()
    basis = (
        "placeholder" if options.placeholders else "average" if is_published else "the study's own"
    )
    yield KeyFigure(
        money(assessment.cost, currency),
        f"of a budget of {money(results.budget, currency)}",
        f"At {basis} costs",
    )
    yield KeyFigure(
        percent(assessment.share_removed.value),
        f"of {risk_noun(assessment)} is removed",
        share_span_words(assessment) or margin_words(assessment),
    )
    if (ratio := appraisal.benefit_cost_ratio) and appraisal.is_priced:
        span, years = ratio_range(appraisal), appraisal.timing.horizon_years
        yield KeyFigure(
            rounded(ratio.value),
            f"back for each 1 spent: {counted_losses(appraisal.counts_delay)} over"
            f" {years:g} years, and the value left",
            (f"{span} across the models" if span else "One model of each kind")
            + f"; {rounded(appraisal.ratio_without_lives)} without lives",
        )


def _caveats(decision: Decision) -> Iterator[str]:
    """Yield what could make the recommendation wrong, the weightiest first.

    Made-up data void everything. Next come doubts on the plan itself, then on its inputs, and
    then what the models leave out or disagree on.
    """
    results, assessment = decision.results, decision.assessment
    study, measure = results.run.study, assessment.evaluator.paired.measure
    if results.spec.illustrative:
        yield MADE_UP_DATA
    yield from price_cautions(study) if not decision.appraisal.is_priced else ()
    if results.aims_too_low:
        yield results.refusal
    if not decision.stability.is_stable and not decision.is_by_hand:
        yield decision.stability.words
    yield from past_retrofit_words(decision, decision.plan)
    yield from filter(None, [decision.far_from_counts])
    yield from _guess_words(decision)
    yield from filter(None, [results.options.cost_caution])
    if study.network.synthetic:
        yield "The demand is synthetic: it was estimated, not surveyed."
    if uses_illustrative_curves(study.spec.fragility):
        yield MADE_UP_CURVES
    yield from _catch_all_words(study)
    if not measure.currency:
        yield from caveats(measure, study)
    switches = results.estimate.weights.what_if.switches
    if any(switches.values()):
        yield ground_words(study.assets, switches)
    elif study.hazard.ground_motion:
        yield (
            "Only shaking is modelled, and only the study's"
            f" {counted(len(study.assets.structures), 'bridge')} can fail. Ground failure is left"
            " out: liquefaction, landslides and fault offset would add to the risk."
        )
    yield _model_words(decision)
    yield from price_cautions(study)
    on_first_page = _with_gist(results.run.warnings, OFF_NETWORK, LEFT_OUT)
    warnings = (warning for warning in results.run.warnings if warning not in on_first_page)
    yield from filter(None, [assessment.doubt, *map(in_print, warnings)])


def past_retrofit_words(decision: Decision, plan: PlanArray) -> Iterator[str]:
    """Say how much of a plan may be built already, in a state that has retrofitted many."""
    options = decision.options
    is_open = may_be_retrofitted(options.bridges.table) & options.bridges.is_structure & (plan > 0)
    if is_open.any() and _with_gist(decision.results.run.warnings, UNKNOWN_RETROFITS):
        cost = money(options.cost_of(np.where(is_open, plan, 0)), options.currency)
        yield (
            f"{cost} of the work is for {options.bridges.counted(is_open)} with no record of a past"
            " retrofit, in a state that has retrofitted many. Ask the owners first: that work may"
            " be done."
        )


def _guess_words(decision: Decision) -> Iterator[str]:
    """Say which guesses about the files bear on this plan. None bears on repairs alone."""
    results, plan = decision.results, decision.assessment.plan
    if decision.assessment.evaluator.paired.measure.name in ("repair_cost", DIRECT_COST):
        return
    said, options = [], results.options
    if speed_guess(results.run.warnings):
        said.append(
            "The roads' file gives no unit for its speeds, which were taken as km/h. If they are"
            " mph, every trip takes 38% less time than shown."
        )
    is_unsure = np.isin(options.bridges.ids, results.run.manifest.unsure) & (plan > 0)
    if is_unsure.any():
        cost = options.cost_of(np.where(is_unsure, plan, 0))
        said.append(
            f"It is not sure which road is carried by {is_unsure.sum():,} of the plan's"
            f" {options.bridges.counted(plan > 0)}, costing {money(cost, options.currency)}."
            " Have that checked, since it decides what their loss would do."
        )
    yield from filter(None, [" ".join(said)])


def _unserved_words(decision: Decision) -> Iterator[str]:
    """Say how many people are too far from the goal's places even today, if many are."""
    places, noun = decision.results.run.study.places, decision.results.run.study.zones.noun
    measure, _, kind = decision.results.goal.name.partition(":")
    if places and measure == "people_cut_off":
        beyond = 1 - places.served[places.kinds.index(kind)].sum() / places.homes.people.sum()
        if beyond >= _NOTABLE_SHARE / 2:
            yield (
                f"Even today, {percent(beyond)} of {noun} are over {places.within_min:g} minutes"
                " away, and they are not counted."
            )


def _catch_all_words(study: Study) -> Iterator[str]:
    """Say so if much of the deck has Hazus's class for types that it does not cover."""
    bridges = study.assets.structures
    is_other, area = in_catch_all(bridges, study.spec.fragility), bridges.deck_area_m2
    if (share := area[is_other].sum() / area.sum()) >= _NOTABLE_SHARE:
        largest = study.assets.labels[int((area * is_other).argmax())]
        yield (
            f"Hazus has no class for {counted(int(is_other.sum()), 'bridge')} with {percent(share)}"
            f" of the deck area, such as {largest}, and takes them as strong. If they are not, the"
            " plan passes them over wrongly. Have them assessed."
        )


def _model_words(decision: Decision) -> str:
    """Name the choice of model that moves the plan's saving most."""
    savings: dict[str, list[tuple[float, str]]] = {}
    currency = decision.options.currency
    for model in decision.priced.by_model:
        saving = model.before.value - model.after.value, model_title(model.branch.name)
        savings.setdefault(model.branch.question.title, []).append(saving)
    if not savings:
        return f"The study has one model of shaking, of damage and of closures. {ONE_MODEL}"
    choice, found = max(savings.items(), key=lambda item: max(item[1])[0] - min(item[1])[0])
    (low, mildest), (high, worst) = min(found), max(found)
    return (
        f"Published models disagree, most of all on {choice.lower()}. The plan saves"
        f" {money(low, currency, 2)} a year under “{mildest}”, and {money(high, currency, 2)} under"
        f" “{worst}”."
    )
