"""An error in the gateways file stops the start, and names its line."""

import pytest

from grantree.api.gateways.file import read_gateways
from grantree.model.errors import Invalid
from tests.harness.server import run

GOOD = """\
first: {orgId: acme, proxy: envoy, userHeader: X-User}
my-shop:
  orgId: acme
  proxy: nginx
  pathPrefix: /shop/
  actions:
    POST: create
  tokens:
    issuer: https://id.example.com
    audience: shop
  anonymousRoleId: public
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("my-shop", "my/shop", 2, "a name is"),
        ("my-shop", "first", 2, "twice"),
        ("  orgId: acme\n", "", 2, "orgId"),
        ("  orgId: acme", "  orgId: a,b", 3, "list separator"),
        ("nginx", "apache", 4, "must be caddy or"),
        ("pathPrefix", "pathprefix", 5, "is it pathPrefix?"),
        ("/shop/", "/shop/~", 5, "wildcard"),
        ("/shop/", "[a]", 5, "pathPrefix"),
        ("POST", "post", 7, "capitals"),
        ("create", '"~"', 7, "wildcard"),
        ("https://id", "http://id", 9, "https"),
        ("https://id", "http://127.0.0.1@id", 9, "https"),
        (".com", ".com?a", 9, "no query"),
        ("    audience: shop\n", "", 8, "audience"),
        ("audience: shop", 'audience: ""', 10, "audience is empty"),
        ("RoleId: public", "RoleId: a/b", 11, "slash"),
        ("anonymousRoleId", "userHeader", 11, "keep one"),
        (", userHeader: X-User", "", 1, "needs tokens or userHeader"),
        ("X-User", "Grantree-Key", 1, "name another header"),
        (GOOD, "{}", 1, "no gateway"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_error_has_its_line_and_cause(tmp_path, old, new, line, cause):
    (file := tmp_path / "gateways.yaml").write_text(GOOD.replace(old, new))
    with pytest.raises(Invalid) as raised:
        read_gateways(file)
    assert f"gateways.yaml, line {line}: " in raised.value.message
    assert cause in raised.value.message


def test_the_service_does_not_start(tmp_path):
    (file := tmp_path / "gateways.yaml").write_text(GOOD.replace("nginx", "apache"))
    done = run("serve", "--data-dir", tmp_path / "data", env={"GRANTREE_GATEWAYS": str(file)})
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "line 4: gateway 'my-shop'" in done.stderr
