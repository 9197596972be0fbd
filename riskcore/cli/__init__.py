"""The riskcore command."""

import sys

import typer

from riskcore._errors import InputError
from riskcore._files import disk_problems_as_input_errors
from riskcore.cli import (
    access,
    appraisal,
    calibration,
    inputs,
    inspections,
    outputs,
    plans,
    results,
    scenario,
    serve,
    starting,
)

app = typer.Typer(
    help="Earthquake risk of road networks. With no command, opens the dashboard.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.callback(invoke_without_command=True)(serve.default)
app.command("open")(serve.open_study)
for _command in (
    starting.new,
    inputs.check,
    inputs.inspect,
    inputs.match,
    inputs.assign,
    inputs.hazard,
    results.run,
    results.curve,
    results.rank,
    results.compare,
    plans.retrofit,
    plans.programme,
    appraisal.appraise,
    plans.reliability,
    calibration.fit,
    calibration.calibrate,
    scenario.scenario,
    inspections.inspections,
    access.access,
    access.maps,
    outputs.report,
    outputs.export,
    serve.prepare,
):
    app.command()(_command)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input or a full disk prints its problems, and exits with code 2."""
    if (sys.argv[1:] if arguments is None else arguments) == ["--version"]:
        serve.print_version()  # parsing it would import pydantic, and take twice as long
        sys.exit(0)
    try:
        with disk_problems_as_input_errors():
            app(arguments, prog_name="riskcore")
    except InputError as error:
        for problem in error.problems:
            print(f"Error: {problem}", file=sys.stderr)
        sys.exit(2)
