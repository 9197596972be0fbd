"""List what a reader needs to judge results: inputs, assumptions and errors."""

from collections.abc import Iterable

from riskcore._errors import counted
from riskcore._version import __version__
from riskcore.hazard.correlation import Correlation, describe_correlation
from riskcore.inputs.ground.exposure import ground_words
from riskcore.inputs.load import Study
from riskcore.inputs.money import price_cautions
from riskcore.results.case_results import CaseResults
from riskcore.results.cautions import made_up_inputs
from riskcore.results.decision import Decision
from riskcore.results.remedies import in_print
from riskcore.simulation.casualties import RATES
from riskcore.simulation.fingerprints import fingerprint
from riskcore.simulation.measures import caveats
from riskcore.simulation.shortcuts import sampled_pairs, tolerance_of
from riskcore.simulation.traffic import traffic_of
from riskcore.study.alternatives import Question, weights_words
from riskcore.study.changes import changed_settings, changes_in_words
from riskcore.study.network import Network
from riskcore.study.schema.money import PRICES
from riskcore.study.sliders import slider_words


def placeholders(results: CaseResults) -> list[str]:
    """Say which made-up or unconfirmed inputs are still in use."""
    study = results.run.study
    access = results.run.measures.get("accessibility_loss")
    return [
        *made_up_inputs(study),
        *filter(None, [results.options.cost_caution]),
        *price_cautions(study),
        *(caveats(access, study) if access else ()),
    ]


def _inputs(results: CaseResults) -> list[str]:
    study, manifest = results.run.study, results.run.manifest
    network = study.network
    return [
        (
            f"{counted(network.own_links.sum(), 'road')}, {counted(len(network.zones), 'zone')},"
            f" {network.daily_trips:,.0f} trips a day,"
            f" {study.assets.counted()} and {study.hazard.summary}."
        ),
        *(f"File of {kind.replace('_', ' ')}: {name}" for kind, name in manifest.inputs.items()),
        *map(in_print, manifest.with_fields(manifest.remarks)),
    ]


def _downloads(results: CaseResults, latest: Study | None) -> dict[str, list[str]]:
    """List where fetched files came from, under a heading, if any were."""
    study = results.run.study
    if latest and fingerprint(latest) == fingerprint(study):
        study = latest  # it may have gained an official curve or a ShakeMap
    lines = [
        f"{download.source} ({download.licence or 'no licence stated'}): {download.address},"
        f" fetched on {download.date}; {download.size:,} bytes, SHA-256 {download.sha256}."
        for download in study.downloads
    ]
    return {"Downloads": lines} if lines else {}


def hazard_words(study: Study, correlation: Correlation) -> str:
    """Say where the study's intensities come from, and what they leave out."""
    hazard, intensity = study.hazard, study.spec.fragility.intensity_name
    if not hazard.ground_motion:
        return f"The hazard is an outside event set of {intensity}."
    models = "; ".join(
        f"{', '.join(weights)} for {region.replace('-', ' ')} earthquakes"
        for region, weights in hazard.ground_motion.items()
    )
    return (
        f"Shaking, as {intensity}, follows {models}, with the spatial correlation"
        f" {describe_correlation(correlation)}. Earthquakes off the listed sources are not"
        " modelled."
    )


def _assumptions(results: CaseResults) -> list[str]:
    study, what_if = results.run.study, results.estimate.weights.what_if
    spec, gravity = study.spec, traffic_of(study).peak.gravity
    left = ", ".join(f"{share:.0%}" for share in study.default_capacity[1:])
    family = next(iter(study.assets.alternatives[Question("fragility")]))
    return [
        hazard_words(study, what_if.correlation),
        ground_words(study.assets, what_if.switches),
        (
            f"Fragility curves are of the {family} family. Unless a bridge has its"
            f" own values, slight to complete damage leaves {left} of a road's capacity."
        ),
        *(
            f"The mean weighs these models. {words}"
            for words in weights_words(what_if.alternatives)
        ),
        f"Damage is counted on day {spec.recovery.day:g}. Repairs all start at once.",
        "Every driver takes the quickest route, given the traffic, with "
        + (
            f"destinations that respond to times (decay {gravity.decay_per_min:.3g} per minute)."
            if gravity
            else "trips that fall as their time rises."
            if spec.simulation.demand == "elastic"
            else "fixed demand."
        )
        + f" A trip with no route counts as {spec.simulation.lost_trip_penalty_h:g} hours.",
        _day_words(study.network),
    ]


def price_words(study: Study) -> list[str]:
    """Give each price with its source."""
    money = study.spec.money
    return [
        f"{price.label}: {money.value(key):,.10g}. {money.source(key)}."
        for key, price in PRICES.items()
    ]


def analysis_assumptions(decision: Decision) -> dict[str, str]:
    """Say, under each heading, what a benefit-cost analysis rests on beside its prices."""
    results, study = decision.results, decision.results.run.study
    what_if, ratios = results.estimate.weights.what_if, study.spec.money.repair_ratios
    (deaths, serious, other), rebuilt = RATES, study.spec.recovery
    return {
        "Baseline": "Without the plan, the bridges stay as they are, and are repaired after each"
        " earthquake. Traffic does not grow, and the chance of an earthquake is the same"
        " each year.",
        "Money": "All is in constant prices, and discounted to year 1. A project's cost is spread"
        " evenly until it opens. The value left at the end is in proportion to the life that is"
        " left. That and upkeep count among the benefits.",
        "Earthquakes": f"{study.hazard.summary[:1].upper()}{study.hazard.summary[1:]}."
        f" {hazard_words(study, what_if.correlation)}"
        f" {ground_words(study.assets, what_if.switches)}",
        "Models": " ".join(weights_words(what_if.alternatives)) or "One of each kind.",
        "Repairs": f"From slight to complete, they cost {', '.join(f'{x:.0%}' for x in ratios)} of"
        " replacement, where a collapse takes two spans. They take"
        f" {', '.join(f'{x:g}' for x in rebuilt.mean_days)} days on average"
        + (
            ", the last for a bridge of 50 m and more for a longer."
            if rebuilt.scales_by_length
            else "."
        ),
        "Traffic": f"{study.network.daily_trips:,.0f} trips a day. {_day_words(study.network)}"
        " A trip that is given up is valued by the area under its demand curve.",
        "Casualties": f"Of those on or under the spans that fall, {deaths:.0%} die,"
        f" {serious:.0%} are seriously hurt and {other:.0%} less so, and fewer on a single"
        " span. These are Hazus's"
        " rates (unconfirmed). Their number follows from the traffic, over all times of day.",
        "Costs of the works": decision.options.cost_caution or "The study's own.",
        "Projects' shares": "Repairs and casualties are each bridge's own. The saving"
        " on the roads is simulated for the whole plan, and shared out by an estimate of"
        " what each project adds,"
        " given the earlier years'. Bridges on one stretch of road are one project.",
        "Not counted": "Growth, emissions, crashes on detours, disruption during the works,"
        " riders of transit, emergency response and the wider economy.",
    }


def _day_words(network: Network) -> str:
    periods = ", ".join(f"{period.name} ({period.hours:g} hours)" for period in network.periods)
    trucks = (
        f"A truck takes the room of {network.truck_cars:g} car{'s' * (network.truck_cars != 1)}."
        if network.has_trucks
        else "There are no trucks."
    )
    peak = f"Its peak hour has {network.peak_share:.1%} of the trips."
    return f"A day's periods are {periods}. {peak} {trucks}"


def _stopping_words(study: Study) -> str:
    if tolerance := tolerance_of(study):
        count = sampled_pairs(study)
        sample = f", on a sample of about {count:,} pairs of zones" if count else ""
        return f"a tolerance of {100 * tolerance:.3g}% of the extra hours{sample}"
    return f"a tolerance of {study.spec.simulation.gap:g}"


def _errors(results: CaseResults) -> list[str]:
    run, point = results.run, results.estimate.point
    sizes = ", ".join(f"{len(samples):,} of {name}" for name, samples in run.analyses.items())
    variation = (
        f"a typical sampling error of {point.variation[0]:.0%}"
        if results.estimate.annual_rate
        else "no samples"
    )
    return [
        (
            f"Samples: {sizes}, with {counted(run.solves, 'distinct solve')} to"
            f" {_stopping_words(run.study)}."
        ),
        (
            f"The headline's rate has {variation}, as if from"
            f" {int(point.effective_samples[0]):,} samples of equal weight."
        ),
        "Plans are searched on half of the samples, and verified in full on the other half.",
        "Every ± and plain band is a 95% interval of sampling error alone. "
        + (
            "The span of the models takes each one alone, with the other choices at their weights."
            " It leaves out errors that they share, and those of the inputs."
            if results.estimate.span
            else "The study has one model for each choice, so their error, which is larger, is not"
            " shown. Nor is that of the inputs."
        ),
        *filter(None, [results.estimate.doubt, *map(in_print, run.warnings)]),
        (
            f"Run {run.manifest.id[:8]}, seed {run.manifest.seed}."
            f" Simulated by Riskcore {run.manifest.version}, and"
            f" reported by Riskcore {__version__}."
        ),
    ]


def _edits(results: CaseResults, latest: Study | None) -> list[str]:
    """List the departures from the defaults: the study's own if the run serves it, or the run's."""
    settings = results.run.manifest.settings
    if latest and fingerprint(latest) == fingerprint(results.run.study):
        settings = changed_settings(latest.spec)
    elif settings is not None:  # plans take today's options, even on a run that is out of date
        settings = settings | {"retrofit": changed_settings(results.spec).get("retrofit", {})}
    said = (
        ["This run is older than the record of edits. Simulate the study again to list them."]
        if settings is None
        else changes_in_words(settings)
    )
    if moved := slider_words(results.case.sliders):
        said.append(f"Sliders moved: {moved}.")
    return said or ["None."]


def appendix(
    results: CaseResults, latest: Study | None = None, said: Iterable[str] = ()
) -> dict[str, list[str]]:
    """Return the report's appendix, as sentences under each heading.

    `latest` is the study as it now stands, if the caller has it. No sentence comes twice, and
    none of those already `said`, save in the list of made-up inputs.
    """
    seen = set(said)

    def unsaid(lines: list[str]) -> list[str]:
        new = [line for line in dict.fromkeys(lines) if line not in seen]
        seen.update(new)
        return new

    return {
        "Changes from the defaults": _edits(results, latest),
        "Inputs": unsaid(_inputs(results)),
        **_downloads(results, latest),
        "Assumptions": _assumptions(results),
        "Prices": price_words(results.run.study),
        "Made-up or unconfirmed inputs": placeholders(results) or ["None."],
        "Samples and errors": unsaid(_errors(results.for_goal)),
    }
