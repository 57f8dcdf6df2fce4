"""Grantree's Python client.

    with Client("http://127.0.0.1:1989", key) as client:
        if client.org("acme").check("ana", "read", "/docs/handbook"):
            ...

A denial is falsy, and a failure raises `GrantreeError`. Route guards are in
`grantree.client.litestar` and `grantree.client.fastapi`, and row filters become SQL in
`grantree.client.sqlalchemy`.
"""

from grantree.client._clients import AsyncClient, AsyncOrg, Client, Org
from grantree.client._filters import Filter
from grantree.client._ids import escaped_id
from grantree.model.documents import Check, Who
from grantree.model.errors import GrantreeError, GrantreeWarning
from grantree.model.replies import Verdict, Verdicts

__all__ = [
    "AsyncClient",
    "AsyncOrg",
    "Check",
    "Client",
    "Filter",
    "GrantreeError",
    "GrantreeWarning",
    "Org",
    "Verdict",
    "Verdicts",
    "Who",
    "escaped_id",
]
