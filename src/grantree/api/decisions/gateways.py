"""A proxy asks about a request that it holds. Only here is a denial not 200."""

from typing import TYPE_CHECKING, Final

from grantree.api.context import Context, RequestContext
from grantree.api.decisions.checks import record
from grantree.api.gateways.identities import Identity, from_header
from grantree.api.gateways.paths import resource_of
from grantree.api.guards import Rule, admit, authenticate
from grantree.api.replies import DENIED, Reply, refusal
from grantree.api.urls import GATEWAYS
from grantree.engine.decision import CheckRequest, RequestAttributes
from grantree.model.errors import Forbidden, Unauthenticated

if TYPE_CHECKING:
    from grantree.api.gateways.gateway import Gateway

_KEY: Final = b"grantree-key"
_METHOD: Final = b"x-forwarded-method"
_URI: Final = b"x-forwarded-uri"
_NAME_STARTS: Final = len(GATEWAYS)
_ALLOWED: Final = 200, b""  # nginx reads no body here, and would close a connection that had one.


def admit_proxy(context: RequestContext, rule: Rule) -> None:
    """Finds the gateway, and has the usual guards judge the proxy's key against its org."""
    try:
        authenticate(context, True, b"Bearer " + context.headers.get(_KEY, b""))
    except Unauthenticated as error:  # A 401 would ask the end user to sign in again.
        raise Forbidden(error.code, error.message) from None
    name, slash, rest = context.raw_path[_NAME_STARTS:].partition(b"/")
    found = context.service.gateways.get(name)
    if found is None or found.is_envoy != bool(slash):
        raise Forbidden("gateway_not_found", "there is no such gateway for this kind of proxy")
    context.params, context.data = found.params, (found, slash + rest)
    admit(context, rule)


def gateway(context: Context) -> Reply:
    """May the end user make the request that the proxy holds?"""
    found: Gateway
    (found, uri), headers = context.data, context.headers
    if len(headers) != len(context.raw_headers):
        _refuse_repeats(context, found)
    if found.is_envoy:
        raw_method = context.method.encode()
    else:
        raw_method, uri = headers.get(_METHOD, b""), headers.get(_URI, b"")
    if (known := found.actions.get(raw_method)) is None:
        raise Forbidden("refused_method", "the method is missing, or has no action")
    method, action = known
    path, who = resource_of(found.path_prefix, uri), _identify(context, found)
    view = context.service.authorizer.org(found.org_id, context.as_of)
    subject = view.vouched(who.user_id, who.role_ids) if who.role_ids else view.subject(who.user_id)
    attributes = RequestAttributes({"method": method, "claims": who.claims})
    request = CheckRequest(subject, action, path, view.at, attributes)
    allowed = view.check(request)
    record(context, view, (request,), [allowed])
    if not allowed:
        context.error_code = DENIED
        return refusal(context, 401 if who is found.anonymous else 403)
    context.reply_headers += who.header
    return _ALLOWED


def _identify(context: RequestContext, found: "Gateway") -> Identity:
    value = context.headers.get(found.identity_header)
    if found.verifier is None:
        return from_header(value) if value else found.anonymous
    return found.anonymous if value is None else found.verifier.identify(value, context.arrived)


def _refuse_repeats(context: RequestContext, found: "Gateway") -> None:
    """One of the two may be the client's, and there is no telling which."""
    names = [name for name, _ in context.raw_headers]
    if any(
        names.count(name) > 1 for name in ((_KEY,) if found.is_envoy else (_KEY, _METHOD, _URI))
    ):
        raise Forbidden("repeated_header", "a header of the proxy's is given twice")
    if names.count(found.identity_header) > 1:
        raise Unauthenticated("repeated_header", "the user's header is given twice")
