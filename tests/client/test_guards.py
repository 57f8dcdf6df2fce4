"""The Litestar guard and the FastAPI dependency, and the example service of each."""

import subprocess
import sys
import uuid
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import pytest
from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.testclient import TestClient as FastAPIClient
from litestar import Litestar, Router, get
from litestar.params import FromPath
from litestar.testing import TestClient as LitestarClient

from grantree.client import AsyncClient
from grantree.client.fastapi import requires
from grantree.client.litestar import guard
from tests.harness.orgs import grant
from tests.harness.server import environment, eventually, free_port

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"


@contextmanager
def example(name, grantree_url):
    port = free_port()
    command = [sys.executable, "-m", "uvicorn", f"--port={port}", f"{name}:app"]
    variables = environment(GRANTREE_URL=grantree_url, PYTHONDONTWRITEBYTECODE="1")
    with (
        subprocess.Popen(command, cwd=EXAMPLES, env=variables) as process,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as http,
    ):

        def is_up():
            assert process.poll() is None
            with suppress(httpx.TransportError):
                return http.get("/")

        try:
            eventually(is_up, timeout=90)
            yield http
        finally:
            process.terminate()


def test_the_example_services_allow_deny_and_refuse_when_grantree_is_down(serve):
    grantree = serve("--demo")
    with ExitStack() as stack:
        apps = [
            stack.enter_context(example(n, grantree.url)) for n in ("litestar_app", "fastapi_app")
        ]
        for http in apps:
            assert http.get("/docs/plan", headers={"X-User": "cleo"}).json() == {"read": "plan"}
            assert http.put("/docs/plan", headers={"X-User": "ben"}).status_code == 200
            assert http.put("/docs/plan", headers={"X-User": "cleo"}).status_code == 403
            assert http.get("/docs/payroll", headers={"X-User": "cleo"}).status_code == 403
            assert http.get("/docs/plan").status_code == 401
        grantree.stop()
        for http in apps:
            assert http.get("/docs/plan", headers={"X-User": "cleo"}).status_code == 503


def litestar_app(org):
    def guards(path):
        terms = {"user": lambda c: c.headers.get("user"), "context": lambda c: dict(c.query_params)}
        return [guard(org, "read", path, **terms)]

    @get(["/docs/{id:int}", "/of/{id:int}/text", "/of/{id:int}/size"], guards=guards("/docs/{id}"))
    async def doc(id: FromPath[int]) -> int:
        return id

    @get("/files/{rest:path}", guards=guards("/docs/{rest:path}"))
    async def file(rest: FromPath[str]) -> str:
        return rest

    @get("/one/{rest:path}", guards=guards("/docs/{rest}"))
    async def one(rest: FromPath[str]) -> str:
        return rest

    return Litestar([doc, file, one], logging_config=None, openapi_config=None)


def fastapi_app(org):
    def user(request: Request):
        return request.headers.get("user")

    def context(request: Request):
        return dict(request.query_params)

    def guards(path):
        return [Depends(requires(org, "read", path, user=user, context=context))]

    app, docs = FastAPI(docs_url=None), APIRouter()

    @docs.get("/{id}")
    async def doc(id: int):
        return id

    @app.get("/files/{rest:path}", dependencies=guards("/docs/{rest:path}"))
    @app.get("/one/{rest:path}", dependencies=guards("/docs/{rest}"))
    async def file(rest: str):
        return rest

    part = APIRouter(dependencies=guards("/docs/{id}"))
    part.get("/text")(doc)
    app.include_router(part, prefix="/of/{id}")
    bare = APIRouter(dependencies=guards("/docs/{id}"))
    bare.get("/size")(lambda: 0)
    app.include_router(bare, prefix="/of/{id}", dependencies=[Depends(doc)])
    app.include_router(docs, prefix="/docs", dependencies=guards("/docs/{id}"))
    return app


@pytest.mark.parametrize("app", [litestar_app, fastapi_app])
async def test_a_guard_asks_about_just_what_the_handler_gets(app, server, org, caplog):
    org.load(
        users=["ana", "ben"],
        permissions=[
            grant("user:ana", "read", "/docs/~"),
            grant("user:ana", "read", "/docs/7/~", effect="deny"),
            grant("user:ben", "read", "/docs/~", condition="context.via == 'vpn'"),
        ],
    )
    async with AsyncClient(server.url, server.key) as good, AsyncClient(server.url, "no") as bad:

        def org_of(connection):
            client = bad if "bad-key" in connection.headers else good
            return client.org(connection.headers.get("org", org.id))

        transport = httpx.ASGITransport(app(org_of))
        async with httpx.AsyncClient(transport=transport, base_url="http://app") as http:
            for url, headers, status in [
                ("/docs/8", {}, 200),
                ("/docs/7", {}, 403),
                ("/docs/007", {}, 403),
                ("/of/8/text", {}, 200),
                ("/of/007/text", {}, 403),
                ("/of/007/size", {}, 403),
                ("/files/8/a", {}, 200),
                ("/files/7/a", {}, 403),
                ("/files/8/%2e%2e/7", {}, 403),
                ("/files/~", {}, 403),
                ("/one/8/a", {}, 403),
                ("/docs/8?via=vpn", {"user": "ben"}, 200),
                ("/docs/8", {"user": "ben"}, 403),
                ("/docs/8", {"user": "~"}, 403),
                ("/docs/8", {"user": ""}, 401),
                ("/docs/8", {"org": ".."}, 403),
                ("/docs/8", {"org": "no-such-org"}, 403),
                ("/docs/8", {"bad-key": "1"}, 503),
            ]:
                reply = await http.get(url, headers={"user": "ana"} | headers)
                assert reply.status_code == status, (url, headers)
    assert "its check failed" in caplog.text


def litestar_router(org, user):
    @get(["/{name:str}", "/"])
    async def doc() -> str:
        return "secret"

    router = Router(
        "/docs",
        route_handlers=[doc],
        guards=[guard(org, "read", "/docs/{name}", user=lambda _: user)],
    )
    return LitestarClient(Litestar([router], logging_config=None, openapi_config=None))


def fastapi_router(org, user):
    router = APIRouter(
        dependencies=[Depends(requires(org, "read", "/docs/{name}", user=lambda: user))]
    )
    router.get("/{name}")(lambda name: "secret")
    router.get("")(lambda: "secret")
    app = FastAPI(docs_url=None)
    app.include_router(router, prefix="/docs")
    return FastAPIClient(app)


@pytest.mark.parametrize("tester", [litestar_router, fastapi_router])
@pytest.mark.parametrize("user", [0, uuid.UUID(int=7)], ids=["int", "UUID"])
def test_a_guard_on_a_router_refuses_a_route_without_its_parameter(
    tester, user, server, org, caplog
):
    """With no `with`, each of these requests runs in a new event loop."""
    org.load(users=[str(user)], permissions=[grant(f"user:{user}", "read", "/docs/~")])
    http = tester(AsyncClient(server.url, server.key, retries=0).org(org.id), user)
    assert [http.get(url).status_code for url in ("/docs/a", "/docs", "/docs/b")] == [200, 403, 200]
    [logged] = [each for each in caplog.records if each.levelname == "ERROR"]
    assert "needs {name}" in logged.getMessage()


@pytest.mark.parametrize("template", ["/{}", "/{a.b}", "/{a!r}", "/{a:int}", "/{a"])
def test_a_wrong_template_is_refused_at_once(template):
    with pytest.raises(ValueError, match="}"):
        guard(None, "read", template, user=None)
