"""What the OpenAPI document says beyond what FastAPI can see in the routes' signatures."""

from typing import Annotated, Any

from fastapi import FastAPI, Path, Query
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel

from sensornas.api.schemas import Id, Problem
from sensornas.api.service.http.problems import KINDS, MEDIA_TYPE, Kind
from sensornas.api.service.storage.store import LAST_POSITION

PathId = Annotated[Id, Path()]
Limit = Annotated[int, Query(ge=1, le=500, description="The most items on a page.")]
Cursor = Annotated[int | None, Query(ge=1, le=LAST_POSITION, description="The `next_cursor` of the page before.")]

BINARY = {"type": "string", "format": "binary"}
FILES = {"type": "array", "items": BINARY, "minItems": 1, "description": "A name may hold folders: walk/anna.csv."}
JOB_EVENT = {
    "type": "object",
    "required": ["id", "event", "data"],
    "properties": {
        "id": {"type": "string"},
        "event": {"enum": ["progress", "end"]},
        "data": {
            "type": "string",
            "contentMediaType": "application/json",
            "contentSchema": {"$ref": "#/components/schemas/Job"},
        },
    },
}
UPLOAD_PROBLEMS: tuple[Kind, ...] = ("malformed", "unsupported-media-type", "bad-input", "unavailable", "disk-full")

Responses = dict[int | str, dict[str, Any]]


def problems(*kinds: Kind) -> Responses:
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {KINDS[kind][0]: {"description": KINDS[kind][1], "content": content} for kind in kinds}


def content(description: str, media_type: str, schema: dict[str, Any]) -> Responses:
    return {200: {"description": description, "content": {media_type: {"schema": schema}}}}


def multipart(fields: type[BaseModel], file: dict[str, Any]) -> dict[str, Any]:
    """The body of a route that parses its own form. A form has no null: a field is simply left out."""
    schema = fields.model_json_schema()
    properties = {"file": file, **{name: _not_null(field) for name, field in schema["properties"].items()}}
    form = {
        "type": "object",
        "properties": properties,
        "required": ["file", *schema.get("required", [])],
        "additionalProperties": False,
    }
    return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": form}}}}


def document(app: FastAPI, token_required: bool) -> dict[str, Any]:
    spec = get_openapi(
        title=app.title,
        version=app.version,
        description=app.description,
        routes=app.routes,
        separate_input_output_schemas=False,
    )
    components = spec["components"]
    components["schemas"].setdefault("Problem", Problem.model_json_schema(ref_template="#/components/schemas/{model}"))
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    spec["security"] = [{"token": []}] if token_required else [{}, {"token": []}]
    spec["paths"]["/healthz"]["get"]["security"] = []
    for operations in spec["paths"].values():
        for operation in operations.values():
            for parameter in operation.get("parameters", []):
                parameter["schema"] = _not_null(parameter["schema"])
    return spec


def _not_null(schema: dict[str, Any]) -> dict[str, Any]:
    options = [option for option in schema.get("anyOf", []) if option != {"type": "null"}]
    if len(options) != 1:
        return schema
    return options[0] | {key: value for key, value in schema.items() if key != "anyOf" and value is not None}
