"""A FastAPI dependency that asks Grantree. It needs FastAPI, which Grantree does not install."""

from collections.abc import Awaitable, Callable, Iterator
from enum import Enum
from typing import Annotated, Any

from fastapi import Depends, HTTPException
from fastapi.requests import HTTPConnection

from grantree.client._guarding import Checking, Template, refusal
from grantree.client._ids import AnyId
from grantree.model.errors import Invalid

__all__ = ["requires"]


def requires(
    org: Checking | Callable[[HTTPConnection], Checking],
    action: str,
    path: str,
    *,
    user: Callable[..., Any],
    context: Callable[..., Any] | None = None,
) -> Callable[..., Awaitable[None]]:
    """For `Depends`: lets a request through only if its user may do the action to the path.

    `path` is a template such as "/docs/{name}", filled from the route's parameters. `user` and
    `context` are dependencies. The reply is 401 when `user` gives None, 403 for a denial, and 503
    when Grantree gives no answer.
    """
    template = Template(path)

    async def required(
        connection: HTTPConnection,
        user_id: Annotated[AnyId | None, Depends(user)],
        sent: Annotated[dict[str, Any] | None, Depends(context or _no_context)],
    ) -> None:
        if refused := await refusal(
            lambda: org(connection) if callable(org) else org,
            user_id,
            action,
            lambda: template.fill(_as_parsed(connection)),
            sent,
        ):
            raise HTTPException(*refused)

    return required


async def _no_context() -> None:
    return None


def _as_parsed(connection: HTTPConnection) -> dict[str, Any]:
    """The path's parameters as the handler gets them: `/docs/007` must not evade a deny on 7."""
    raw, parsed, scope = connection.path_params, {}, connection.scope
    # Newer FastAPIs keep what `include_router` adds to a route, such as its prefix, beside it.
    included = scope.get("fastapi", {}).get("effective_route_context")
    dependant = getattr(included, "dependant", None) or scope["route"].dependant
    for field in (each for each in _fields(dependant) if each.alias in raw):
        value, errors = field.validate(raw[field.alias])
        if errors:
            raise Invalid("invalid_path", f"{field.alias} is not of its parameter's type")
        value = value.value if isinstance(value, Enum) else value
        # Where a handler and its dependencies disagree, the one that converts is believed.
        if str(value) != str(raw[field.alias]):
            parsed[field.alias] = value
    return raw | parsed


def _fields(dependant: Any) -> Iterator[Any]:
    for each in dependant.dependencies:
        yield from _fields(each)
    yield from dependant.path_params
    yield from dependant.query_params  # To a route by itself, its prefix's parameters look so.
