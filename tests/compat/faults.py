"""Breaks a good request in exactly one way. With two faults, the choice of error is not promised.

Some of these the release accepts, such as a trailing slash. Then the checkout must accept them too.
"""

import copy
from dataclasses import replace
from functools import reduce
from operator import getitem

from tests.compat.wire import to_json

# As they stand in a URL.
BAD_IDS = [
    *["", ".", "..", "%2E%2E", "~", "*", "a,b", "a;b", "a,", "a,~", "%20a", "a%20", "x" * 257],
    *["a%2Fb", "a%2fb", "%", "a%zz", "%FF", "%C3", "%ED%A0%80", "\udcff", "a%00", "a%0Ab", "a%7F"],
]
BAD_PATHS = [
    *["", "/a", "a//b", "a/b/", "a/./b", "a/../b", "a/%2e%2e", "a/~", "~/b", "a/*", "a%2Fb"],
    *["a/%", "a/%FF", "a/%00", "a%0A", "a/" * 64 + "a", "x" * 1025],
]
BAD_NUMBERS = [
    "0",
    "007",
    "1.0",
    "null",
    "-1",
    "",
    "%2B1",
    "%201",
    "1e1",
    "1_0",
    "%D9%A1",
    "9" * 30,
]
BAD_FLAGS = ["1", "0", "True", "yes", "null", ""]
BAD_QUERY_IDS = ["", "~", "a,b", "a%2Fb", "%20a", "%00", "%FF", "%", "null"]
BAD_QUERY_VALUES = {
    **dict.fromkeys(["limit", "from", "after", "before"], (*BAD_NUMBERS, "9" * 120)),
    **dict.fromkeys(["explain", "difference", "subTenants"], BAD_FLAGS),
    **dict.fromkeys(["userOrgId", "tenantId", "viewer", "properties"], BAD_QUERY_IDS),
    **dict.fromkeys(["effect", "sort", "order"], ("null", "", "DENY", "other")),
    **dict.fromkeys(["search", "identityProvider", "identityProviderUserId"], ("", "%00", "null")),
    "persona": ["", "null", "role:", "role:~", "user:ana", "Self"],
    "cursor": ["", "null", "AAAA", "%00"],
    "wait": ["-1", "nan", "null", "", "0.0"],
    "safetyKey": ["", "unneeded"],
}
REPEATABLE = {"limit": (1, 2), "explain": ("true", "false"), "effect": ("allow", "deny")}
BAD_BODIES = {
    "empty": b"",
    "blank": b" ",
    "null": b"null",
    "a number": b"7",
    "a string": b'"text"',
    "a form": b"id=ana",
}
BAD_STRINGS = ["", " a", "a/b", "a,b", "~", "..", "/a/../b", "a\x00", "a\nb", "x" * 2049]
BAD_KEYS = {
    "wrong": "Bearer wrong",
    "empty": "Bearer",
    "of another scheme": "Basic YTpi",
    "unknown": f"Bearer gts_{'0' * 16}_{'0' * 64}",
    "not UTF-8": "Bearer \udcff",
}
USER, ORG = "Grantree-Acting-User", "Grantree-Acting-Org"
MARK = "MARK"


def variants(dice, draft, methods, share):
    """Broken forms of the draft. Where there are many of one kind, it gives this share of them."""

    def sample(found):
        return [each for each in found if dice.chance(share)]

    broken = [
        *sample(_names(draft)),
        *sample(_query_values(draft)),
        *sample(_urls(draft)),
        *sample(_keys(draft)),
        *sample(_acting_users(draft)),
        *_methods(draft, methods),
    ]
    if draft.body is not None:
        broken += sample([*_bodies(draft), *_fields(dice, draft)])
        broken += (
            _content_types(draft) if draft.route.is_decision else sample(_content_types(draft))
        )
    return [replace(request, fault=fault) for fault, request in broken]


def _names(draft):
    for name in draft.params:
        marked = replace(draft, params=draft.params | {name: MARK}).request()
        for text in [*(BAD_PATHS if name == "path" else BAD_IDS), "missing"]:
            yield f"{name} {text[:20]}", replace(marked, target=marked.target.replace(MARK, text))


def _with_query(draft, text, dropping=None):
    query = {name: value for name, value in draft.query.items() if name != dropping}
    request = replace(draft, query=query).request()
    return f"query {text[:40]}", replace(request, target=request.target + "?&"[bool(query)] + text)


def _query_values(draft):
    for name in draft.route.query:
        for value in BAD_QUERY_VALUES[name]:
            yield _with_query(draft, f"{name}={value}", name)
        yield _with_query(draft, name, name)
        if name in REPEATABLE:
            for second in REPEATABLE[name]:
                yield _with_query(draft, f"{name}={REPEATABLE[name][0]}&{name}={second}", name)
    for text in ("unknown=1", "Limit=1", "&"):
        yield _with_query(draft, text)


def _urls(draft):
    request = draft.request()
    path, mark, query = request.target.partition("?")
    head, _, last = path.rpartition("/")
    for fault, changed in {
        "trailing slash": path + "/",
        "two trailing slashes": path + "//",
        "leading slash": "/" + path,
        "empty segment": f"{head}//{last}",
        "extra segment": path + "/extra",
        "unknown prefix": "/api" + path,
        "upper case": path[:2].upper() + path[2:],
        "escaped letter": f"/%{ord(path[1]):02X}{path[2:]}",
    }.items():
        yield fault, replace(request, target=changed + mark + query)


def _methods(draft, methods):
    if draft.route.method == methods[0]:
        request = replace(draft, query={}, body=None).request()
        for method in ("GET", "POST", "PUT", "DELETE", "PATCH", "HEAD", "OPTIONS"):
            if method not in methods:
                yield f"method {method}", replace(request, method=method)


def _keys(draft):
    yield "key missing", replace(draft, key=None).request()
    for fault, value in {**BAD_KEYS, "after lower-case bearer": f"bearer {draft.key}"}.items():
        headers = (("Authorization", value),)
        yield f"key {fault}", replace(draft, key=None, headers=headers).request()


def _acting_users(draft):
    user = draft.params.get("userId", "ana")
    cases = {"unknown": [(USER, "nobody")]}
    if draft.route.takes_acting_user:
        cases |= {f"id {id}": [(USER, id)] for id in ("", "~", "a,b", "a/b", "\udcff")}
        cases |= {"twice": [(USER, user), (USER, user)], "missing": [(ORG, "acme")]}
        if draft.route.is_decision and "userId" in draft.params:
            cases |= {f"of org {id}": [(USER, user), (ORG, id)] for id in ("", "~", "missing")}
    for fault, headers in cases.items():
        yield f"acting user {fault}", replace(draft, headers=tuple(headers)).request()


def _bodies(draft):
    request = draft.request()
    bodies = BAD_BODIES | {
        "cut off": request.body[:-1],
        "with more after it": request.body + b"x",
        "with a byte order mark": b"\xef\xbb\xbf" + request.body,
        "of the wrong shape": b"[]" if isinstance(draft.body, dict) else b"{}",
    }
    for fault, body in bodies.items():
        yield f"body {fault}", replace(request, body=body)
    yield "body missing", replace(request, body=None)


def _content_types(draft):
    request = draft.request()
    others = [header for header in request.headers if header[0] != "Content-Type"]
    types = ["application/x-www-form-urlencoded"]
    if draft.route.is_decision:
        types += [None, "text/plain", "application/jsonl", "Application/JSON; charset=utf-8"]
    for type in types:
        headers = others + [("Content-Type", type)] * bool(type)
        yield f"content type {type}", replace(request, headers=headers)


def _fields(dice, draft):
    request, places = draft.request(), list(_places(draft.body))
    for *parents, last in dice.some(places, 8, 8):
        name = last if isinstance(last, str) else "item"
        body = copy.deepcopy(draft.body)
        holder = reduce(getitem, parents, body)
        value = holder[last]
        for wrong in dice.some([None, 7, True, "true", [7], {"k": 7}], 2):
            holder[last] = wrong
            yield f"field {name} is {wrong}", replace(request, body=to_json(body))
        if isinstance(value, str):
            for text in dice.some(BAD_STRINGS, 2):
                holder[last] = text
                yield f"field {name} is {text[:9]!r}", replace(request, body=to_json(body))
            holder[last] = MARK
            for fault, raw in (("not UTF-8", b"\xff"), ("a lone surrogate", rb"\ud800")):
                broken = to_json(body).replace(MARK.encode(), raw)
                yield f"field {name} is {fault}", replace(request, body=broken)
        if isinstance(value, dict):
            holder[last] = value | {"unknown": 1}
            yield f"field unknown in {name}", replace(request, body=to_json(body))
        del holder[last]
        yield f"field {name} is missing", replace(request, body=to_json(body))
    if isinstance(draft.body, dict):
        yield "field unknown", replace(request, body=to_json(draft.body | {"unknown": 1}))


def _places(value):
    """The keys that lead to each value in a body."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (key,)
            yield from ((key, *rest) for rest in _places(item))
