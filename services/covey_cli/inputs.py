"""The one place where commands read missions and scenarios from files."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from covey.errors import BadInput, Problem
from covey.fields import Origin
from covey.model import Scenario
from covey.validation import decode_json, parse

EXAMPLE = Path(__file__).with_name("example.json")


class Source(NamedTuple):
    """A command's file, or none for the bundled example, and the options on how to read it."""

    path: Path | None
    template: Path | None = None
    devices: Path | None = None
    columns: Sequence[str] | None = None


def read_scenario(source: Source, origin: Origin | None = None) -> Scenario:
    """Clock times are accepted only with an `origin`."""
    return check_scenario(source, read_data(source), origin)


def check_scenario(source: Source, data: dict[str, Any], origin: Origin | None) -> Scenario:
    with naming(source.path):
        return parse(Scenario, data, origin)


def read_data(source: Source) -> dict[str, Any]:
    """The scenario as plain JSON, not yet validated: `submit` must pass clock times on as text."""
    if source.template or source.columns:
        raise BadInput("--template and --column are for tables and map files, not JSON or YAML")
    data = _read_object(source.path or EXAMPLE, "tasks")
    if source.devices:
        with naming(source.devices):
            if "devices" not in (fleet := _read_object(source.devices, "devices")):
                raise BadInput("has no devices")
        data["devices"] = fleet["devices"]
    return data


@contextmanager
def naming(path: Path | None) -> Iterator[None]:
    """Put the file's name before the place of each problem."""
    try:
        yield
    except BadInput as error:
        name = "standard input" if str(path) == "-" else str(path or "the example")
        raise BadInput(
            *(
                p
                if p.place.startswith(name)
                else Problem(f"{name}: {p.place}".strip(": "), p.cause)
                for p in error.problems
            )
        ) from None


def _read_object(path: Path, list_name: str) -> dict[str, Any]:
    with naming(path):
        try:
            raw = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
        except OSError as error:
            raise BadInput((error.strerror or "can't be read").lower()) from None
        raw = raw.removeprefix(b"\xef\xbb\xbf")
        if not raw.strip():
            raise BadInput("is empty")
        suffix = path.suffix.lower()
        is_json = suffix == ".json" or (
            suffix not in (".yaml", ".yml") and raw.lstrip()[0] in b"{["
        )
        data = decode_json(raw) if is_json else _decode_yaml(raw)
        if isinstance(data, list):
            return {list_name: data}
        if not isinstance(data, dict):
            raise BadInput(f"must be JSON or YAML that holds an object with {list_name!r}")
        return data


def _decode_yaml(raw: bytes) -> Any:
    import yaml

    class Loader(yaml.SafeLoader):
        pass

    Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)
    try:
        return yaml.load(raw, Loader)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise BadInput(f"not valid YAML: {' '.join(str(error).split())}") from None
