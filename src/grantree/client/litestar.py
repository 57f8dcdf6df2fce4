"""A Litestar guard that asks Grantree."""

from collections.abc import Awaitable, Callable
from typing import Any

from litestar.connection import ASGIConnection
from litestar.exceptions import HTTPException

from grantree.client._guarding import Checking, Template, refusal
from grantree.client._ids import AnyId

__all__ = ["guard"]

_Connection = ASGIConnection[Any, Any, Any, Any]


def guard(
    org: Checking | Callable[[_Connection], Checking],
    action: str,
    path: str,
    *,
    user: Callable[[_Connection], AnyId | None],
    context: Callable[[_Connection], dict[str, Any]] | None = None,
) -> Callable[[_Connection, Any], Awaitable[None]]:
    """Lets a request through only if its user may do the action to the path.

    `path` is a template such as "/docs/{name}", filled from the route's parameters. The reply is
    401 when `user` gives None, 403 for a denial, and 503 when Grantree gives no answer.
    """
    template = Template(path)

    async def guarded(connection: _Connection, _handler: Any) -> None:
        if refused := await refusal(
            lambda: org(connection) if callable(org) else org,
            user(connection),
            action,
            lambda: template.fill(connection.path_params),
            context(connection) if context else None,
        ):
            raise HTTPException(status_code=refused[0], detail=refused[1])

    return guarded
