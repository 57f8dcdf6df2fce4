"""The docs' example orgs load into strict orgs, and their users can do what the manuals say."""

import json

import pytest
import yaml

from tests.decisions.scenarios import Scenario, texts
from tests.docs.pages import ROOT, blocks
from tests.harness.orgs import Org, grant, ids
from tests.harness.server import run
from tests.sharing.asking import forbidden

FILES = {path.stem: path for path in sorted(ROOT.glob("docs/examples/*.yaml"))}
EXPIRED_ON_PURPOSE = "Temporary access"


def example(http, name):
    return Scenario(http, FILES[name].read_text()).org


def test_the_four_examples_are_strict_and_hold_with_no_warning():
    assert list(FILES) == ["cloudcenter", "cloudsigma", "ganeti", "vast"]
    for path in FILES.values():
        file = yaml.safe_load(path.read_text())
        assert all(org["document"]["org"]["strict"] for org in [file, *file.get("subOrgs", [])])
    ran = run("test", *FILES.values())
    assert (ran.returncode, ran.stderr) == (0, "")
    assert ran.stdout.count("expectations hold") == len(FILES)


def test_every_scenario_in_the_docs_loads_into_a_strict_org(serve):
    http = serve("--strict-new-orgs").http
    models = [text for name, text in texts().items() if name.startswith("modelling-")]
    [expired] = [text for text in models if EXPIRED_ON_PURPOSE in text]
    models.remove(expired)
    files = [path.read_text() for path in FILES.values()]
    for text in [*models, *files]:
        assert Scenario(http, text).org.get()[0]["strict"]
    [short] = blocks("testing", "yaml")
    assert Org(http).create().load(**yaml.safe_load(short.text)["document"])["created"]

    body = {"put": yaml.safe_load(expired)["document"]}
    org = Org(http).create()
    assert org.refusal(409, "POST", "/batch", body)["code"] == "already_expired"
    org.post("/batch", json.loads(json.dumps(body).replace('"2020-', '"2099-')))


def test_the_demo_and_the_docs_other_documents_load_into_a_strict_org(server, tmp_path):
    [batch] = (each.text.partition("\n\n")[2] for each in blocks("api") if "/batch" in each.text)
    assert Org(server.http).create(strict=True).post("/batch", json.loads(batch))["created"]
    demo = json.loads((ROOT / "src/grantree/api/demo.json").read_text())
    assert "format" not in demo  # An export would get no warnings.
    assert Org(server.http).create(strict=True).load(**demo)["created"]

    variables = {"GRANTREE_URL": server.url, "GRANTREE_KEY": server.key}
    for page, syntax in ("README", "csv"), ("import", "csv"), ("import", "yaml"):
        text = blocks(page, syntax)[0].text
        (file := tmp_path / f"org.{syntax}").write_text(text)
        org = Org(server.http).create(strict=True)
        ran = run("import", org.id, file, env=variables)
        assert ran.returncode == 0, ran.stderr
        assert org.get("/roles")


def test_cloudsigma_lists_by_tag_what_the_user_may_see(http):
    org = example(http, "cloudsigma")
    ana, ben = org.acting("ana"), org.acting("ben")
    assert ids(org.get("/resources", tag="images")) == ["/drives/bens", "/drives/web"]
    assert ids(ana.get("/resources", tag="images")) == ["/drives/web"]
    assert ids(ben.get("/resources", tag="images")) == ["/drives/bens"]
    ana.post("/resources", {"id": "/servers/new", "type": "server", "tags": ["shop"]})
    assert ids(ben.get("/resources", type="server")) == ["/servers/new", "/servers/web"]
    forbidden(ben, "POST", "/users/cy/permissions", grant("user:cy", "STOP", "/servers/new"))


@pytest.mark.parametrize(
    ("whom", "user"), [({"tenantUserId": "cy"}, "cy"), ({"tenantRoleId": "devs"}, "dee")]
)
def test_cloudcenter_grants_to_one_user_or_group_of_a_sub_tenant(http, whom, user):
    org = example(http, "cloudcenter")
    customer = org.id.replace("vendor", "customer")
    body = grant(f"tenant:{customer}", "write", "/images/base", **whom)
    forbidden(org.acting("ben"), "POST", "/permissions", body)
    org.acting("ana").post("/permissions", body)
    writers = [(each["userId"], each["orgId"]) for each in org.get("/grantees/write/images/base")]
    assert sorted(writers) == [("ana", org.id), (user, customer)]


def test_a_vast_manager_makes_a_role_of_the_categories_that_she_holds(http):
    org = example(http, "vast")
    areas = "instance", "user", "billing", "machine", "team"
    categories = {"misc", *(f"{area}_{verb}" for area in areas for verb in ("read", "write"))}
    assert {each["name"] for each in org.get("/actions")} == categories

    def policy(*names):
        return {"permissions": {"api": {name: {} for name in names}}}

    ana, olga = org.acting("ana"), org.acting("olga")
    forbidden(org.acting("sam"), "POST", "/roles", {"id": "runners"})
    ana.post("/roles", {"id": "runners"})
    forbidden(ana, "PUT", "/roles/runners/policy", policy("instance_write", "billing_read"))
    forbidden(ana, "PUT", "/roles/support/policy", policy("misc"))
    ana.put("/roles/runners/policy", policy("instance_write"))
    ana.post("/users/ben/roles", {"roleId": "runners"})
    assert org.allowed("ben", "api.instance.create", "/instances/1")
    assert not org.allowed("ben", "api.instance.show", "/instances/1")
    olga.post("/roles", {"id": "deputies"})
    olga.put("/roles/deputies/policy", policy(*categories))


def test_a_ganeti_cluster_admin_appoints_another_for_that_cluster_alone(http):
    org = example(http, "ganeti")
    root, ben = org.acting("root"), org.acting("ben")
    forbidden(root, "POST", "/users/cy/permissions", grant("user:cy", "admin", "/c2/~"))
    forbidden(ben, "PUT", "/quotas/c1", {"default": {"ram": 1}})
    root.post("/users/ben/permissions", grant("user:ben", "admin", "/c1/~"))
    ben.put("/quotas/c1", {"default": {"ram": 1}})
    ben.post("/users/cy/permissions", grant("user:cy", "replace disks", "/c1/~"))
    assert org.allowed("ben", "remove", "/c1/mail")
    root.delete("/users/ben/permissions/admin/c1/~")
    assert not org.allowed("ben", "remove", "/c1/mail")
    assert ids(org.get("/users/cy/allowed-resources/replace disks")) == ["/c1", "/c1/mail"]


def test_ganeti_users_see_their_own_groups_and_quota(http):
    org = example(http, "ganeti")
    cy = org.acting("cy")
    assert [each["roleId"] for each in cy.get("/users/cy/roles")] == ["ops"]
    forbidden(cy, "GET", "/users/ana/roles")
    [his], [hers] = cy.get("/quotas/c1"), org.acting("dee").get("/quotas/c1")
    assert (his["roles"]["ops"]["ram"], his["used"]["roles"]["ops"]["ram"]) == (8192, 2048)
    assert (hers["default"]["ram"], hers["users"], hers["roles"]) == (4096, {}, {})
    assert hers["used"] == {"users": {}, "roles": {}}
