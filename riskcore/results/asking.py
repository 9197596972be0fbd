"""Turn the words that the commands and Python share into a question about a run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from riskcore._defaults import DEFAULT_MEASURE, HOSPITALS
from riskcore._errors import InputError
from riskcore.inputs.amounts import parse_amount
from riskcore.inputs.built_plan import with_plan
from riskcore.inputs.load import Study
from riskcore.inputs.option_tables import rules_from_table
from riskcore.inputs.options import build_options
from riskcore.readers.columns.bridges import OPTIONS, PLAN
from riskcore.readers.formats import read_table
from riskcore.results.case_results import CaseResults, results_of
from riskcore.results.curve import as_thresholds
from riskcore.retrofit.goals import find_goal, goals_of
from riskcore.retrofit.planner import check_budget, planner_for
from riskcore.simulation.measures import find_measure
from riskcore.simulation.progress import Progress
from riskcore.simulation.run import Run
from riskcore.study.decision import decided
from riskcore.study.document import validate
from riskcore.study.schema import RARER_DISRUPTION, Case, RetrofitSpec, Sliders, StudySpec

Amount = float | str  # money, as in 2500000 or '2.5 million', or a share such as '10%'


def goals_on_offer(study: Study, *in_view: str) -> dict[str, str]:
    """Return each goal's label by its name, with a goal for each measure in view that has none."""
    return {name: goal.label for name, goal in goals_of(study, *in_view).items()}


def check_goal(name: str, study: Study) -> None:
    """Refuse a goal that is not on offer, and is not one of the study's measures."""
    if name != HOSPITALS:
        find_goal(name, study)


def with_options(
    study: Study,
    options: str | Path | None = None,
    force_in: Sequence[str] | None = None,
    force_out: Sequence[str] | None = None,
) -> StudySpec:
    """Return the study's settings, with any of these in place of its own options or constraints."""
    forced = {"force_in": force_in, "force_out": force_out}
    changes: dict[str, Any] = {
        key: [ids] if isinstance(ids, str) else list(map(str, ids))
        for key, ids in forced.items()
        if ids is not None
    }
    if unknown := set().union(*changes.values()) - set(study.assets.ids):
        raise InputError(f"The run has no bridge '{min(unknown)}'. 'riskcore rank' lists the ids.")
    if options is not None:
        table = read_table(Path(options), OPTIONS)
        changes["option"] = rules_from_table(table.frame, table.source)
    if not changes:
        return study.spec
    retrofit = validate(RetrofitSpec, study.spec.retrofit.given() | changes | {"kept": None})
    return study.spec.model_copy(update={"retrofit": retrofit})


def study_as_asked(study: Study, sliders: Sliders, plan: Path | None) -> Study:
    """Return the study with its sliders moved, and with a plan's retrofits taken as built."""
    moved = study.with_sliders(sliders) if sliders.given() else study
    return with_plan(moved, read_table(plan, PLAN)) if plan else moved


def case_for(
    study: Study,
    *,
    measure: str | None = None,
    has_threshold: bool = False,
    return_period: float | None = None,
    sliders: Sliders | None = None,
    goal: str | None = None,
    budget: Amount | None = None,
    years: int | None = None,
    per_year: Amount | None = None,
    spec: StudySpec | None = None,
) -> Case:
    """Make a case from what a caller gives, and take the rest from the study.

    The goal is the study's, unless one is named. A measure or a threshold with no goal means
    'severe'. A budget with no years is spent at once, whatever the study's years.
    """
    own = (spec or study.spec).retrofit
    if per_year is not None and (budget is not None or not (years or own.years)):
        raise InputError("Money per year needs the number of years, and no other budget.")
    implied = RARER_DISRUPTION if has_threshold or measure else own.goal
    aim = Case(name="Report") if has_threshold or measure else decided(own)
    given = {
        "name": "Report",
        "sliders": sliders or Sliders(),
        "measure": find_measure(measure or aim.measure, study).name,
        "return_period": aim.return_period if return_period is None else return_period,
        "level": aim.level if return_period is None else None,
        "goal": implied if goal is None else find_goal(goal, study).name,
        "budget": own.budget,
        "years": own.years if years is None and budget is None else years,
    }
    case = validate(Case, given, "The question")
    if budget is None and per_year is None:
        return case.model_copy(update={"target": own.target if case.goal == own.goal else None})
    options = build_options(own, study.assets, study.spec.money)
    if per_year is None:
        money = parse_amount(str(budget), "The budget", options.dearest_total)
    else:
        yearly = parse_amount(str(per_year), "The money per year", options.dearest_total)
        money = yearly * (case.years or 1)
    check_budget(options, money)
    return case.model_copy(update={"budget": money})


def ask(
    run: Run, *, at: float | None = None, spec: StudySpec | None = None, **words: Any
) -> CaseResults:
    """Return the results of the case that `case_for` makes from these words.

    Args:
        run: The samples.
        at: The threshold to pass. Without it, the level that the return period brings.
        spec: The study's settings with other options, from `with_options`.
        **words: As `case_for` takes them.
    """
    case = case_for(run.study, has_threshold=at is not None, spec=spec, **words)
    threshold = None if at is None else float(as_thresholds([at])[0])
    return results_of(run, spec or run.study.spec, case, threshold)


def ask_to_hand_on(run: Run, **words: Any) -> CaseResults:
    """Ask as `ask` does, for a report or an export. A named goal that is too mild is refused."""
    results = ask(run, **words)
    if words.get("goal") and results.refusal:
        raise InputError(f"{results.refusal} Give --at, or another --goal.")
    return results


def ask_for_plan(
    run: Run,
    progress: Progress,
    *,
    target: Amount | None = None,
    expected: bool = False,
    **words: Any,
) -> CaseResults:
    """Ask as `ask` does, where the plan is the whole answer and so no word may go unused.

    Args:
        run: The samples.
        progress: Follows the search that a target needs, and may cancel it.
        target: In place of a budget, the risk to leave, or a share of today's such as '40%'.
        expected: Lower the measure's expected value, which is the same as naming it as the goal.
        **words: As `ask` takes them.
    """
    goal, measure, has_at = words.get("goal"), words.get("measure"), words.get("at") is not None
    if expected and (goal or has_at):
        raise InputError("A goal or a threshold says what to lower. Leave out --expected.")
    if goal and find_goal(goal, run.study).on_average:
        if has_at or measure not in (None, DEFAULT_MEASURE):
            raise InputError(
                f"The goal '{goal}' says what to lower. Leave out the measure and the threshold."
            )
    elif expected:
        words["goal"] = measure or DEFAULT_MEASURE
    has_money = words.get("budget") is not None or words.get("per_year") is not None
    results = ask(run, **words)
    if (has_money and target is not None) or (target is None and results.case.budget is None):
        raise InputError("Give either a budget or a target.")
    if target is None:
        if not results.kept:
            check_budget(results.options, results.case.budget or 0.0)
        return results
    risk = parse_amount(str(target), "The target", today := results.evaluator.today.value)
    least = planner_for(results.evaluator, progress).least_budget(risk)
    return results.but(
        budget=least, years=words.get("years"), target=1 - risk / today if today else None
    )
