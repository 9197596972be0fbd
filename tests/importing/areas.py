"""The stand-in services' two towns, as areas to fetch."""

from riskcore._errors import InputError
from riskcore.importing.area import Area
from riskcore.importing.downloads.place import fetch_plan, plan_for
from riskcore.study.schema import StudySpec
from tests.importing.services import TOWNS

US, ABROAD = (Area.of_box((x - 0.01, y - 0.01, x + 0.04, y + 0.04)) for x, y in TOWNS.values())
US_BOX = "--place=" + ",".join(map(str, US.bounds))


def item(area, role, progress, key=None):
    """Fetch one item of an area's plan, and raise its failure."""
    plan = [own for own in plan_for(area, StudySpec()) if own.role == role]
    outcome = fetch_plan([own for own in plan if key in (None, own.service.key)], progress)
    if outcome.failures:
        raise InputError(*outcome.failures)
    return outcome
