"""The OpenAPI document. Routes read their own bodies, so those are described here."""

import json
import re
from typing import Any

from fastapi import FastAPI
from pydantic import TypeAdapter
from pydantic.json_schema import JsonSchemaMode

from covey.status.views import ProblemDocument
from covey_planner.problems import MEDIA_TYPE

_REFERENCE = "#/components/schemas/{model}"
_PROBLEM = {MEDIA_TYPE: {"schema": {"$ref": _REFERENCE.format(model="ProblemDocument")}}}
_components: dict[str, Any] = {}
# Clients that are generated from the document name their classes after its schemas.
_RELEASED_NAMES = {"TaskLeg": "Visit", "RechargeLeg": "RechargeStop", "OtherLeg": "Move"}

ERRORS: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "Refused: nothing was changed", "content": _PROBLEM},
    503: {"description": "Redis or the allocator is away; see Retry-After", "content": _PROBLEM},
}


def takes(kind: Any, example: Any, required: bool = True) -> dict[str, Any]:
    """For a route's `openapi_extra`: the type of its body."""
    content = {"application/json": {"schema": _schema(kind, "validation"), "example": example}}
    return {"requestBody": {"required": required, "content": content}}


def complete(app: FastAPI) -> None:
    generate = app.openapi

    def with_bodies() -> dict[str, Any]:
        document = generate()
        problem = _schema(ProblemDocument, "serialization")
        schemas = document["components"]["schemas"]
        for name, schema in {**_components, "ProblemDocument": problem}.items():
            schemas.setdefault(name, schema)
        text = json.dumps(document)
        for ours, released in _RELEASED_NAMES.items():
            text = re.sub(rf'(?<=["/]){ours}(?=")', released, text)
        return dict(json.loads(text))

    app.openapi = with_bodies  # type: ignore[method-assign]


def _schema(kind: Any, mode: JsonSchemaMode) -> dict[str, Any]:
    schema = TypeAdapter(kind).json_schema(ref_template=_REFERENCE, mode=mode)
    _components.update(schema.pop("$defs", {}))
    return schema
