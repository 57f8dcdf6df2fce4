"""schemathesis and hostile names, on every route: no 5xx, and no reply outside the document.

For a longer run, set GRANTREE_FUZZ_EXAMPLES and GRANTREE_FUZZ_SEED. The first is the number of
schemathesis's cases for each route, and of the names tried in each place in one.
"""

import os
import re
from collections import ChainMap, Counter, defaultdict
from contextlib import closing
from http.client import HTTPConnection
from itertools import product
from random import Random

import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from grantree.api.paging import seal
from tests.guards import hostile, sample
from tests.harness.orgs import Org

EXAMPLES = int(os.environ.get("GRANTREE_FUZZ_EXAMPLES", 3))
SEED = int(os.environ.get("GRANTREE_FUZZ_SEED", 1989))
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
ORG = "fuzzed"
TIMES = ["2999-01-01T00:00:00Z", "0001-01-01T00:00:00Z", "9999-12-31T23:59:59.999999Z"]
LIKELY = {
    "action": ["edit", "read", "~"],
    "condition": ["true", "context.ok", "1 / 0 == 1"],
    "createdAt": TIMES,
    "createdBy": ["ana"],
    "expiresAt": TIMES,
    "orgId": [ORG],
    "path": ["/docs"],
    "permissions": [sample.POLICY],
    "persona": ["self", "role:editors"],
    "resourceId": ["/docs", "/docs/~"],
    "roleId": ["editors", "viewers"],
    "roleIds": [["viewers"]],
    "tenantId": [ORG],
    "type": ["user", "doc", "path"],
    "userId": ["ana", "ben"],
    "userOrgId": [ORG],
    "viewer": ["ana"],
}

QUESTION = {
    "subject": {"type": "user", "id": "ana"},
    "action": {"name": "edit"},
    "resource": {"type": "path", "id": "/docs"},
}
# What a body needs and its schema leaves optional, by a part of the route's label.
NEEDED = {
    r"POST /orgs(/{orgId}/(roles|users|resources|acls))?$": {"id": "new"},
    r"POST .*/(users/{userId}|roles/{roleId})/roles$": {"roleId": "viewers"},
    r"POST /orgs/{orgId}/permissions": {"tenantId": ORG},
    r"POST /keys": {"name": "new"},
    r"/properties/": {"value": "blue"},
    r"/check$": {"checks": [{"userId": "ana", "action": "edit", "resourceId": "/docs"}]},
    r"/policy$|/{userId}/keys$": {"permissions": sample.POLICY},
    r"/access/v1/": QUESTION,
}


def tamed(value, random, wildness):
    """Random names end in 400 or 404, so most give way to names that the org has, or are cut."""
    if isinstance(value, list):
        return [tamed(each, random, wildness) for each in value]
    if not isinstance(value, dict):
        return value
    kept = {}
    for name, member in value.items():
        if random.random() < wildness:
            kept[name] = member
        elif name in LIKELY and type(member) is type(LIKELY[name][0]):
            kept[name] = random.choice(LIKELY[name])
        elif name not in ("cursor", "parentId"):
            kept[name] = tamed(member, random, wildness)
    return kept


def steer(case, random, wildness):
    for name in case.path_parameters or ():
        if random.random() >= wildness:
            known = ORG if name == "orgId" else sample.name_in(case.operation.path, name)
            case.path_parameters[name] = "~" if random.random() < wildness else known
    case.query = tamed(dict(case.query or {}), random, wildness)
    if "wait" in case.query:
        case.query["wait"] = 0.01
    case.body = tamed(case.body, random, wildness)
    for routes, members in NEEDED.items():
        if isinstance(case.body, dict) and re.search(routes, case.operation.label):
            case.body |= {k: v for k, v in members.items() if not case.body.get(k) or not wildness}
    if random.random() >= wildness:
        case.headers.pop("Grantree-Acting-Org", None)
        if case.headers.pop("Grantree-Acting-User", None) is not None and wildness:
            case.headers["Grantree-Acting-User"] = "ana"


def fuzz(operation, org, session, statuses):
    random = Random(f"{SEED} {operation.label}")
    cases = [operation.as_strategy(generation_mode=mode) for mode in GenerationMode]

    @seed(SEED)
    @settings(
        max_examples=EXAMPLES,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.one_of(cases))
    def one_case(case):
        steer(case, random, random.choice([0, 0.05, 0.3]) if statuses else 0)
        reply = case.call(session=session)
        statuses.append(reply.status_code)
        case.validate_response(reply, checks=CHECKS)
        if reply.status_code == 200 and case.method.upper() == "DELETE":
            sample.load(org, replace=True)

    one_case()


def test_no_request_gives_a_server_error_or_a_reply_outside_the_schema(serve):
    server = serve()
    org = Org(server.http, ORG).create()
    schema = schemathesis.openapi.from_dict(sample.openapi(server.http))
    schema.config.update(base_url=server.url)
    schema.config.generation.update(with_security_parameters=False)
    statuses, failures = defaultdict(list), []
    with requests.Session() as session:
        session.trust_env = False
        for found in schema.get_all_operations():
            operation = found.ok()
            sample.load(org, replace=True)
            try:
                fuzz(operation, org, session, statuses[operation.label])
            except (Exception, BaseExceptionGroup) as error:
                error.add_note(operation.label)
                failures.append(error)

    faults = [line for line in server.output.splitlines() if "Traceback" in line]
    if failures:
        raise BaseExceptionGroup("\n".join(["schemathesis found faults", *faults]), failures)
    assert not faults
    assert len(statuses) == len(sample.operations(server.http))
    never_reached = [label for label, seen in statuses.items() if 200 not in seen]
    print(sum(map(len, statuses.values())), "requests; never 200:", never_reached)
    assert len(never_reached) < len(statuses) / 10, never_reached


def test_a_hostile_name_in_any_place_gives_no_server_error(serve):
    """Only one name is bad at a time, so that the refusal of another cannot hide its fault."""
    server = serve()
    org, document = Org(server.http, ORG).create(), sample.openapi(server.http)
    sample.load(org)
    places, random = hostile.Places(document, ORG, LIKELY), Random(SEED)
    statuses, faults, never_good = Counter(), [], []

    def send(method, request, name=""):
        url, body, headers = request.filled(name)
        wire.request(method, url, body, headers | {"Content-Type": "application/json"})
        reply = wire.getresponse()
        content = reply.read()
        statuses[reply.status] += 1
        is_refusal = 400 <= reply.status < 500 and content.startswith(b'{"error":{"code":')
        if reply.status != 200 and not is_refusal:
            faults.append(f"{reply.status} {method} {url[:200]} {headers} {body!r:.300}")
        if reply.status == 200 and method == "DELETE":
            sample.load(org, replace=True)
        return reply.status

    with closing(HTTPConnection(server.url.removeprefix("http://"), timeout=60)) as wire:
        for method, path in sample.operations(server.http):
            label, operation = f"{method} {path}", document["paths"][path][method.lower()]
            needed = [members for routes, members in NEEDED.items() if re.search(routes, label)]
            good, *holed = places.of(path, operation, dict(ChainMap(*needed)))
            if send(method, good) != 200:
                never_good.append(label)
            for request in holed:
                drawn = random.sample(hostile.NAMES, min(EXAMPLES - 1, len(hostile.NAMES)))
                for name in [hostile.UNSTORABLE, *drawn]:
                    send(method, request, name)
            if method != "GET":
                sample.load(org, replace=True)

    print(statuses.total(), "requests:", dict(statuses), "never good:", never_good)
    assert not faults, "\n".join(faults)
    assert "Traceback" not in server.output
    assert len(never_good) < len(sample.operations(server.http)) / 10, never_good


def test_a_cursor_that_is_well_sealed_and_wrong_gives_no_server_error(http, org):
    """schemathesis cannot guess a cursor's checksum, and any caller can compute it."""
    sample.load(org)
    places = [[], [""], [org.id] * 9, [1, 2], None, ["a\0"], *([t, org.id, "a"] for t in TIMES)]
    for path, methods in sample.openapi(http)["paths"].items():
        names = {each["name"] for each in methods.get("get", {}).get("parameters", [])}
        sorts = [{}, {"sort": "createdAt"}] if "sort" in names else [{}]
        for place, query in product(places, sorts) if "cursor" in names else ():
            url = sample.url_of(path, orgId=org.id)
            reply = http.get(url, params={"cursor": seal(place), **query})
            assert reply.status_code in (200, 400), (url, place, query, reply.text)
