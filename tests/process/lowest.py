"""Run by `make lowest`, with the oldest version of each library that pyproject.toml allows."""

import asyncio
import tempfile

from grantree.client import AsyncClient, Client
from tests.harness.server import Server, run

if __name__ == "__main__":
    assert {"serve", "check", "import"} <= set(run("--help").stdout.split())
    with tempfile.TemporaryDirectory() as folder, Server("--data-dir", folder, "--demo") as server:
        for page in ("/metrics", "/openapi.json", "/docs", "/console/swagger-ui.css"):
            assert server.http.get(page).status_code == 200, page
        question = "dev", "write", "/docs/handbook"
        org = Client(server.url).org("example.com")
        assert not org.check(*question)
        org.grant(*question[1:], user_id="dev", condition="1 < 2")
        assert asyncio.run(AsyncClient(server.url).org("example.com").check(*question))
        assert (
            run("check", "example.com", *question, "--explain", "--url", server.url).returncode == 0
        )
        assert "dev" in run("export", "example.com", "--format", "yaml", "--url", server.url).stdout
    print("The service runs on the lowest versions.")
