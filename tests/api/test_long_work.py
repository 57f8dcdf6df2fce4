"""Long work is done in slices, and gives what it would in one go."""

import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count, takewhile
from threading import Event

import pytest

from grantree.api import bodies
from grantree.api.paging import unseal
from grantree.model.errors import Invalid
from tests.api import widest
from tests.harness import postgres
from tests.harness.orgs import Org, grant
from tests.harness.server import Server, eventually

USERS = 30
# The service, pausing at every step that it can, and taking nothing in one go.
PAUSING = (
    "from grantree.api import jobs; from grantree.engine import searches;"
    "jobs.FIRST_SLICE, jobs.SLICE, searches.MAX_AT_ONCE = 0, 0, 2;"
    "jobs.MAX_HOLD = 600; from grantree.cli.main import main; main()"
)


@pytest.fixture(scope="module")
def servers(cluster):
    with (
        postgres.new_database(cluster) as url,
        Server("--database-url", url) as usual,
        Server("--database-url", url, command=(sys.executable, "-c", PAUSING)) as pausing,
    ):
        Org(usual.http, "wide").load(**widest.document(USERS))
        yield usual, pausing


def test_every_route_that_reads_has_its_widest_query(servers):
    asked = [(method.lower(), url.partition("?")[0]) for method, url, _ in widest.requests(USERS)]
    left_out, reads = [], 0
    for template, operations in servers[0].http.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            if method == "get" or operation.get("x-scope") in ("check", "read"):
                takes_path = any(each["name"] == "path" for each in operation["parameters"])
                form = re.sub(r"{\w+}", "[^/]+", template) + "(/.*)?" * takes_path
                reads += 1
                if not any(method == m and re.fullmatch(form, url) for m, url in asked):
                    left_out.append((method, template))
    assert (left_out, reads > 50) == ([], True)


def test_pauses_and_writes_between_them_change_no_reply(servers):
    usual, pausing = servers
    is_over = Event()

    def write():
        for number in count():
            grants = {"permissions": [grant("user:u3", "other", "/elsewhere/~", effect="deny")]}
            body = {"remove": grants, "put": {"org": {"data": str(number)}}}
            Org(usual.http, "wide").post("/batch", body)
            if is_over.is_set():
                return

    with ThreadPoolExecutor(1) as thread:
        writing = thread.submit(write)
        try:
            for method, url, body in widest.requests(USERS):
                if not re.search(r"/(changes|export|copy|lease|metrics|orgs|orgs/wide)(\?|$)", url):
                    one, other = (each.http.request(method, url, json=body) for each in servers)
                    assert (one.status_code, one.json(), one.links) == (
                        200,
                        other.json(),
                        other.links,
                    ), url
        finally:
            is_over.set()
    writing.result()
    assert "Traceback" not in usual.output + pausing.output


def test_work_that_is_paused_is_still_of_one_revision_and_ends_beside_writes(servers):
    org = Org(servers[0].http).create()
    between = [f"m{n}" for n in range(300)]
    first, last = ({"permissions": [grant(f"user:{id}", "see", "/~")]} for id in "az")
    org.load(
        users=["a", *between, "z"], permissions=[grant(f"user:{id}", "see", "/~") for id in between]
    )
    org.load(**first)
    is_over, pausing, seen = Event(), org.via(servers[1].http), set()

    def write():
        while not is_over.is_set():
            org.post("/batch", {"remove": first, "put": last})
            org.post("/batch", {"remove": last, "put": first})

    checks = [grant(f"user:{id}", "see", "/x") for id in ["a", *between * 5, "z"]]
    with ThreadPoolExecutor(1) as thread:
        thread.submit(write)
        try:
            for number in count():
                results = pausing.post("/check", {"checks": checks})["results"]
                assert results[0] != results[-1]
                for url in "/users/~/effective-permissions/see/x", "/grantees/see/x":
                    [who] = {each["userId"] for each in pausing.get(url)} - set(between)
                    seen.add(who)
                if number > 10 and len(seen) == 2:
                    break
        finally:
            is_over.set()


def test_no_cursor_shows_a_path_that_a_deny_cancels(servers):
    for others in 1, 30:
        org = Org(servers[1].http)
        allows = ["/a", "/z", "/m/~", *(f"/other/{n}/~" for n in range(others))]
        org.load(
            users=["u"],
            resources=["/a", "/m/secret", "/z", *(f"/zz/{n}" for n in range(300))],
            permissions=[
                grant("user:u", "read", "/m/~", effect="deny"),
                *(grant("user:u", "read", path) for path in allows),
            ],
        )
        link = org.send("GET", "/users/u/allowed-resources/read", limit=1).links["next"]["url"]
        assert unseal(link.rpartition("cursor=")[2], tuple[str]) == ("/a",)


@pytest.mark.parametrize("shift", range(4))
def test_a_large_bodys_shape_is_judged_alike_wherever_a_piece_ends(shift):
    text = " " * shift + '\\"[[' * (bodies.MIB // 4) + "\\" * bodies.MIB + "[" * 70
    assert bodies.decode(json.dumps([text]).encode(), list) == [text]
    with pytest.raises(Invalid, match="nested"):
        bodies.decode(json.dumps([text, json.loads("[" * 70 + "]" * 70)]).encode(), list)


def test_a_read_holds_its_orgs_changes_back_only_for_so_long(serve):
    command = PAUSING.replace("MAX_HOLD = 600", "MAX_HOLD = 0")
    org, is_over = Org(serve(command=(sys.executable, "-c", command)).http), Event()
    users = [f"u{n}" for n in range(3000)]
    org.load(users=users, permissions=[grant(f"user:{id}", "see", "/~") for id in users])

    def write():
        for number in takewhile(lambda _: not is_over.is_set(), count()):
            org.put("", {"data": str(number)})

    with ThreadPoolExecutor(1) as thread:
        thread.submit(write)
        try:
            eventually(lambda: org.send("GET", "/users/~/permissions").status_code == 503)
        finally:
            is_over.set()
    assert len(org.get("/users/~/permissions")) == 3000
