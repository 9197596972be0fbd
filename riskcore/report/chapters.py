"""The results in plain words, for the Present page and for the report."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from riskcore._arrays import Z_95
from riskcore._defaults import HORIZON_YEARS
from riskcore._errors import counted
from riskcore._numbers import money, percent, rounded
from riskcore.charts import style
from riskcore.charts.access import ranged_bars
from riskcore.charts.chart import Chart
from riskcore.charts.decision import NOISE, NOISE_REASON, decision_headline, years_chart
from riskcore.charts.ground import split_words
from riskcore.charts.models import levels_by_question, marked, robust_words, what_matters_chart
from riskcore.charts.plans import (
    appraisal_words,
    before_after_chart,
    change_words,
    counted_losses,
    margin_words,
    overspend_words,
)
from riskcore.charts.risk import drivers_chart, exceedance_chart, ranking_chart
from riskcore.charts.wording import (
    ONE_MODEL,
    amount,
    asset_noun,
    closeness,
    headline,
    leaders_words,
    minutes_words,
    money_span,
    odds,
    passing_words,
)
from riskcore.fragility.curves import CLOSING_STATE
from riskcore.inputs.ground.exposure import ground_words
from riskcore.maps.access import loss_map
from riskcore.maps.layers import Map
from riskcore.maps.plans import decision_map
from riskcore.maps.study import damage_map, source_map, study_map
from riskcore.results.case_results import CaseResults
from riskcore.results.cautions import distinct
from riskcore.results.decision import Decision
from riskcore.results.ranking import BridgeRanking

Picture: TypeAlias = Chart | Map


@dataclass(frozen=True)
class Chapter:
    """One step of the presentation: a headline, a paragraph and its pictures."""

    headline: str
    text: str
    pictures: dict[str, Picture]  # by caption
    caution: str = ""
    other_headline: str = ""  # for where its own has been said already


def at_risk(results: CaseResults, height: int) -> Chapter:
    """Describe the network, its bridges' chances of damage, and the expected annual loss."""
    study = results.run.study
    damage = results.estimate.damage(CLOSING_STATE, given=False)
    likely = int((damage.probability >= 0.1).sum())
    which = study.assets.counted(damage.probability >= 0.1) if likely else "No bridge"
    text = (
        f"{which} {'have' if likely > 1 else 'has'}"
        f" at least a 1 in 10 chance of extensive damage within {HORIZON_YEARS} years."
    )
    costs, currency = results.cost_curve, results.spec.retrofit.currency
    (loss, error), span = costs.exceedance.expected, costs.span
    what = counted_losses(results.counts_delay)
    if span:
        mean, low, high = money_span(loss, span.expected, currency)
        cost = f"about {mean} a year, or from {low} to {high} across the models."
    else:
        cost = (
            f"{money(loss, currency, 2)} a year, with a sampling error of"
            f" {money(Z_95 * error, currency, 1)}. {ONE_MODEL}"
        )
    text += f" Averaged over many years, {what} cost {cost}"
    if not results.counts_delay:
        text += " That leaves out the cost of delay."
    weights = results.estimate.weights
    text += f" {ground_words(study.assets, weights.what_if.switches)}"
    if any(weights.what_if.switches.values()) and (split := split_words(results.closures())):
        text += f" Over the years, closures come from {split}."
    return Chapter(
        f"{study.network.daily_trips:,.0f} trips a day use a network with"
        f" {counted(len(study.assets.structures), 'bridge')}",
        text,
        {
            "The network": study_map(study, height),
            f"The chance of extensive damage or worse in {HORIZON_YEARS} years": damage_map(
                study, damage, given=False, height=height
            ),
        },
    )


def causes(results: CaseResults, height: int) -> Chapter:
    """Describe which sources and magnitudes bring the risk."""
    estimate, study = results.for_goal.estimate, results.run.study
    if not estimate.annual_rate:
        return Chapter(
            f"No sampled {study.cause} gets this bad", "Choose a lower level, or simulate more.", {}
        )
    share, names = estimate.drivers.share, estimate.drivers.names
    first = int(share.argmax())
    text = f"The risk here is the chance that {passing_words(estimate)}."
    pictures: dict[str, Picture] = {
        "Each one's share of the risk": drivers_chart(estimate.drivers, 8, height)
    }
    if likeliest := estimate.drivers.likeliest_magnitude:
        size, part = likeliest
        text += (
            f" Earthquakes of magnitude {size.lower().replace('–', ' to ')} bring"
            f" {percent(part)} of it."
        )
        if faults := source_map(
            study.network,
            study.hazard,
            names[first],
            height=height,
            label=names[first],
            shows_chosen=True,
        ):
            pictures["The faults"] = faults
    return Chapter(
        f"{names[first]} brings {percent(share[first])} of the risk",
        text,
        pictures,
        estimate.doubt,
    )


def how_often(results: CaseResults, height: int) -> Chapter:
    """Describe how often each level of loss is reached."""
    estimate = results.for_goal.estimate
    if not estimate.annual_rate:
        return causes(results, height)
    levels = {years: estimate.at_period(years) for years in (100, 2475)}
    others = [
        f"There is {odds(level.quoted_rate)} that"
        f" {passing_words(level)}{' (too few samples to be sure)' if level.doubt else ''}."
        for level in levels.values()
        if level.annual_rate and level.threshold != estimate.threshold
    ]
    pictures: dict[str, Picture] = {
        "Worse outcomes are rarer": exceedance_chart(
            estimate, estimate.exceedance, height, plain=True
        )
    }
    if estimate.span:
        pictures["What matters most"] = what_matters_chart(estimate)
        text = (
            f"That is {odds(estimate.quoted_rate)}. The choice that moves it most is:"
            f" {next(iter(levels_by_question(estimate))).lower()}. The hatched area spans the"
            " models, and the narrow band is the sampling error."
        )
        return Chapter(headline(estimate), text, pictures, estimate.doubt)
    low, high = (amount(estimate.measure, edge) for edge in estimate.threshold_band)
    years = rounded(1 / estimate.quoted_rate, 3 if estimate.is_at_period else 2)
    text = f"That is about once in {years} years"
    text += (
        f"; allowing for sampling error, the level is between {low} and {high}. {ONE_MODEL} "
        if estimate.is_at_period
        else ". "
    )
    return Chapter(
        f"There is {odds(estimate.quoted_rate)} that {passing_words(estimate)}",
        text + " ".join(dict.fromkeys(others)),
        pictures,
        estimate.doubt,
    )


def which_bridges(ranked: BridgeRanking, height: int) -> Chapter:
    """Describe which bridges do most for the goal."""
    results, ranking, risk = ranked.results, ranked.order, ranked.risk
    estimate, study = results.estimate, results.run.study
    if not risk:
        return causes(results, height)
    headline, placed = (
        leaders_words(ranking, study.assets.labels, study.assets.noun(ranking.bridge[0])),
        ranking.placed,
    )
    if not len(placed):
        return Chapter(headline, closeness(ranking, 10), {}, estimate.doubt)
    first, robustness = placed[0], results.goal_robustness
    share, margin = (
        np.array([ranking.reduction[first], Z_95 * ranking.standard_error[first]]) / risk
    )
    text = f"Strengthening the first alone removes {percent(share)} of the risk"
    if robustness:
        shares = robustness.share_removed[:, ranking.bridge[first]]
        low, high = percent(min(share, shares.min())), percent(max(share, shares.max()))
        text += f", or from {low} to {high} across the models. {robust_words(robustness)}"
    else:
        text += f", with a sampling error of {percent(margin)}."
    text += " This takes no account of cost. Beside each bar are the places that it could hold."
    text += (
        " Those with a tick are checked by full simulations."
        if ranking.verified.any()
        else " These are quick estimates."
    )
    one, many = asset_noun(study.assets), asset_noun(study.assets, plural=True)
    return Chapter(
        headline,
        text,
        {
            f"The risk that goes when one {one} is strengthened": ranking_chart(
                ranking, marked(study.assets.labels, robustness), risk, 10, height
            ),
            f"Those {many}, and each one's chance of extensive damage in a bad event": damage_map(
                study,
                estimate.damage(CLOSING_STATE, given=True),
                given=True,
                marked=ranking.bridge[placed[:10]].tolist(),
                height=height,
            ),
        },
        "" if results.goal.on_average else estimate.doubt,
    )


def which_communities(results: CaseResults, height: int) -> Chapter:
    """Describe which zones lose the most access."""
    study, minutes = results.run.study, results.zone_minutes
    if minutes is None or results.losses is None:
        return Chapter(
            "Who loses access has not been simulated",
            "Choose accessibility on the Simulate page to add it.",
            {},
        )
    minutes = np.where(study.zones.people.any(axis=1), minutes, np.nan)
    worst, chance = int(np.nanargmax(minutes[0])), odds(1 / results.return_period)
    region = results.losses.level(results.losses.mean()[:, None], 1 / results.return_period)[0]
    region /= study.spec.accessibility.decay_per_min
    return Chapter(
        (
            f"{study.zones.names[worst]} stands to lose the most access"
            if minutes[0, worst] > 0
            else "No community loses access this often"
        ),
        f"There is {chance} that its people lose as much as if every trip took"
        f" an extra {minutes_words(results.losses, worst, results.return_period)}."
        " For the region as a whole, it is"
        f" {rounded(region)} minutes.",
        {
            "The communities hit hardest": ranged_bars(
                study.zones.names,
                minutes,
                "Access lost, as minutes on every trip",
                style.ORANGES[2],
                height,
                10,
            ),
            "Access lost, by community": loss_map(study, minutes, height=height),
        },
    )


def what_money_buys(decision: Decision, height: int, *, with_problems: bool = True) -> Chapter:
    """Describe a plan or a programme: what is wrong with it, what it removes, and its worth."""
    results, years, appraisal = decision.results, decision.years, decision.appraisal
    assessment, options, text = decision.assessment, decision.options, ""
    if decision.is_noise:
        return Chapter(NOISE, NOISE_REASON, {})
    if assessment.evaluator.before.risk.value and assessment.plan.any():
        text = (
            f"{_change_in_odds(decision) or change_words(assessment)}"
            f" {margin_words(assessment)} {appraisal_words(appraisal, options.currency)}"
            + overspend_words(decision.planner, assessment)
        )
    text = " ".join(
        distinct(decision.problems if with_problems else (), [text, decision.shortfall])
    )
    pictures: dict[str, Picture] = {
        f"The {asset_noun(options.bridges, plural=True)} to strengthen": decision_map(
            results.run.study, options, years, height
        )
    }
    if len(years) > 1:
        pictures["The risk left after each year"] = years_chart(years, height)
    else:
        baseline = results.for_goal.estimate.exceedance
        pictures["Before and after"] = before_after_chart(assessment, baseline, height)
    return Chapter(decision_headline(years, options), text, pictures, assessment.doubt)


def _change_in_odds(decision: Decision) -> str:
    """Give a threshold's odds before and after a plan, or "" if the goal has no threshold."""
    results, assessment = decision.results, decision.assessment
    # The share comes from half of the samples; today's chance, as in the other chapters, from all.
    if results.goal.on_average or not (before := results.estimate.quoted_rate):
        return ""
    after = before * (1 - assessment.share_removed.value)
    left = odds(after) if after > 0 else "a chance too small for these samples to show"
    return (
        f"Today there is {odds(before)} that {passing_words(results.estimate)}."
        f" With this plan, it is {left.partition(f' in {HORIZON_YEARS} years')[0]}."
    )
