"""A work's questions as HTTP requests, each a method, a URL and a body."""

import json
from urllib.parse import quote, urlencode

import httpx

from bench.machine import KEYS
from tests.harness.orgs import grant


def gets(work, route="check", query=""):
    users = f"/orgs/{work.name}/users"
    return [("GET", quote(f"{users}/{u}/{route}/{a}{p}") + query, "") for u, a, p in work.questions]


def gets_by_query(work):
    """As a generated client asks."""
    return [
        ("GET", f"/orgs/{work.name}/users/{user}/check/{action}?{urlencode({'path': path})}", "")
        for user, action, path in work.questions
    ]


def batches(work, size=100, **fields):
    checks = [
        grant(f"user:{user}", action, path, **fields) for user, action, path in work.questions
    ]
    bodies = (json.dumps({"checks": checks[n : n + size]}) for n in range(0, len(checks), size))
    return [("POST", f"/orgs/{work.name}/check", body) for body in bodies]


def evaluations(work):
    def body(user, action, path):
        _, type, id = path.split("/", 2)
        subject, resource = {"type": "user", "id": user}, {"type": type, "id": id}
        return json.dumps({"subject": subject, "action": {"name": action}, "resource": resource})

    url = f"/orgs/{work.name}/access/v1/evaluation"
    return [("POST", url, body(*question)) for question in work.questions]


def answers(url, requests, read):
    headers = {"Authorization": f"Bearer {KEYS[url]}", "Content-Type": "application/json"}
    with httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=600) as client:
        replies = (client.request(method, path, content=body) for method, path, body in requests)
        return [read(reply.raise_for_status().json()) for reply in replies]


def allowed(reply):
    return reply["data"]["allowed"]
