"""How the console's files are served. No browser is needed."""

import re
from importlib.resources import files
from pathlib import Path

import pytest

FOLDER = Path(str(files("grantree") / "console"))
ASSETS = [path for path in FOLDER.rglob("*.*") if path.suffix != ".html"]


def test_every_page_and_file_is_open_and_under_the_strict_policy(server):
    urls = [f"/console/{path.relative_to(FOLDER)}" for path in ASSETS]
    with server.client() as http:
        for url in ["/console", "/console/", "/docs", *urls]:
            reply = http.get(url)
            assert reply.status_code == 200, url
            policy = reply.headers["content-security-policy"]
            assert {"default-src 'none'", "frame-ancestors 'none'"} <= set(policy.split("; "))
            assert "unsafe" not in policy
            assert reply.headers["x-content-type-options"] == "nosniff"


def test_the_root_leads_to_the_console_whose_address_is_printed(server):
    with server.client() as http:
        reply = http.get("/")
    assert (reply.status_code, reply.headers["location"]) == (302, "/console")
    assert f"{server.url}/console" in server.output


def test_an_unchanged_file_is_not_sent_again(http):
    tag = http.get("/console/main.js").headers["etag"]
    assert http.get("/console/main.js", headers={"If-None-Match": tag}).status_code == 304
    assert http.get("/console/api.js", headers={"If-None-Match": tag}).status_code == 200


@pytest.mark.parametrize("name", ["missing.js", "ui", "console.html", "%2e%2e/api/demo.json"])
def test_nothing_else_is_served(http, name):
    reply = http.get(f"/console/{name}")
    assert (reply.status_code, reply.json()["error"]["code"]) == (404, "route_not_found")


def test_no_script_turns_text_into_markup():
    sinks = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|DOMParser|\beval\b")
    assert ASSETS
    assert [path.name for path in ASSETS if sinks.search(path.read_text("utf-8"))] == []
