"""/openapi.json, made from the table of routes and the same shapes that validate."""

import re
from collections.abc import Sequence
from functools import cache
from http import HTTPStatus
from importlib.metadata import version
from inspect import getdoc
from typing import Any

from aiohttp import web
from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from api.http.answers import answer
from api.http.route import REASON_HEADER, RequestContext, Route
from api.routes.documents import Error
from ledger.base import limits
from ledger.model.call_schemas import SHAPES
from projections.reading.paging import Json

_COMPONENT = "#/components/schemas/{model}"
_KEY_IN_BODY = {"type": "string", "description": "A public key, for senders that cannot set the Authorization header."}
_RETRY_AFTER = {"Retry-After": {"description": "Seconds to wait.", "required": True, "schema": {"type": "integer"}}}
_REASON = {"type": "string", "maxLength": limits.REASON_CHARACTERS, "description": "Why, for the record. In UTF-8."}
_PARTS = {
    "ref": "Percent-encoded. A profile: its id, user_id:VALUE, email:VALUE or anonymous_id:VALUE. "
    "An account or a workspace: its id, or ref:VALUE.",
    "id": "The id that it was given when it was made.",
    "name": "Percent-encoded. A field's name, exactly as calls send it.",
    "position": "An entry's position, counted from 1.",
}


def route(documented: Sequence[Route]) -> Route:
    made = cache(lambda: describe(documented))

    async def get_openapi(ctx: RequestContext) -> web.Response:
        return answer(made())

    return Route("GET", "/openapi.json", get_openapi, None, query=None, any_origin=True)


def describe(routes: Sequence[Route]) -> Json:
    used = dict.fromkeys([Error, *(shape for one in routes for shape in (one.body, *one.answers.values()) if shape)])
    schemas, definitions = TypeAdapter.json_schemas(
        [(shape, "validation", TypeAdapter(shape)) for shape in used],
        ref_template=_COMPONENT,
        schema_generator=_Schemas,
    )
    content = {shape: {"application/json": {"schema": schemas[shape, "validation"]}} for shape in used}
    components = definitions["$defs"] | _batched_calls(definitions["$defs"])
    paths: dict[str, Json] = {}
    for one in routes:
        paths.setdefault(one.path, {})[one.method.lower()] = _operation(one, content)
        if one.is_for_browsers and one.body is not None:
            components[one.body.__name__]["properties"]["key"] = _KEY_IN_BODY
    return {
        "openapi": "3.1.0",
        "info": {"title": "idledger", "version": version("idledger")},
        "paths": paths,
        "components": {
            "schemas": dict(sorted(components.items())),
            "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
        },
    }


class _Schemas(GenerateJsonSchema):
    """Names that make good types in a generated client."""

    def normalize_name(self, name: str) -> str:
        return super().normalize_name(re.sub(r"^Listing\[(\w+)\]$", r"\1Listing", name))

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def typed_dict_schema(self, schema: Any) -> Json:
        return {name: value for name, value in super().typed_dict_schema(schema).items() if name != "title"}


def _batched_calls(components: Json) -> Json:
    """In a batch, a call is the body of its own route, with `type` beside it."""
    batched, by_type = {}, {}
    for call_type, shape in SHAPES.items():
        alone, name = components[shape.__name__], f"Batched{shape.__name__}"
        properties = {"type": {"type": "string", "const": call_type}, **alone["properties"]}
        batched[name] = alone | {"properties": properties, "required": ["type", *alone.get("required", ())]}
        by_type[call_type] = _COMPONENT.format(model=name)
    batched["BatchedCall"] = {
        "description": "Anything else in a batch gets a 400 of its own, and does not stop the other calls.",
        "oneOf": [{"$ref": reference} for reference in by_type.values()],
        "discriminator": {"propertyName": "type", "mapping": by_type},
    }
    return batched


def _operation(route: Route, content: dict[Any, Json]) -> Json:
    responses = {
        str(status): {
            "description": HTTPStatus(status).phrase,
            **({"content": content[shape]} if shape else {}),
            **({"headers": _RETRY_AFTER} if status in (429, 503) else {}),
        }
        for status, shape in sorted({**dict.fromkeys(_errors_of(route), Error), **route.answers}.items())
    }
    operation: Json = {
        "operationId": "_".join([route.method.lower(), *re.findall(r"\w+", route.path.removeprefix("/api/v1"))]),
        "summary": getdoc(route.handler),
        "parameters": _parameters(route),
        "responses": {**responses, "default": {"description": "Any other error.", "content": content[Error]}},
    }
    if route.roles is not None:
        operation |= {"security": [{"key": []}], "description": f"Roles: {', '.join(sorted(route.roles))}."}
    if route.body is not None:
        operation["requestBody"] = {"required": True, "content": content[route.body]}
    return operation


def _errors_of(route: Route) -> list[int]:
    """Those that follow from the kind of route, whatever its handler does."""
    needs_key, has_body = route.roles is not None, route.body is not None
    applies = {
        400: needs_key,
        401: needs_key,
        403: needs_key,
        404: "{" in route.path,
        408: has_body,
        413: has_body,
        429: needs_key and route.is_for_browsers,
        503: needs_key or route.path == "/readyz",
    }
    return [status for status, does in applies.items() if does]


def _parameters(route: Route) -> list[Json]:
    in_path = re.findall(r"\{(\w+)\}", route.path)
    query = {} if route.query is None else TypeAdapter(route.query).json_schema(schema_generator=_Schemas)
    return [
        *(
            _parameter(name, "path", {"type": "string", "minLength": 1, "description": _PARTS.get(name)}, True)
            for name in in_path
        ),
        *(
            _parameter(name, "query", schema, name in query.get("required", ()))
            for name, schema in query.get("properties", {}).items()
        ),
        *([_parameter(REASON_HEADER, "header", dict(_REASON), False)] if route.takes_reason else ()),
    ]


def _parameter(name: str, place: str, schema: Json, required: bool) -> Json:
    described = {"description": text} if (text := schema.pop("description", None)) else {}
    return {"name": name, "in": place, "required": required, **described, "schema": schema}
