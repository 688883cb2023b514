"""The scenario's JSON Schema, for editors."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from covey.model import Scenario


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tagged_union_schema(self, schema: Any) -> dict[str, Any]:
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}


def schema_text() -> str:
    schema = Scenario.model_json_schema(schema_generator=_Generator)
    schema["properties"]["$schema"] = {"type": "string", "description": "For editors; ignored"}
    return json.dumps({"$schema": _Generator.schema_dialect, **schema}, indent=2) + "\n"
