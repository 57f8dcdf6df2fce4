"""Litestar's OpenAPI document, with what the guards add to each route, and with examples."""

import re
from functools import cache
from importlib.resources import files
from typing import Any, Final

import msgspec
from litestar import Litestar
from litestar.handlers import HTTPRouteHandler
from litestar.openapi import OpenAPIConfig
from litestar.routes import HTTPRoute

from grantree import __version__
from grantree.api.admin.dependencies import DEPENDENCIES
from grantree.api.admin.request import AdminRequest, rule_for
from grantree.api.admin.routes import ROUTES
from grantree.api.urls import PATH
from grantree.model import documents
from grantree.model.replies import Failure

_ABOUT: Final = """\
May this user do this to that path? The examples fit the org of `grantree serve --demo`.

`~` is the wildcard: any action, any one segment, or at the end of a path the whole subtree. A route
that takes `?path=` also takes the path at the end of its URL, as in `/check/read/docs/handbook`.
"""
_ERRORS: Final = {
    "400": "Bad input.",
    "401": "No key, or a wrong one.",
    "403": "The key or the acting user may not.",
    "404": "Something named does not exist.",
    "405": "The URL leads to a route without this method.",
    "409": "It exists already, or would break a rule.",
    "410": "Those changes are pruned.",
    "413": "The body is too large.",
    "503": "No answer can be vouched for; try again.",
}
_ADDED: Final = {
    "path": ("query", "Such as `/docs/handbook`. Where many are listed, it may have `~`."),
    "Grantree-Acting-User": ("header", "Do only what this user may."),
    "Grantree-Acting-Org": ("header", "That user's org, if it is below this one."),
}
_EXAMPLES: Final = msgspec.json.decode((files("grantree.api.admin") / "examples.json").read_bytes())


@cache
def openapi_document() -> bytes:
    """From an app of its own, since Litestar would add pages, and changes the handlers it reads."""
    config = OpenAPIConfig("Grantree", __version__, description=_ABOUT, operation_id_creator=_id)
    app = Litestar(
        ROUTES,
        dependencies=DEPENDENCIES,
        request_class=AdminRequest,
        logging_config=None,
        openapi_config=config,
    )
    document = app.openapi_schema.to_schema()
    # A generated client would encode the slashes of `{path}`, so only `?path=` is listed.
    paths = {path: each for path, each in sorted(document["paths"].items()) if "{path}" not in path}
    tags = (op["tags"][0] for each in document["paths"].values() for op in each.values())
    document |= {"paths": paths, "tags": [{"name": tag} for tag in dict.fromkeys(tags)]}
    every_path = {route.path: route for route in app.routes}
    for route in app.routes:
        if isinstance(route, HTTPRoute):
            for method, operation in paths.get(route.path_format, {}).items():
                handler, _ = route.route_handler_map[method.upper()]
                longer = every_path.get(route.path + PATH)
                _amend(operation, handler, bool(longer and method.upper() in longer.methods))
    _amend_components(document["components"])
    # Litestar writes a union as `oneOf`, which refuses 1 for `int | float` since it is both.
    text = msgspec.json.encode(document).replace(b'"oneOf"', b'"anyOf"')
    return text.replace(b"grantree.model.replies.", b"")


def _id(handler: HTTPRouteHandler, _method: str, parts: list[Any]) -> str:
    """The handler's name, numbered from its second path on. Programs may call by these."""
    paths = sorted(handler.paths, key=lambda path: (path.endswith("{name:str}"), path))
    forms = [set(re.findall(r"{(\w+):", path)) for path in paths]
    own = {part.name for part in parts if not isinstance(part, str)} & set.union(*forms)
    if not handler.opt.get("optional_path"):
        forms.sort(key=lambda form: "path" in form)
    return handler.handler_name + (f"_{number + 1}" if (number := forms.index(own)) else "")


def _amend(operation: dict[str, Any], handler: HTTPRouteHandler, takes_path: bool) -> None:
    rule, parameters = rule_for(handler), operation.setdefault("parameters", [])
    for name, (place, description) in _ADDED.items():
        if takes_path if name == "path" else rule.acting or rule.acting_if_strict:
            added: dict[str, Any] = {"name": name, "in": place, "description": description}
            added |= {"required": name == "path" and not rule.optional_path}
            parameters.append(added | {"schema": {"type": "string"}})
    for each in parameters:
        # A query has no null, and a client need not send what goes without saying.
        schema = each["schema"]
        schema |= schema.pop("oneOf", [{}])[0]
        schema.pop("default", None)
        if "enum" in schema:
            schema |= {"type": "string", "enum": list(filter(None, schema["enum"]))}
        if each["required"] or each["name"] == "path":
            schema |= {"minLength": 1} if schema["type"] == "string" else {}
            if each["name"] in _EXAMPLES["parameters"]:
                each["example"] = _EXAMPLES["parameters"][each["name"]]
    order = [*_EXAMPLES["parameters"]]
    parameters.sort(key=lambda each: order.index(each["name"]) if "example" in each else len(order))
    for content in operation.get("requestBody", {}).get("content", {}).values():
        if handler.handler_name in _EXAMPLES["bodies"]:
            content["example"] = _EXAMPLES["bodies"][handler.handler_name]
    operation |= {"summary": handler.fn.__doc__, "security": [{"key": []}] if rule.scope else []}
    if rule.scope:
        operation |= {"description": f"Takes a key of scope `{rule.scope}`.", "x-scope": rule.scope}
    operation["responses"]["200"]["description"] = "Success."
    never = {"409", "413"} if "GET" in handler.http_methods else set()
    never |= set() if handler.handler_name in ("list_changes", "lease") else {"410"}
    never -= {"409"} if handler.handler_name in ("lease", "copy_org") else set()
    for code in sorted(_ERRORS.keys() - never):
        operation["responses"][code] = {"$ref": f"#/components/responses/{code}"}


def _amend_components(components: dict[str, Any]) -> None:
    for name, schema in components["schemas"].items():
        if issubclass(getattr(documents, name, object), documents.Body):
            schema["additionalProperties"] = False
    [failure], more = msgspec.json.schema_components(
        [Failure], ref_template="#/components/schemas/{name}"
    )
    content = {"application/json": {"schema": failure}}
    components["schemas"] |= more
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    components["responses"] = {
        code: {"description": text, "content": content} for code, text in _ERRORS.items()
    }
