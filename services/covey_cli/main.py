"""The `covey` command: its list of commands, and how errors and signals end it."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from covey.errors import CoveyError, Impossible
from covey_cli import endings
from covey_cli.commands import (
    backup,
    changes,
    credentials,
    delete_fleet,
    edit,
    export,
    export_results,
    fleet,
    fly,
    grounding,
    importing,
    join,
    keys,
    plan,
    run,
    serve,
    simulate,
    status,
    study,
    submit,
    up,
)
from covey_cli.options import with_groups
from covey_cli.terminal import printable

COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Plan and try missions": [run.run, plan.plan, simulate.simulate],
    "Repeat the paper's study": [study.study, study.generate],
    "Files in and out": [importing.import_, export.export, importing.schema],
    "Run the platform": [
        up.up,
        serve.serve,
        credentials.credentials,
        backup.backup,
        backup.restore,
    ],
    "Use a running platform": [
        submit.submit,
        status.status,
        status.result,
        export_results.export_results,
        submit.add,
        changes.pause,
        changes.resume,
        changes.cancel,
        changes.retry,
        changes.close,
        fleet.fleet,
        delete_fleet.delete_fleet,
        fly.fly,
        join.join,
    ],
    "Step in": [
        status.alerts,
        grounding.ground,
        grounding.recall,
        grounding.release,
        edit.edit,
        changes.reassign,
        changes.complete,
    ],
}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(command.__name__.rstrip("_").replace("_", "-"), rich_help_panel=panel)(
            with_groups(command)
        )
app.add_typer(keys.app, name="keys", rich_help_panel="Use a running platform")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"covey {version('covey')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", metavar="", callback=_show_version, is_eager=True, help="Show the version."
        ),
    ] = False,
) -> None:
    """Give dependent, location-bound tasks to drones, vehicles and phones.

    Start with `covey run`, which flies a bundled example on the real services.
    """


def main() -> None:
    _prepare_streams()
    try:
        app(prog_name="covey")
    except endings.Interrupted as interruption:
        sys.exit(128 + interruption.number)
    except Impossible as error:
        _fail(f"the mission can't be completed:\n{error}", endings.NOT_COMPLETED)
    except endings.NotCompleted as error:
        _fail(str(error), endings.NOT_COMPLETED)
    except CoveyError as error:
        _fail(str(error), endings.BAD_INPUT)
    except OSError as error:
        _drop_unwritten_output()
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}", endings.BAD_INPUT)


def _prepare_streams() -> None:
    # A launcher may start us with some of them closed.
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")


def _drop_unwritten_output() -> None:
    """Or else Python tries again as it exits, and complains of the full disk itself."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _fail(message: str, status: int) -> NoReturn:
    lines = [printable(line) for line in message.split("\n")]
    with suppress(OSError):
        print("error: " + "\n  ".join(lines), file=sys.stderr)
    sys.exit(status)
