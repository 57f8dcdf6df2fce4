"""Roles, quotas, keys and the audit trail, in Chromium."""

from playwright.sync_api import expect

from tests.harness.orgs import Org, grant, ids, unwrapped
from tests.harness.server import eventually

MARKUP = """<img src=x onerror=alert(1)>"'&amp; %41?#+é"""


def new_key(http, scope, org):
    return unwrapped(http.post("/keys", json={"name": scope, "scope": scope, "orgId": org.id}))


def test_a_role_is_made_edited_and_deleted(console, org):
    org.load(users=["ana"], roles=["base"], actions=[{"name": "ops", "implies": ["boot"]}])
    console.expected_statuses.add(404)  # for a role with no policy
    console.open("roles")
    console.click("New role")
    console.submit("Create", Id="staff")
    console.click("Add grant")
    console.submit("Grant", **{"Path or pattern": "/docs/~"}, Action="read")
    console.click("Members", "tab")
    console.click("Add members")
    console.submit("Assign", Users="ana")
    assert org.allowed("ana", "read", "/docs/x")

    console.click("Includes", "tab")
    console.click("Include role")
    console.submit("Include", Role="base")
    assert ids(org.get("/roles/staff/roles")) == ["base"]
    console.click("Remove base from staff")
    console.submit("Remove")
    assert org.get("/roles/staff/roles") == []

    console.click("Policy", "tab")
    console.click("Add policy")
    console.send("Save", Permissions='{"api": {"ops": {}}}', Params="[9007199254740993]")
    expect(console.dialog.get_by_role("alert")).to_contain_text("too large")
    console.submit("Save", Params="")
    assert org.allowed("ana", "boot", "/vm")

    console.click("Members", "tab")
    console.click("Remove ana from staff")
    console.submit("Remove")
    assert not org.allowed("ana", "read", "/docs/x")
    console.click("Delete role staff")
    console.submit("Delete")
    assert ids(org.get("/roles")) == ["base"]

    console.click("Audit trail", "link")
    expect(console.rows.first).to_contain_text("role staff")
    expect(console.rows.nth(1)).to_contain_text("removeduser ana in role staff")


def test_editing_a_quota_changes_only_what_was_edited(console, org):
    org.load(users=["__proto__"], roles=["ops"])
    overrides = {"users": {"__proto__": {"ram": 0.5, "disk": None}}, "roles": {"ops": {}}}
    console.open("quotas")
    console.click("New quota")
    console.submit("Save", **{"Below path": "/", "Measure": "ram", "At most": "4"})
    assert org.get("/quotas")[0]["default"] == {"ram": 4}

    org.put("/quotas", overrides)
    console.click("Edit the quota on /")
    console.send("Save")
    expect(console.dialog.get_by_role("alert")).to_contain_text("changed this quota meanwhile")
    console.page.reload()
    console.click("Edit the quota on /")
    console.dialog.get_by_label("At most").first.fill("0")
    console.submit("Save")
    [quota] = org.get("/quotas")
    assert quota == quota | {"default": {"ram": 0}, **overrides}

    console.click("New quota")
    console.send("Save", **{"Below path": "/"})
    expect(console.dialog.get_by_role("alert")).to_contain_text("has a quota already")
    console.send("Cancel")
    console.click("Delete the quota on /")
    console.submit("Delete")
    assert org.get("/quotas") == []


def test_an_orgs_key_makes_and_revokes_keys(visit, server, org):
    org.load(
        users=["ana"],
        actions=[{"name": "ops", "implies": ["boot"]}],
        permissions=[grant("user:ana", "~", "/~")],
    )
    console, own = visit(server), new_key(server.http, "admin", org)["secret"]
    console.sign_in(own)
    expect(console.rows).to_contain_text([org.id])
    expect(console.rows).to_have_count(1)
    console.org_id = org.id

    def shown_secret():
        secret = console.dialog.get_by_label("Secret", exact=True).input_value()
        console.send("Done")
        expect(console.page.locator("dialog")).to_have_count(0)
        return secret

    console.open("keys")
    console.click("New key")
    console.submit("Create", Name="billing")
    with server.client(shown_secret()) as http:
        assert org.via(http).allowed("ana", "boot", "/vm")
        console.click("Revoke key billing")
        console.submit("Revoke")
        org.via(http).refusal(401, "GET", "/users/ana/check/boot/vm")

    console.open("users", id="ana", tab="Keys")
    console.click("New key")
    console.submit("Create", Name="laptop", Permissions='{"api": {"ops": {}}}')
    checks = {"checks": [{"key": shown_secret(), "action": "boot", "resourceId": "/vm"}]}
    assert org.post("/check", checks)["allowed"]
    console.click("Revoke key laptop")
    console.submit("Revoke")
    assert not org.post("/check", checks)["allowed"]

    assert not any(own in url for url in [*console.requests, console.page.url])
    assert console.page.context.storage_state() == {"cookies": [], "origins": []}
    console.click("Sign out")
    assert console.page.evaluate("sessionStorage.length") == 0


def test_a_read_key_is_offered_no_writes_and_a_useless_one_is_told_why(visit, server, org):
    org.load(users=["ana"], resources=["/a"], permissions=[grant("user:ana", "read", "/a")])
    checker, reader = (new_key(server.http, scope, org) for scope in ("check", "read"))
    console = visit(server)
    console.org_id = org.id
    console.expected_statuses.add(403)
    console.open("resources", id="/a", tab="Grants")
    for key, cause in [("wrong ключ", "unknown"), (checker["secret"], "scope read")]:
        console.offer_key(key)
        expect(console.main.get_by_role("alert")).to_contain_text(cause)
    console.offer_key(reader["secret"])
    expect(console.rows).to_contain_text(["ana"])
    expect(console.page.get_by_text("Read-only key")).to_be_visible()
    expect(console.main.get_by_role("button")).to_have_count(0)
    console.open("keys")
    expect(console.main).to_contain_text("scope admin")

    unwrapped(server.http.delete(f"/keys/{reader['id']}"))
    with server.client(reader["secret"]) as http:
        eventually(lambda: http.get("/orgs").status_code == 401)
    console.click("Users", "link")
    expect(console.page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_an_id_full_of_html_shows_as_text_on_every_page(visit, server):
    name, path = MARKUP, f"/{MARKUP}"
    org = Org(server.http, f"{Org(server.http).id}{name}").create(data=name)
    record = {"id": name, "data": name, "properties": {name: name}}
    org.load(
        roles=[record, {"id": "outer", "roleIds": [name]}],
        users=[record | {"roleIds": [name]}],
        resources=[record | {"id": path, "owner": {"userId": name}, "usage": {name: 1}}],
        permissions=[grant(f"role:{name}", name, path)],
        quotas=[{"path": "/", "default": {name: 5}, "users": {name: {name: 6}}}],
    )
    key = unwrapped(
        server.http.post("/keys", json={"name": name, "scope": "admin", "orgId": org.id})
    )
    console = visit(server)
    console.sign_in(key["secret"])
    console.org_id = org.id

    def shows_text(within):
        expect(within).to_contain_text(name)
        assert console.page.locator("img").count() == 1  # the logo
        assert console.main.get_by_role("alert").count() == 0

    shows_text(console.main)
    for section in ("resources", "users", "roles", "matrix", "quotas", "keys", "audit"):
        console.open(section)
        shows_text(console.main)
    for section, id, titles in [
        ("users", name, ["Permissions", "Roles", "Properties", "Details"]),
        ("roles", "outer", ["Includes"]),
        ("roles", name, ["Grants", "Members", "Details"]),
        ("resources", path, ["Details", "Grants", "Who has access"]),
    ]:
        console.open(section, id=id)
        for title in titles:
            console.click(title, "tab")
            shows_text(console.page.get_by_role("tabpanel"))

    console.main.get_by_title("Why?").first.click()
    shows_text(console.page.locator(".verdict"))
    console.click(f"Revoke {name} on {path} from role {name}")
    shows_text(console.dialog)
    console.submit("Revoke")
    assert org.get("/roles/~/permissions") == []


def test_docs_lists_every_route_and_tries_one_out(visit, serve):
    server = serve("--demo", key="docs-key")
    paths = server.http.get("/openapi.json").json()["paths"]
    page = visit(server).page
    page.goto(server.url + "/docs")
    expect(page.locator(".opblock")).to_have_count(sum(map(len, paths.values())))

    page.get_by_role("button", name="Authorize", exact=True).click()
    page.locator(".auth-container input").fill(server.key)
    page.get_by_role("button", name="Apply credentials").click()
    page.get_by_role("button", name="Close").last.click()
    for id, reply in (("check", '"allowed": true'), ("check_many", '"results"')):
        route = page.locator(f"#operations-checks-{id}")
        route.locator(".opblock-summary-control").click()
        route.get_by_role("button", name="Execute").click()
        expect(route.locator(".live-responses-table")).to_contain_text(reply)


def test_it_asks_before_a_write_that_has_a_warning(console, org):
    console.expected_statuses.add(409)
    org.load(users=["bob"])
    console.open("users")
    console.page.get_by_role("button", name="New user").click()
    console.dialog.get_by_label("Id", exact=True).fill("Bob")
    for answer, users in ("Go back", ["bob"]), ("Do it anyway", ["Bob", "bob"]):
        console.dialog.get_by_role("button", name="Create").click()
        asking = console.page.get_by_role("alertdialog")
        expect(asking).to_contain_text("'Bob' and 'bob' are two users")
        asking.get_by_role("button", name=answer).click()
        expect(console.dialog).to_have_count(2 - len(users))
        assert [each["id"] for each in org.get("/users")] == users
