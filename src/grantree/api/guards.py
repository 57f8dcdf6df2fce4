"""Who may send what. The decision routes and Litestar both call these."""

from collections.abc import Iterable
from typing import Any, Final

from litestar.handlers import HTTPRouteHandler
from litestar.typing import FieldDefinition
from msgspec import Struct

from grantree.api import metrics
from grantree.api.context import RequestContext
from grantree.api.keys import ANYONE, SCOPES, secret_in
from grantree.api.origins import refuse_foreign
from grantree.api.parameters import QueryField, query_fields
from grantree.api.urls import ACTION, PATH, split_query
from grantree.engine.authorizer import NotFresh
from grantree.model.errors import Forbidden, Invalid, quoted
from grantree.model.mistakes import MAX_WARNINGS, Mistake, header_lines
from grantree.model.names import Id, Selector
from grantree.model.rows import Scope

ACTING_USER: Final = b"grantree-acting-user"
ACTING_ORG: Final = b"grantree-acting-org"


class Rule(Struct, frozen=True, kw_only=True):
    """What a route takes. The fields with defaults come from its handler's `opt`.

    A route that says nothing takes the widest key and no acting user.
    """

    kind: int
    query: dict[str, QueryField]
    required: tuple[str, ...]  # the names in `query` that have no default
    ends_in_path: bool
    path_follows_action: bool
    scope: Scope | None = "admin"  # None for the probes and the static pages
    acting: bool = False  # whether the handler judges an acting user; otherwise they are refused
    acting_if_strict: bool = False  # the same, in a strict org alone
    org_keys: bool = False  # whether an org's key may use it, though the URL names no org
    optional_path: bool = False  # whether the path at its end may be left out
    proxied: bool = False  # whether the query and the headers are an end user's, and so ignored


def rule_of(handler: HTTPRouteHandler, arguments: Iterable[FieldDefinition]) -> Rule:
    """`arguments` are those of the handler and of its dependencies."""
    options = dict(handler.opt)
    scope = options.get("scope", "admin")
    usual = metrics.READ if "GET" in handler.http_methods else metrics.WRITE
    options.setdefault("kind", {None: metrics.OTHER, "check": metrics.DECISION}.get(scope, usual))
    query = query_fields(each for each in arguments if f"{{{each.name}:" not in str(handler.paths))
    return Rule(
        query=query,
        required=tuple(name for name, field in query.items() if field.is_required),
        ends_in_path=any(path.endswith(PATH) for path in handler.paths),
        path_follows_action=any(path.endswith(ACTION + PATH) for path in handler.paths),
        **options,
    )


def authenticate(context: RequestContext, fresh: bool = True, bearer: bytes = b"") -> None:
    """Finds the caller. Unless `fresh` is false, only among keys that are known to be current.

    `bearer` stands in for the Authorization header.
    """
    service = context.service
    replica, keys = service.replica, service.keys
    authorization = bearer or context.headers.get(b"authorization", b"")
    if not keys.are_needed:
        refuse_foreign(context.headers, service.settings)
    if not replica.is_fresh(context.arrived) and fresh and context.as_of > replica.fresh_until:
        if keys.are_needed:
            secret_in(authorization)  # A request with no key need not wait to be refused.
        raise NotFresh
    context.caller = keys.caller(authorization) if keys.are_needed else ANYONE


def admit(context: RequestContext, rule: Rule) -> dict[str, Any]:
    """Raises unless the caller may use the route. Gives the query, as the handler's arguments."""
    context.kind, caller, headers = rule.kind, context.caller, context.headers
    if rule.scope not in SCOPES[caller.scope]:
        raise Forbidden(
            "scope_too_narrow", f"this takes a key of scope {rule.scope}, not {caller.scope}"
        )
    if caller.org_id and caller.org_id != context.params.get("orgId"):
        _keep_to_org(context, caller.org_id, rule)
    if (ACTING_USER in headers or ACTING_ORG in headers) and not rule.proxied:
        _admit_acting_user(context, rule)
    arguments = _read_query(context, rule) if context.raw_query and not rule.proxied else {}
    if not rule.optional_path and rule.ends_in_path and context.params.get("path") is None:
        raise Invalid("invalid_path", "path is missing; end the URL with it, or give ?path=")
    for name in rule.required:
        if rule.query[name].argument not in arguments:
            raise Invalid("invalid_query", f"{name} is missing; give it as ?{name}=")
    return arguments


def require_self(context: RequestContext, user_ids: Selector, org_id: Id | None = None) -> None:
    """An acting user may ask about themselves alone."""
    if context.acting is not None:
        user_id, own_org_id = context.acting
        if (user_ids, org_id or context.id("orgId")) != ([user_id], own_org_id):
            raise Forbidden(
                "acting_user_forbidden",
                f"acting user {quoted(user_id)} may ask only about themselves",
            )


def admit_by_org(context: RequestContext, rule: Rule) -> None:
    """The rest of `admit` for an acting user, for which the org must be in memory."""
    index = context.index_of(context.id("orgId"))
    if rule.acting_if_strict and not (index and index.is_strict):
        raise Forbidden("acting_user_forbidden", "an acting user may do this only in a strict org")
    if index and context.acting and context.view().subject(*context.acting).is_inactive:
        who = f"acting user {quoted(context.acting[0])}"
        raise Forbidden("acting_user_forbidden", f"{who} is suspended")


def user_org(context: RequestContext, named: str | None) -> Id | None:
    """The org of the user who is asked about: `userOrgId`, or else the acting user's."""
    if named is not None:
        return context.service.parser.id(named, "userOrgId")
    return context.acting[1] if context.acting else None


def _keep_to_org(context: RequestContext, org_id: Id, rule: Rule) -> None:
    if "orgId" in context.params:
        is_within = context.selector("orgId") in (None, [org_id])
    else:
        is_within = rule.org_keys
    if not is_within:
        raise Forbidden("outside_org", f"this key is for org {quoted(org_id)} alone")


def _read_query(context: RequestContext, rule: Rule) -> dict[str, Any]:
    context.query, arguments, ignored = split_query(context.raw_query), {}, []
    for name, text in context.query.items():
        if field := rule.query.get(name):
            arguments[field.argument] = field.parse(name, text)
        elif name == "path" and rule.ends_in_path:
            _take_path(context, rule, text)
        elif not ("properties" in rule.query and name.startswith("properties.")):
            known = ", ".join(sorted([*rule.query, *["path"] * rule.ends_in_path])) or "none"
            message = f"{quoted(name)} is not a parameter of this route; it has {known}"
            # A misspelt `effect` or `persona` must not be ignored. A list of records can afford it.
            if rule.kind in (metrics.DECISION, metrics.WRITE):
                raise Invalid("invalid_query", message)
            ignored.append(Mistake("unknown_parameter", message))
    if ignored:
        context.reply_headers += header_lines(ignored[:MAX_WARNINGS])
    return arguments


def _take_path(context: RequestContext, rule: Rule, text: str) -> None:
    params = context.params
    if rule.path_follows_action and not params.get("action"):
        # An empty action must not turn into any action, whose grants would read as allowed.
        raise Invalid("invalid_url", "?path= needs an action at the end of the URL")
    if (in_url := params.get("path")) is not None:
        parse = context.service.parser.pattern
        if parse(in_url, "path") != parse(text, "path"):
            raise Invalid("invalid_query", "the URL and the query have different paths; give one")
    context.params = {**params, "path": text}


def _admit_acting_user(context: RequestContext, rule: Rule) -> None:
    def named(header: bytes, field: str) -> Id | None:
        values = [value for name, value in context.raw_headers if name == header]
        if len(values) > 1:
            raise Invalid("invalid_header", f"{field} is given twice; give it once")
        # Bytes that are not UTF-8 become surrogates, which no id may have.
        parse = context.service.parser.id
        return parse(values[0].decode(errors="surrogateescape"), field) if values else None

    user_id = named(ACTING_USER, "Grantree-Acting-User")
    if user_id is None:
        raise Invalid("invalid_header", "Grantree-Acting-Org needs Grantree-Acting-User")
    if not (rule.acting or rule.acting_if_strict) or len(context.selector("orgId") or ()) != 1:
        raise Forbidden("acting_user_forbidden", "an acting user may not use this route")
    context.acting = user_id, named(ACTING_ORG, "Grantree-Acting-Org") or context.id("orgId")
