"""This module holds the commands that open the dashboard."""

from typing import Annotated

import typer

from riskcore._version import __version__
from riskcore.cli import collector
from riskcore.cli.common import StudyArgument

Port = Annotated[int | None, typer.Option(min=1, max=65535, help="8501, or the next that is free.")]


def print_version() -> None:
    print(__version__)


def default(
    context: typer.Context,
    port: Port = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    context.obj = port
    if version:
        print_version()
        raise typer.Exit
    if context.invoked_subcommand is None:
        open_study(context)


def open_study(context: typer.Context, study: StudyArgument = "example", port: Port = None) -> None:
    """Serve the dashboard on 127.0.0.1, on a working copy of the study."""
    from riskcore.ui import head_start

    head_start.compile_aside()  # first, as it takes the longest

    from riskcore.study.storage.workspace import Workspace
    from riskcore.ui.server import serve
    from riskcore.ui.warming import read_ahead

    copy = Workspace().open(study)
    if head_start.is_wanted():
        head_start.load_libraries()
        read_ahead(copy)
    collector.resume()
    serve(copy, port or context.obj)
