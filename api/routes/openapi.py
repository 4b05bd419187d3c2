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

from api.http.answers import answer
from api.http.route import Ask, Route
from api.routes.documents import Error
from projections.paging import Json

_COMPONENT = "#/components/schemas/{model}"


def route(documented: Sequence[Route]) -> Route:
    made = cache(lambda: describe(documented))

    async def get_openapi(ask: Ask) -> web.Response:
        return answer(made())

    return Route("GET", "/openapi.json", get_openapi, None, query=None, any_origin=True)


def describe(routes: Sequence[Route]) -> Json:
    shapes = {Error, *(route.body for route in routes), *(shape for r in routes for shape in r.answers.values())} - {
        None
    }
    schemas, definitions = TypeAdapter.json_schemas(
        [(shape, "validation", TypeAdapter(shape)) for shape in shapes], ref_template=_COMPONENT
    )
    content = {shape: {"application/json": {"schema": schemas[shape, "validation"]}} for shape in shapes}
    paths: dict[str, Json] = {}
    for one in routes:
        paths.setdefault(one.path, {})[one.method.lower()] = _operation(one, content)
    return {
        "openapi": "3.1.0",
        "info": {"title": "idledger", "version": version("idledger")},
        "paths": paths,
        "components": {
            "schemas": definitions["$defs"],
            "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(route: Route, content: dict[Any, Json]) -> Json:
    responses = {
        str(status): {"description": HTTPStatus(status).phrase, **({"content": content[shape]} if shape else {})}
        for status, shape in route.answers.items()
    }
    operation: Json = {
        "operationId": "_".join([route.method.lower(), *re.findall(r"\w+", route.path.removeprefix("/api/v1"))]),
        "summary": getdoc(route.handler),
        "parameters": _parameters(route),
        "responses": {**responses, "default": {"description": "An error.", "content": content[Error]}},
    }
    if route.roles is not None:
        operation |= {"security": [{"key": []}], "description": f"Roles: {', '.join(sorted(route.roles))}."}
    if route.body is not None:
        operation["requestBody"] = {"required": True, "content": content[route.body]}
    return operation


def _parameters(route: Route) -> list[Json]:
    in_path = re.findall(r"\{(\w+)\}", route.path)
    in_query = {} if route.query is None else TypeAdapter(route.query).json_schema()["properties"]
    return [
        *({"name": name, "in": "path", "required": True, "schema": {"type": "string"}} for name in in_path),
        *({"name": name, "in": "query", "schema": schema} for name, schema in in_query.items()),
    ]
