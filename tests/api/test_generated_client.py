"""A client made by openapi-python-client uses every operation, with the document's examples."""

import importlib
import inspect
import re
import subprocess
import sys
import typing

import attrs  # noqa: F401 - before a command that is run in this process can shut it out
import pytest

from tests.harness.orgs import unwrapped


@pytest.fixture
def generated(serve, tmp_path, monkeypatch):
    server = serve("--demo", key="generated-key")
    (tmp_path / "openapi.json").write_bytes(server.http.get("/openapi.json").content)
    (tmp_path / "config.yml").write_text("post_hooks: []")
    command = "generate --path openapi.json --config config.yml --output-path made --meta none"
    subprocess.run(
        [sys.executable, "-m", "openapi_python_client", *command.split(), "--fail-on-warning"],
        cwd=tmp_path,
        check=True,
    )
    monkeypatch.syspath_prepend(tmp_path)
    return server


def snake(name):
    name = re.sub("([A-Z])", r"_\1", name).lower().replace(" ", "_")
    return "format_" if name == "format" else name  # The generator avoids Python's own names.


def body_of(kind, example):
    if typing.get_origin(kind) is list:
        return [body_of(typing.get_args(kind)[0], item) for item in example]
    return kind.from_dict(example) if hasattr(kind, "from_dict") else example


def call(client, operation, **changed):
    module = f"made.api.{snake(operation['tags'][0])}.{operation['operationId']}"
    function = importlib.import_module(module).sync_detailed
    arguments = {snake(p["name"]): p["example"] for p in operation["parameters"] if "example" in p}
    if body := operation.get("requestBody"):
        kind = inspect.signature(function).parameters["body"].annotation
        arguments["body"] = body_of(kind, body["content"]["application/json"]["example"])
    return function(client=client, **arguments | changed)


def test_every_operation_succeeds_on_a_nested_path(generated):
    server = generated
    client = importlib.import_module("made").AuthenticatedClient(
        server.url, token=server.key, httpx_args={"trust_env": False}
    )
    operations = [
        (method, path, operation)
        for path, methods in unwrapped(server.http.get("/openapi.json"))["paths"].items()
        for method, operation in methods.items()
    ]

    def order(each):
        """Make, change, read, and delete the parts before the whole.

        Replacing a resource's access comes first, since it would take the later grants away.
        """
        method, path, _ = each
        if method == "put" and path.endswith(("/access", "/permission-tags")):
            return -1, 0
        is_whole = re.fullmatch(r"/orgs/{orgId}(/resources|/(users|roles)/{\w+})?", path)
        return ["post", "put", "get", "delete"].index(method), bool(is_whole), -len(path)

    replies = {}
    with client:
        for _, path, operation in sorted(operations, key=order):
            maker = "create_user_key" if "/users/" in path else "create_key"
            key = {"key_id": replies[maker].data.id} if "{keyId}" in path else {}
            key |= {"dry_run": True} if path.endswith(("/rename", "/move")) else {}
            if path.endswith("/lease"):
                copy = unwrapped(server.http.get("/orgs/example.com/copy?format=3"))
                key = {"revision": copy["revision"], "mark": copy["mark"]}
            reply = call(client, operation, **key)
            assert reply.status_code == 200, (operation["operationId"], reply.content)
            replies[operation["operationId"]] = reply.parsed

    assert len(replies) == len(operations) > 90
    assert None not in replies.values()
    assert replies["check"].data.allowed is True
    assert [each.id for each in replies["list_resources"].data] == ["/docs/handbook"]
    assert replies["revoke"].data.resource_id == "/docs/handbook"
