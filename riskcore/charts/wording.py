"""Results in plain sentences."""

from collections.abc import Sequence

import numpy as np

from riskcore._arrays import Z_95
from riskcore._defaults import HORIZON_YEARS
from riskcore._errors import counted
from riskcore._numbers import money, percent, rounded
from riskcore.fragility.curves import DAMAGE_STATES
from riskcore.inputs.assets import Assets
from riskcore.risk.access import ZoneLosses
from riskcore.risk.damage_map import chance_within
from riskcore.risk.estimate import Estimate
from riskcore.risk.ranking import Ranking
from riskcore.simulation.measures import Measure

ONE_MODEL = "The error of the models is not in this, and is larger."


def expected_count(count: float) -> str:
    """Write an expected number of assets, with a decimal if it is small."""
    return f"{count:,.0f}" if count >= 9.95 else f"{count:.1f}"


def amount(measure: Measure, value: float) -> str:
    """Format a value of the measure, as money if it is money."""
    return money(value, measure.currency) if measure.currency else measure.format(round(value, 9))


def supported_digits(low: float, high: float) -> int:
    """Return the significant digits that a span of positive numbers leaves any meaning to."""
    return 1 if high > 3 * low else 2


def spanned(measure: Measure, value: float, span: tuple[float, float]) -> list[str]:
    """Format a loss, and the ends of its span, to the digits that the span supports."""
    digits = supported_digits(*(end - measure.unharmed for end in span))

    def text(level: float) -> str:
        harm = max(level - measure.unharmed, 0)
        is_ratio = measure.unharmed and 1 <= harm < 9  # a whole number would round it too far
        harm = float(rounded(harm, 2 if is_ratio else digits).replace(",", ""))
        if measure.currency:
            return money(harm, measure.currency, digits)
        return f"{round(measure.unharmed + harm, 6 if measure.decimals else 0):,.12g}"

    return [text(number) for number in (value, *span)]


def money_span(value: float, span: tuple[float, float], currency: str) -> list[str]:
    """Format money a year and the ends of its span, to two digits, as its tables have them."""
    return [money(number, currency, 2) for number in (value, *span)]


def minutes_words(losses: ZoneLosses, zone: int, years: float, segments: Sequence[int] = ()) -> str:
    """Give a zone's loss of access at a return period in minutes, with any span of the models."""
    decay = losses.study.spec.accessibility.decay_per_min
    minutes = losses.mean([zone], segments) / decay
    level, span = losses.level(minutes[:, None], 1 / years)[0], losses.span(minutes, years)
    if span is None:
        return f"{rounded(level)} minutes"
    mean, low, high = (rounded(number, supported_digits(*span)) for number in (level, *span))
    return f"{mean} minutes ({low} to {high} across the models)"


def period_span(estimate: Estimate) -> list[str]:
    """Format the estimate's return period in years, then the models' shortest and longest."""
    rarest, commonest = (float(x[0]) for x in estimate.span.rates(np.array([estimate.threshold])))
    digits = supported_digits(rarest, commonest)
    rates = estimate.annual_rate, commonest, rarest
    return [rounded(1 / rate, digits) if rate > 1e-6 else "over a million" for rate in rates]


def odds(annual_rate: float) -> str:
    """Put an annual rate into words, such as 'a 1 in 10 chance in 50 years'."""
    chance = float(chance_within(annual_rate))
    words = (
        f"1 in {rounded(1 / chance, 1 if chance > 1 / 9.5 else 2)}"
        if chance < 0.22
        else f"{min(round(10 * chance), 9)} in 10"
    )
    article = "an" if words[0] == "8" else "a"
    phrase = f"{article} {words} chance in {HORIZON_YEARS} years"
    return f"more than {phrase}" if chance >= 0.95 else phrase


def asset_noun(assets: Assets, *, plural: bool = False) -> str:
    """Return what to call any one of a study's assets, or all of them. A tunnel is a road."""
    if assets.is_structure.all():
        return "bridges" if plural else "bridge"
    return "bridges and roads" if plural else "bridge or road"


def damage_or_worse(state: int) -> str:
    """Name a damage state together with any worse ones."""
    return f"{DAMAGE_STATES[state]} damage{' or worse' if state < 4 else ''}"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def event_words(measure: Measure, threshold: float, bound: str = "over") -> str:
    """Put the passing of a threshold into words, as a clause."""
    if threshold <= measure.unharmed:
        return measure.any_harm
    level = amount(measure, threshold)
    return (
        measure.any_harm
        if (bound, level) == ("at least", "1")
        else measure.phrase.format(f"{bound} {level}")
    )


def passing_words(estimate: Estimate) -> str:
    """Put the estimate's outcome into words, as a clause."""
    return event_words(
        estimate.measure, estimate.threshold, "at least" if estimate.is_inclusive else "over"
    )


def _across(low: str, high: str) -> str:
    return "(under every model)" if low == high else f"({low} to {high} across the models)"


def spanned_outcome(estimate: Estimate) -> str:
    """Word the loss at a return period with its span across the models, or "" if it has none."""
    measure, span = estimate.measure, estimate.span
    if not (span and estimate.is_at_period and estimate.threshold > measure.unharmed):
        return ""
    level, low, high = spanned(measure, estimate.threshold, span.levels(estimate.quoted_rate))
    return f"{measure.phrase.format(f'about {level}')} {_across(low, high)}"


def headline(estimate: Estimate) -> str:
    """Say how often the estimate's outcome happens."""
    event = passing_words(estimate)
    if estimate.weights.what_if.annual_rate == 0:
        return "No earthquakes happen at these settings"
    if estimate.annual_rate == 0:
        return f"There is no sampled {estimate.weights.run.study.cause} after which {event}"
    if outcome := spanned_outcome(estimate):
        return f"About once in {estimate.return_period:,.0f} years, {outcome}"
    if estimate.span:
        years, low, high = period_span(estimate)
        return f"About once in {years} years {_across(low, high)}, {event}"
    years = (
        f"{estimate.return_period:,.0f}"
        if estimate.is_at_period
        else rounded(1 / estimate.annual_rate)
    )
    return f"About once in {years} years, {event}"


def uncertainty(estimate: Estimate) -> str:
    """Say what the headline means over a lifetime, and how sure it is."""
    if estimate.annual_rate == 0:
        return ""
    point = estimate.point
    if estimate.is_at_period:
        low, high = (amount(estimate.measure, edge) for edge in estimate.threshold_band)
        interval = f"{low} to {high}"
    else:
        rarest, commonest = (1 / float(edge[0]) for edge in point.band)
        interval = f"{rounded(commonest)} to {rounded(rarest)} years"
    stepped, period = "", estimate.return_period
    if period and not estimate.is_at_period:
        stepped = f"No level comes just once in {period:,.0f} years; this is the nearest. "
    chance = float(chance_within(estimate.quoted_rate))
    return stepped + (
        f"That is a {percent(chance)} chance in {HORIZON_YEARS} years. "
        f"Sampling error alone allows {interval}." + ("" if estimate.span else f" {ONE_MODEL}")
    )


def expectation(estimate: Estimate) -> str:
    """State the expected annual loss if the measure is money, or else return ""."""
    currency = estimate.measure.currency
    if not currency:
        return ""
    loss, error = estimate.exceedance.expected
    if estimate.span:
        mean, low, high = money_span(loss, estimate.span.expected, currency)
        return f"Expected annual loss: {mean}, or {low} to {high} across the models."
    return f"Expected annual loss: {money(loss, currency, 2)} ± {money(Z_95 * error, currency, 1)}."


def closeness(ranking: Ranking, count: int) -> str:
    """Say which of the first places are too close to call, and which are withheld as noise."""
    if not ranking.reduction[0] > 0:
        return "In these samples, no one retrofit makes a difference alone."
    shown = ranking.placed[:count]
    if not len(shown):
        return "The ranking is withheld: no retrofit's benefit stands clear of sampling error."
    is_short = len(shown) < min(count, int((ranking.reduction > 0).sum()))
    rest = " The others' benefits are lost in sampling error." if is_short else ""
    if (ranking.best_place[shown] == ranking.worst_place[shown]).all():
        return "Every place shown is clear of its neighbours." + rest
    return "Pale bars are too close to call: they could hold any of the places shown." + rest


def leaders_words(ranking: Ranking, names: Sequence[str], noun: str = "bridge") -> str:
    """Name the bridge to strengthen first, or the group that the samples cannot tell apart."""
    placed = ranking.placed
    if not ranking.reduction[0] > 0:
        return "No one retrofit makes a difference alone"
    if not len(placed):
        return "There are too few samples for a ranking yet"
    first = names[ranking.bridge[placed[0]]]
    if rivals := int((ranking.best_place[placed[1:]] == 1).sum()):
        return f"{first} and {counted(rivals, 'other')} lead, too close to call"
    if (ranking.best_place == 1).sum() > 1:
        return f"{first} is the surest {noun} to strengthen"
    return f"The {noun} to strengthen first is {first}"
