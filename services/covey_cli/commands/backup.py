"""`covey backup` and `covey restore`."""

import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from covey.errors import BadInput
from covey_cli import options as o
from covey_cli.endings import unwind_on_signals
from covey_cli.terminal import note

if TYPE_CHECKING:
    from covey_cli.stack.backups import Deployment

_STREAM = Path("-")


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="- for standard output.")],
    data_dir: o.DataDir = None,
) -> None:
    """Save the data, keys and secrets of `covey up` or compose, running or not."""
    from covey_cli.stack.backups import write_backup
    from covey_cli.stack.folder import private_draft

    unwind_on_signals()
    deployment = _deployment(data_dir)
    if file == _STREAM:
        if sys.stdout.isatty():
            raise BadInput("a backup isn't text: send standard output to a file")
        write_backup(deployment, sys.stdout.buffer)
        return
    if file.exists() and not file.is_file():
        raise BadInput(f"{file} is not a plain file; name one, or - for standard output")
    if not file.parent.is_dir():
        raise BadInput(f"there is no folder {file.parent}")
    with private_draft(file) as draft:
        write_backup(deployment, draft)
    note(f"Saved {deployment.data} in {file}. It holds the secrets, so keep it private.")


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="- for standard input.")],
    data_dir: o.DataDir = None,
) -> None:
    """Put a backup into an empty data folder."""
    from covey_cli.stack.backups import restore_backup

    unwind_on_signals()
    deployment = _deployment(data_dir)
    # A copy, since it is read twice and may be a pipe.
    with tempfile.TemporaryFile() as copy:
        with sys.stdin.buffer if file == _STREAM else file.open("rb") as source:
            shutil.copyfileobj(source, copy)
        made = restore_backup(deployment, copy)
    note(f"Restored the backup of {made} into {deployment.data}. Start Covey to go on from there.")


def _deployment(data_dir: Path | None) -> "Deployment":
    from covey_cli.stack.backups import Deployment
    from covey_cli.stack.folder import default_data_dir

    data = data_dir or default_data_dir()
    # Under compose, the secrets are on a volume of their own.
    apart = os.environ.get("COVEY_SECRETS_DIR")
    in_compose = apart and data == Path(os.environ.get("COVEY_DATA_DIR", ""))
    own = data / "secrets"
    return Deployment(data, Path(apart) if apart and in_compose and not own.is_dir() else own)
