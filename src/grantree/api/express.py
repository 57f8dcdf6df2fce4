"""The shortest way from a plain GET check or effective-permissions to the bytes of its reply.

Nearly every request is one of these, and the general way costs several times what the decision
does. This way refuses nothing and waits for nothing. On the least doubt the request takes the
general way, which has all the errors.
"""

import re
from collections.abc import Callable
from functools import cache
from hmac import compare_digest
from typing import Any, Final

import msgspec

from grantree.api import views
from grantree.api.bodies import announces_body
from grantree.api.keys import Caller
from grantree.api.origins import refuse_foreign
from grantree.api.routing import ACTING_ORG, ACTING_USER
from grantree.api.service import Service
from grantree.api.urls import split_path
from grantree.engine.decision import CheckRequest, decide
from grantree.engine.inventory import in_order
from grantree.model.errors import GrantreeError
from grantree.model.names import Id, NameParser
from grantree.model.replies import Data, Verdict
from grantree.model.rows import Grant
from grantree.model.times import END_OF_TIME, clock, now

_encode = msgspec.json.Encoder().encode

_SPECIAL: Final = frozenset({ACTING_USER, ACTING_ORG, b"upgrade"})
# The parser lets no control character into the request's id.
_REPLY: Final = (
    b"HTTP/1.1 200 OK\r\n"
    b"date: %b\r\n"
    b"x-request-id: %b\r\n"
    b"grantree-revision: %d\r\n"
    b"content-type: application/json\r\n"
    b"content-length: %d\r\n"
    b"\r\n"
    b"%b"
)
_VERDICTS: Final = (_encode(Data(Verdict(False))), _encode(Data(Verdict(True))))
_NO_PERMISSIONS: Final = (_encode([]), _encode(Data([])))


@cache
def _route(parser: NameParser) -> Callable[[str], re.Match[Any] | None]:
    id, path = f"({parser.plain_id})", f"({parser.plain_path})"
    url = f"/orgs/{id}/users/{id}/(?:(check)|effective-permissions)/{id}{path}"
    return re.compile(url).fullmatch


class Express:
    """For one connection, whose requests mostly bring the same key."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._match = _route(service.parser)
        self._authorization = b""
        self._caller: Caller | None = None  # whom that header stands for

    def reply(
        self, url: bytes, headers: dict[bytes, bytes], arrived: float, date: bytes
    ) -> bytes | None:
        """The whole reply to a GET, or None if it is to take the general way."""
        service = self._service
        settings, replica = service.settings, service.replica
        if arrived > replica.fresh_until or settings.decision_log:
            return None
        if not _SPECIAL.isdisjoint(headers) or announces_body(headers):
            return None
        text = url.decode("latin-1")
        if "?" in text or "#" in text:
            return None
        try:
            if not (names := self._match(_decoded(url) if "%" in text else text)):
                return None
            caller = self._caller_in(headers)
        except GrantreeError:
            return None
        org_id, user_id, is_check, action, path = names.groups()
        # Every scope may ask for decisions.
        if caller.org_id not in (None, org_id) or (index := replica.indexes.get(org_id)) is None:
            return None

        at = now() if index.timed else END_OF_TIME  # Any time will do, and this is cheaper.
        decision = decide(index, CheckRequest(index.subjects.local(user_id, at), action, path, at))
        if is_check:
            body = _VERDICTS[decision.allowed]
        elif not decision.allowed:
            body = _NO_PERMISSIONS[settings.tankman_replies]
        elif len(decision.grants) <= settings.max_results:
            body = self._permissions(org_id, decision.grants)
        else:
            return None
        service.metrics.answered_plainly(clock() - arrived, decision.allowed if is_check else None)
        request_id = headers.get(b"x-request-id") or next(service.request_ids)
        return _REPLY % (date, request_id, replica.revision, len(body), body)

    def _caller_in(self, headers: dict[bytes, bytes]) -> Caller:
        settings, keys = self._service.settings, self._service.keys
        if not settings.admin_key:
            refuse_foreign(headers, settings)
        sent = headers.get(b"authorization", b"")
        # In constant time, since a proxy's connection is shared by many callers.
        if self._caller is None or not compare_digest(self._authorization, sent):
            self._caller, self._authorization = keys.caller(keys.secret_in(sent)), sent
        return keys.confirm(self._caller)

    def _permissions(self, org_id: Id, grants: list[Grant]) -> bytes:
        parser = self._service.parser
        records = [views.grant(org_id, grant, parser) for grant in in_order(grants)]
        return _encode(Data(records) if self._service.settings.tankman_replies else records)


def _decoded(url: bytes) -> str:
    return url[:1].decode("latin-1") + "/".join(split_path(url))
