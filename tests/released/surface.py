"""All that a user's program can rely on. `python -m tests.released.surface` prints it as a list.

An item is a line: its name, then ` -- ` and its traits if it has any. A name without its last word
is that of the item it belongs to, as an argument belongs to a function.
"""

import asyncio
import inspect
import json
import re
import tempfile
from importlib import import_module
from importlib.metadata import distribution
from importlib.util import find_spec
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints
from unittest.mock import MagicMock

import httpx
import typer
from pydantic import BaseModel

import covey
from covey.model import messages
from covey.store import keys
from covey_allocator import metrics, probes
from covey_cli import health
from covey_cli.main import app
from covey_mqtt import topics
from covey_planner.app import create_app
from covey_planner.settings import PlannerSettings
from covey_planner.state import Planner
from tests.released.journal import every_kind_of_entry
from tests.support.servers import Server

ROOT = Path(__file__).parents[2]
# The one trait that may be dropped, and that may not be added.
REQUIRED = "required"

# What the docs and the compose file run with `python -m`.
PROGRAMS = ["covey.search", "covey_cli.health", "covey_mqtt.health", "covey_uav.health"]
PROGRAMS += ["covey_mavlink.health"]
PAGES = ["/", "/docs", "/metrics", "/openapi.json"]
SETTINGS = {
    "allocator": "covey_allocator.main.Settings",
    "dashboard": "covey_planner.dashboard.settings.DashboardSettings",
    "mavlink": "covey_mavlink.settings.BridgeSettings",
    "mqtt": "covey_mqtt.settings.BridgeSettings",
    "optimizer": "covey_optimizer.main.Settings",
    "planner": "covey_planner.settings.PlannerSettings",
    "redis": "covey_cli.stack.redis_service.RedisSettings",
    "uav": "covey_uav.settings.WorkerSettings",
}
PROTOCOLS = {"__enter__", "__exit__", "__aenter__", "__aexit__", "__iter__", "__call__"}


def surface(redis_url):
    """The traits of each item, by its name."""
    pages = asyncio.run(_fetch_pages(redis_url))
    items = {}
    for part in (
        _python(),
        _command("cli covey", typer.main.get_command(app)),
        ((f"page {path}", []) for path, page in pages.items() if page.is_success),
        _http(pages["/openapi.json"].json()),
        _messages(),
        _settings(),
        _addresses(),
        _metrics(pages["/metrics"].text),
        _programs(),
    ):
        for name, traits in part:
            items.setdefault(name, set()).update(traits)
    return items


def to_text(items):
    lines = (
        f"{name} -- {'; '.join(sorted(traits))}" if traits else name
        for name, traits in items.items()
    )
    return "\n".join(sorted(lines)) + "\n"


def from_text(text):
    lines = (line.partition(" -- ") for line in text.splitlines())
    return {name: set(traits.split("; ")) - {""} for name, _, traits in lines}


def breaches(released, present):
    """What would break a program that was written against the release."""
    found = []
    for name, traits in released.items():
        if name not in present:
            found.append(f"{name}: is gone")
        elif lost := traits - present[name] - {REQUIRED}:
            found.append(f"{name}: no longer has {'; '.join(sorted(lost))}")
    for name, traits in present.items():
        is_new = REQUIRED in traits and REQUIRED not in released.get(name, ())
        if is_new and name.rpartition(" ")[0] in released:
            found.append(f"{name}: is now required")
    return sorted(found)


def _python():
    public = {name: getattr(covey, name) for name in covey.__all__}
    for name, thing in public.items():
        name = f"python covey.{name}"
        yield from _callable(name, thing)
        if inspect.isclass(thing):
            bases = [b for b in thing.__mro__[1:-1] if b in public.values() or _is_builtin(b)]
            yield name, [f"base={base.__name__}" for base in bases]
            yield from _members(name, thing)


def _is_builtin(kind):
    return kind.__module__ == "builtins"


def _is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("covey")


def _callable(name, function):
    yield name, ["async"] * inspect.iscoroutinefunction(function)
    try:
        signature = inspect.signature(function)
    except ValueError:
        # An exception that takes what the built-in ones take.
        return
    for kind in _classes_in(signature.return_annotation):
        yield name, [f"returns={kind.__name__}"] * (kind.__name__ in covey.__all__)
    arguments = [each for each in signature.parameters.values() if each.name != "self"]
    for position, each in enumerate(arguments):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{name} {'*' if each.kind == each.VAR_POSITIONAL else '**'}", []
            continue
        traits = [REQUIRED if each.default is each.empty else f"default={each.default!r}"]
        traits += [f"position={position}"] * (each.kind != each.KEYWORD_ONLY)
        traits += ["keyword"] * (each.kind != each.POSITIONAL_ONLY)
        yield f"{name} {each.name}", traits


def _members(name, kind):
    """Classes that aren't public may be renamed, so their members go by the way to them."""
    for owner in filter(_is_ours, kind.__mro__):
        for member in vars(owner):
            if member in PROTOCOLS or not member.startswith(("_", "model_")):
                value = inspect.getattr_static(kind, member)
                if inspect.isroutine(value):
                    yield from _callable(f"{name}.{member}", getattr(kind, member))
                else:
                    yield f"{name}.{member}", []
        if hasattr(constructor := vars(owner).get("__init__"), "__code__"):
            for member in re.findall(r"self\.([a-z]\w*)(?=[^(\n]* = )", _source(constructor)):
                yield f"{name}.{member}", []
    if issubclass(kind, BaseModel):
        fields = {member: field.annotation for member, field in kind.model_fields.items()}
    else:
        fields = get_type_hints(kind)
    if kind is covey.BadInput:
        fields["problems"] = type(kind("").problems[0])
    for member, annotation in fields.items():
        if not member.startswith("_"):
            yield f"{name}.{member}", []
            for inner in _classes_in(annotation):
                if inner.__name__ not in covey.__all__:
                    yield from _members(f"{name}.{member}", inner)


def _source(function):
    # That of a dataclass is generated.
    return "" if function.__code__.co_filename.startswith("<") else inspect.getsource(function)


def _classes_in(annotation):
    if isinstance(annotation, str):
        annotation = getattr(covey, annotation, None)
    if _is_ours(annotation):
        yield annotation
    for inner in get_args(annotation):
        yield from _classes_in(inner)


def _command(name, command):
    yield name, []
    position = 0
    for each in command.params:
        traits = [REQUIRED] * each.required + ["many"] * (each.multiple or each.nargs == -1)
        traits += [f"value={choice}" for choice in _choices(each.type_descriptor.annotation)]
        if each.envvar:
            traits.append(f"setting={each.envvar}")
            yield f"setting cli {each.envvar}", []
        if each.default is not None and not callable(each.default):
            traits.append(f"default={each.default}")
        if each.param_type_name == "argument":
            position += 1
            yield f"{name} <{position}>", traits
        else:
            for flag in (*each.opts, *each.secondary_opts):
                yield f"{name} {flag}", [*traits, "flag" if each.is_flag else "option"]
    for word, inner in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {word}", inner)


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


async def _fetch_pages(redis_url):
    key = "a-key-that-is-long-enough-for-the-planner"
    planner = Planner(PlannerSettings(redis_url=redis_url, api_key=key))
    async with httpx.AsyncClient(
        transport=httpx.ASGITransport(create_app(planner)),
        base_url="http://planner",
        headers={"Authorization": f"Bearer {key}"},
    ) as client:
        try:
            return {path: await client.get(path) for path in PAGES}
        finally:
            await planner.link.redis.aclose()


def _http(document):
    schemas, sent = document["components"]["schemas"], []
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            name = f"http {method.upper()} {path}"
            yield name, [f"operation={operation['operationId']}"]
            for each in operation.get("parameters", ()):
                parameter = f"{name} {each['in']}:{each['name']}"
                yield parameter, [REQUIRED] * each.get("required", False)
                yield from _schema(parameter, each["schema"], sent=True)
            body = operation.get("requestBody", {})
            for media, content in body.get("content", {}).items():
                yield f"{name} body", [f"media={media}", *[REQUIRED] * body.get("required", False)]
                yield from _schema(f"{name} body", content["schema"], sent=True)
                sent += _references(content["schema"])
            for status, answer in operation["responses"].items():
                yield f"{name} {status}", []
                for media, content in answer.get("content", {}).items():
                    yield f"{name} {status}", [f"media={media}"]
                    yield from _schema(f"{name} {status}", content.get("schema", {}), sent=False)
    for name in sent:
        sent += _references(schemas[name]) - set(sent)
    for name, schema in schemas.items():
        yield from _schema(f"schema {name}", schema, sent=name in sent)


def _references(schema):
    return set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(schema)))


def _schema(name, schema, sent):
    """What a program has `sent` has required fields; what it receives has some always."""
    traits = [f"type={schema[key].split('/')[-1]}" for key in ("type", "$ref") if key in schema]
    values = [schema["const"]] if "const" in schema else schema.get("enum", ())
    traits += [f"value={value}" for value in values]
    if "default" in schema:
        traits.append(f"default={json.dumps(schema['default'])}")
    yield name, traits
    for key in ("anyOf", "oneOf", "allOf"):
        for choice in schema.get(key, ()):
            yield from _schema(name, choice, sent)
    for key in ("items", "additionalProperties"):
        if isinstance(schema.get(key), dict) and schema[key]:
            yield from _schema(f"{name} []", schema[key], sent)
    for field, inner in schema.get("properties", {}).items():
        if field in schema.get("required", ()):
            yield f"{name} {field}", [REQUIRED if sent else "always"]
        yield from _schema(f"{name} {field}", inner, sent)


def _messages():
    for word, union in (("event", messages.Event), ("command", messages.Command)):
        for kind in _classes_in(union):
            name = f"{word} {kind.model_fields['type'].default}"
            yield from _schema(name, kind.model_json_schema(), sent=word == "event")
    for entry in every_kind_of_entry():
        yield f"journal {entry['type']}", []
        yield from ((f"journal {entry['type']} {field}", []) for field in entry)


def _settings():
    for service, path in SETTINGS.items():
        module, _, name = path.rpartition(".")
        kind = getattr(import_module(module), name)
        yield f"setting {service}", []
        for name, field in kind.model_fields.items():
            default = getattr(field.default, "get_secret_value", lambda f=field: f.default)()
            traits = [REQUIRED] if field.is_required() else [f"default={default}"]
            variable = (kind.model_config["env_prefix"] + name).upper()
            yield f"setting {service} {variable}", [] if field.default_factory else traits
    read = r'environ\.get\("COVEY_(\w+)"|\bsetting\("(\w+)"'
    for found in _found_in("covey_cli", read):
        yield f"setting cli COVEY_{''.join(found).upper()}", []
    for name in re.findall(r"\$\{(COVEY_\w+)", (ROOT / "docker-compose.yml").read_text()):
        yield f"setting compose {name}", []


def _found_in(package, pattern):
    for path in Path(find_spec(package).origin).parent.rglob("*.py"):
        yield from re.findall(pattern, path.read_text())


def _addresses():
    device = topics.sender_of("covey/FLEET/DEVICE/events")
    yield f"mqtt {topics.ALL_EVENTS.replace('+/+', 'FLEET/DEVICE')}", []
    for kind in _found_in("covey_mqtt", r'\.topic\("(\w+)"\)'):
        yield f"mqtt {device.topic(kind)}", []
    fleet = keys.Keys("FLEET")
    streams = fleet.events, fleet.commands("DEVICE"), fleet.journal, fleet.set_aside
    # The docs' access rules and their steps to remove a fleet name these too.
    others = fleet.recipients, fleet.table("fleet"), keys.FLEETS, keys.LEASES
    for key in (*streams, fleet.control, fleet.changes, *others, keys.gateway_key("mqtt")):
        yield f"redis {key}", []


def _metrics(planners_page):
    for name, kind in re.findall(r"^# TYPE (covey_\w+) (\w+)", planners_page, re.MULTILINE):
        if not name.endswith("_created"):
            yield f"metric planner {name}", [kind]
    for family in (*metrics.REGISTRY.collect(), *asyncio.run(_allocators_levels())):
        if family.name.startswith("covey_"):
            suffix = "_total" if family.type == "counter" else ""
            yield f"metric allocator {family.name}{suffix}", [family.type]


async def _allocators_levels():
    supervisor = MagicMock(runners={}, loop=asyncio.get_running_loop())
    return await asyncio.to_thread(list, probes._Levels(supervisor).collect())


def _programs():
    for name in PROGRAMS:
        if spec := find_spec(name):
            package = spec.submodule_search_locations is not None
            if find_spec(f"{name}.__main__") if package else _runs(spec.origin):
                yield f"module {name}", []
    for check in re.findall(r'"(redis|api|probe)"', inspect.getsource(health)):
        yield f"module covey_cli.health {check}", []
    for script in distribution("covey").entry_points.select(group="console_scripts"):
        yield f"script {script.name}", [script.value] * callable(script.load())


def _runs(path):
    return '__name__ == "__main__"' in Path(path).read_text()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as server:
        print(to_text(surface(server.url)), end="")
