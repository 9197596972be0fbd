"""The Python interface. Later versions keep its names, arguments and columns."""

from riskcore._api.answers import Access, Appraisal, Comparison, Plan, Scenario
from riskcore._api.run import Run, compare, load_run
from riskcore._api.study import Study, load_study

__all__ = [
    "Access",
    "Appraisal",
    "Comparison",
    "Plan",
    "Run",
    "Scenario",
    "Study",
    "compare",
    "load_run",
    "load_study",
]
