"""A plan's benefit-cost analysis, and who gains, for the Present page and for the report."""

from riskcore.charts import benefit_cost as figures
from riskcore.maps.access import gain_map
from riskcore.report.chapters import Chapter
from riskcore.report.place_chapters import Told
from riskcore.results.benefit_cost import BenefitCost


def is_it_worth_it(found: BenefitCost) -> Told:
    """Give the ratio, what moves it most, and the present values."""
    headline, text = figures.ratio_headline(found), figures.ratio_details(found)
    if not found.whole.present_cost:
        return Told(Chapter(headline, text, {}), None)
    chart = figures.sensitivity_chart(found)
    chapter = Chapter(
        headline, text, {"What moves the ratio most": chart}, found.decision.priced.doubt
    )
    return Told(chapter, figures.values_table(found))


def who_gains(found: BenefitCost, height: int) -> Told | None:
    """Describe the time that each district loses and keeps, if the run holds that."""
    if (gains := found.districts) is None:
        return None
    study = found.decision.results.run.study
    chapter = Chapter(
        figures.gains_headline(gains),
        figures.gains_details(gains, study.zones.noun),
        {"The share of each district's loss that the plan removes": gain_map(study, gains, height)},
    )
    return Told(chapter, figures.gains_in_print(gains, study.zones.noun, found.currency))
