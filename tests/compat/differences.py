"""Where the checkout is meant to differ from the release. Every other difference fails a test.

An entry gets the request and both masked replies (see `wire.py`), and its docstring is the reason.
An entry that matches nothing fails the test.
"""

import re
from dataclasses import replace

INTENDED = []
# The same, for a difference that shows only in the run with other flags.
INTENDED_WITH_FLAGS = []
# Writes that only one server would take, after which their data would differ. Neither gets them.
# These entries take the request alone.
WITHHELD = []


def without_added_fields(value):
    """A grant says which acting user made it, a member whether they administer the role, and a
    change or difference what its rows were before. Every reply is compared without these."""
    if isinstance(value, list):
        return list(map(without_added_fields, value))
    if not isinstance(value, dict):
        return value
    added = {"grantedBy", "grantedByOrgId"} if "resourceId" in value else set()
    added |= {"admin"} if "identityProvider" in value else set()
    added |= {"previous"} if "revision" in value or "put" in value else set()
    return {name: without_added_fields(each) for name, each in value.items() if name not in added}


_TAKES_PATH = re.compile(r"/orgs/.*/(resources|access|permission-tags|permissions/[^/]+)/*(\?.*)?")


@INTENDED.append
def routes_for_path_in_the_query(request, release, checkout):
    """These URLs gained the methods that take `?path=`. Without it, such a request is 400."""
    if release.status not in (404, 405) or not _TAKES_PATH.fullmatch(request.target):
        return False
    return checkout.code == "invalid_path" or (
        checkout.status == 405
        and set(checkout.headers["allow"]) > set(release.headers.get("allow", ()))
    )


@INTENDED.append
def root_leads_to_the_console(request, release, checkout):
    """It was no route."""
    return request.target == "/" and (release.status, checkout.status) == (404, 302)


@INTENDED.append
def empty_id_in_a_decision(request, release, checkout):
    """It is always `invalid_id`. Some routes dropped it, and so were refused as another route."""
    is_decision = re.search(r"/(check|effective-|allowed-|grantees|access/v1)", request.route)
    was_refused = release.status in (400, 404, 405)
    return is_decision and "//" in request.target and was_refused and checkout.code == "invalid_id"


@INTENDED.append
def discovery_has_a_revision(request, release, checkout):
    """Every decision route says which revision it answered from."""
    headers = {k: v for k, v in checkout.headers.items() if k != "grantree-revision"}
    return "/.well-known/" in request.route and replace(checkout, headers=headers) == release


def head_and_options(request, release, checkout):
    """As RFC 9110 says: HEAD is GET without the body, and every 405 has Allow."""
    if request.method == "HEAD":
        return not release.ok and not checkout.body
    if request.method == "OPTIONS" and release.status == 405:
        return checkout.status == 404 or (checkout.status == 405 and "allow" in checkout.headers)
    allowed = set(release.headers.get("allow", ()))
    return release.code == checkout.code == "method_not_allowed" and set(
        checkout.headers["allow"]
    ) == allowed | {"HEAD"}


INTENDED.append(head_and_options)
INTENDED_WITH_FLAGS.append(head_and_options)


@INTENDED.append
def acting_users_read_their_own(request, release, checkout):
    """They may read their own roles, and their own limits and usage under a quota."""
    is_read = re.fullmatch(r"GET /orgs/{orgId}/(quotas.*|users/{userId}/roles)", request.route)
    return is_read and release.code == "acting_user_forbidden" and checkout.ok


@WITHHELD.append
def typed_property(request):
    """A property's value may now be a number, a boolean or a list."""
    try:
        body = request.json
    except (TypeError, ValueError, RecursionError):
        return False
    return _has_typed_property(body, "/properties/" in request.target)


def _has_typed_property(value, is_property):
    if isinstance(value, list):
        return any(_has_typed_property(each, is_property) for each in value)
    if not isinstance(value, dict):
        return False
    named = value.get("properties")
    own = [value.get("value")] if is_property else []
    if any(isinstance(each, int | float | list) for each in own):
        return True
    if isinstance(named, dict):
        return any(_has_typed_property([{"value": each}, each], True) for each in named.values())
    return any(_has_typed_property(each, name == "properties") for name, each in value.items())
