"""A plan that comes from a file, and not from the search, as a decision to appraise."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from riskcore._errors import InputError
from riskcore.inputs.built_plan import with_plan
from riskcore.inputs.load import Study
from riskcore.inputs.option_tables import row_factors
from riskcore.inputs.options import Options, build_options
from riskcore.inputs.retrofits import published_for
from riskcore.readers.columns.bridges import PLAN
from riskcore.readers.conform import Table
from riskcore.readers.formats import read_table
from riskcore.results.asking import ask, ask_to_hand_on
from riskcore.results.decision import Decision, draft, draft_of
from riskcore.retrofit.planner import planner_for
from riskcore.simulation.progress import Progress
from riskcore.simulation.run import Run
from riskcore.study.document import validate
from riskcore.study.schema import OptionRule, RetrofitSpec


def _own_rule(row: dict[str, Any], options: Options, where: str) -> OptionRule | None:
    """Return a rule for this row's bridge, unless the study already offers just what it says."""
    plan, factors = options.plan_of({row["bridge_id"]: row["option"]}), row_factors(row)
    given = {key: row[key] for key in ("cost", "helps", "ground_factor")} | {
        "median_factor": factors
    }
    given = {key: x for key, x in given.items() if isinstance(x, list) or (pd.notna(x) and x != "")}
    if plan.any():
        offered = options.table(plan).iloc[0]
        as_offered = {"median_factor": row_factors(offered.to_dict()), **offered}
        if all(_is_same(value, as_offered.get(key)) for key, value in given.items()):
            return None
        given = {key: as_offered[key] for key in ("cost", "median_factor")} | given
    elif "cost" not in given:
        raise InputError(f"{where}: the study has no cost for '{row['option']}' there. Give one.")
    return validate(
        OptionRule, {"name": row["option"], "bridge_id": row["bridge_id"]} | given, where
    )


def _is_same(given: Any, offered: Any) -> bool:
    if isinstance(given, str) or offered is None:
        return bool(given == offered)
    return bool(np.allclose(given, offered, rtol=1e-4))


def _offering(study: Study, table: Table) -> RetrofitSpec:
    """Return the study's options with the file's own among them, and with no constraint."""
    rules = list(study.spec.retrofit.option or published_for(study.assets))
    free = dict.fromkeys(("force_in", "force_out", "owners", "kinds"), ())
    spec = study.spec.retrofit.model_copy(update=free | {"by_hand": {}, "kept": None})
    options = build_options(spec, study.assets, study.spec.money)
    for number, row in zip(table.frame.index, table.frame.to_dict("records"), strict=True):
        if own := _own_rule(row, options, f"{table.source}, row {number}"):
            others = (x for x in rules if (x.name, x.bridge_id) != (own.name, own.bridge_id))
            rules = [*others, own]
            spec = spec.model_copy(update={"option": tuple(rules)})
    return spec


def given_decision(run: Run, file: Path, progress: Progress, **words: Any) -> Decision:
    """Put a file's plan in order: by its column `year`, or else over the years asked for.

    Args:
        run: The samples.
        file: The plan. Its costs and factors, where it has any, replace the study's.
        progress: Follows the search, which weighs its projects.
        **words: As `ask` takes them. With no budget, the plan's cost is the budget.
    """
    table = read_table(file, PLAN)
    with_plan(run.study, table)  # which refuses any bridge or option that is not known
    spec = run.study.spec.model_copy(update={"retrofit": _offering(run.study, table)})
    rows, years = table.frame.set_index("bridge_id"), table.frame["year"]
    if years.notna().any():
        if problems := table.flag(years.isna() | (years % 1 > 0), "no whole year. Give one."):
            raise InputError(*problems)
        words["years"] = int(years.max())
    options = build_options(spec.retrofit, run.study.assets, spec.money)
    plan = options.plan_of(rows["option"].to_dict())
    if lost := options.not_on_offer(rows["option"].to_dict()):
        raise InputError(f"{table.source}: its retrofit does nothing for '{lost[0]}'. Remove it.")
    if words.get("budget") is None:
        words["budget"] = options.cost_of(plan)
    results = ask(run, spec=spec, **words)
    starts = rows["year"].reindex(options.bridges.ids).fillna(1).to_numpy(int) - 1
    planner, starts = (
        planner_for(results.evaluator, progress),
        starts if years.notna().any() else None,
    )
    return draft(results, planner, results.budget, results.case.years, plan, starts)


def decision_to_appraise(run: Run, file: Path | None, progress: Progress, **words: Any) -> Decision:
    """Return a file's plan, or else that of the goal and the budget, as `ask` takes them."""
    if file:
        return given_decision(run, file, progress, **words)
    return draft_of(ask_to_hand_on(run, **words), progress)
