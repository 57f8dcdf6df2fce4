"""Browsing, sharing and explaining, in Chromium."""

import re

from playwright.sync_api import expect

from tests.harness.orgs import Org, grant

PAST = "2020-01-01T00:00:00Z"


def steps(console):
    return console.page.locator(".chain li")


def item(console, name):
    return console.page.get_by_role("treeitem", name=name, exact=True)


def test_sharing_flips_the_check_and_revoking_flips_it_back(console, org):
    org.load(
        roles=["staff", {"id": "leads", "roleIds": ["staff"]}],
        users=[{"id": "ana", "roleIds": ["leads"]}],
        resources=["/docs/plan"],
    )
    Org(org.http).create()  # With one org in all, the list would pass for the search's result.
    console.page.reload()
    expect(console.rows.nth(1)).to_be_visible()
    console.page.get_by_label("Search orgs").fill(org.id)
    expect(console.rows).to_have_count(1)
    console.click(org.id, "link")
    console.click("Why?", "link")
    console.fill(User="ana", Action="read", Resource="/docs/plan")
    console.click("Check")
    expect(console.page.locator(".verdict")).to_contain_text("Denied")

    console.click("Resources", "link")
    console.click("docs", "treeitem")
    console.click("plan", "treeitem")
    expect(console.page.get_by_role("heading", name="/docs/plan")).to_be_visible()
    expect(console.main).to_contain_text("Nobody has access.")
    console.click("Share")
    console.submit("Share", **{"Share with": "Role"}, Id="staff", Action="read")
    assert org.allowed("ana", "read", "/docs/plan")

    console.click("read", "link")
    expect(console.page.locator(".verdict")).to_contain_text("Allowed")
    expect(steps(console)).to_have_text(
        ["User ana", "Has role leads", "Includes role staff", "Allow read on /docs/plan"]
    )

    console.click("Revoke read on /docs/plan from role staff")
    console.send("Cancel")
    assert org.allowed("ana", "read", "/docs/plan")
    console.click("Revoke read on /docs/plan from role staff")
    console.submit("Revoke")
    expect(console.page.locator(".verdict")).to_contain_text("Denied")
    assert not org.allowed("ana", "read", "/docs/plan")


def test_an_unregistered_parent_is_shared_as_a_subtree_with_tenants(console, org, http):
    child = Org(http).create(parentId=org.id)
    child.load(users=["kim"])
    org.load(resources=["/a/b"])
    console.open("resources", id="/a")
    console.click("Share")
    console.dialog.locator("summary").click()
    console.fill(**{"Share with": "Tenant and those below it"}, Expires="2999-01-01T12:00")
    console.submit("Share", Id=org.id, Action="read")
    [made] = org.get("/permissions")
    assert (made["resourceId"], made["subTenants"]) == ("/a/~", True)
    assert made["expiresAt"].startswith("2999-01-01T11:00:00")

    console.click("read", "link")
    expect(steps(console)).to_have_text(
        [f"User kim of {child.id}", f"In or below tenant {org.id}", "Allow read on /a/~"]
    )
    console.open("resources", id="/a/b", tab="Grants")
    console.click(f"Revoke read on /a/~ from tenant {org.id} and below")
    console.submit("Revoke")
    assert org.get("/permissions") == []


def test_why_shows_denies_and_near_misses_and_revokes_the_deny_alone(console, org):
    org.load(
        users=["ana"],
        resources=["/a"],
        permissions=[
            grant("user:ana", "read", "/a", effect="deny"),
            grant("user:ana", "read", "/a", expiresAt=PAST),
            grant("user:ana", "~", "/~", condition="context.ok"),
        ],
    )
    console.open("why", user="ana", action="read", path="/a")
    denies, misses = console.main.locator("section").all()
    expect(denies).to_contain_text("Deny read on /a")
    expect(misses).to_contain_text("The grant has expired.")
    expect(misses).to_contain_text("The condition cannot be evaluated.")

    console.click("Revoke the deny of read on /a from user ana")
    console.submit("Revoke")
    assert [each.get("effect") for each in org.get("/users/ana/permissions")] == [None, None]
    console.main.get_by_text("Tenant, persona and context").click()
    console.fill(Context='{"ok": true}')
    console.click("Check")
    expect(console.page.locator(".verdict")).to_contain_text("Allowed")


def test_a_refusal_is_shown_and_keeps_what_was_typed(console, org):
    org.load(resources=["/a", "/b"])
    console.expected_statuses.add(404)
    error = org.refusal(404, "POST", "/users/zed/permissions", grant("user:zed", "read", "/a"))
    console.open("resources", id="/a")
    console.click("Share")
    console.send("Share", Id="zed", Action="read")
    expect(console.dialog.get_by_role("alert")).to_have_text(error["message"])
    expect(console.dialog.get_by_label("Id", exact=True)).to_have_value("zed")

    # The browser would turn this into /b.
    console.open("resources", id="/a/../b")
    expect(console.main.get_by_role("alert")).to_contain_text('".." cannot be')


def test_the_keyboard_alone_shares_and_revokes(console, org):
    org.load(users=["ana"], resources=["/a/x", "/a/y", "/b"])
    page = console.page
    console.open("resources")
    console.tab_to(item(console, "a"))
    console.press("ArrowRight")
    expect(item(console, "a")).to_have_attribute("aria-expanded", "true")
    moves = [("End", "b"), ("ArrowUp", "y"), ("ArrowLeft", "a"), ("ArrowRight", "x")]
    for key, name in [*moves, ("ArrowDown", "y"), ("Enter", "y")]:
        console.press(key)
        expect(item(console, name)).to_be_focused()

    share = page.get_by_role("button", name="Share")
    console.tab_to(share)
    console.press("Enter", "Escape")
    expect(share).to_be_focused()
    console.press("Enter", "Tab")
    console.press(*"ana", "Tab", *"read", "Enter")
    expect(console.rows).to_have_text([re.compile("ana.*read")])
    assert org.allowed("ana", "read", "/a/y")

    console.tab_to(page.get_by_role("tab", name="Who has access"))
    console.press("ArrowRight")
    expect(page.get_by_role("tab", name="Grants", selected=True)).to_be_focused()
    console.tab_to(page.get_by_role("button", name="Revoke"))
    console.press("Enter")
    expect(console.focused).to_have_text("Cancel")
    console.press("Tab", "Enter")
    expect(console.focused).to_contain_text("No grant reaches this path.")
    assert not org.allowed("ana", "read", "/a/y")


def test_long_lists_and_large_branches_load_a_page_at_a_time(console, org):
    org.load(
        users=[f"u{number:03}" for number in range(120)],
        resources=["/a", "/a-b", "/b/c", "/z", *(f"/a/{number:04}" for number in range(3000))],
    )
    console.open("users")
    expect(console.rows).to_have_count(50)
    console.click("Show more")
    expect(console.rows).to_have_count(100)
    expect(console.focused).to_contain_text("u050")
    console.page.get_by_label("Search by id or property").fill("U11")
    expect(console.rows).to_have_count(10)

    console.open("resources")
    items = console.page.get_by_role("treeitem")
    expect(items).to_have_text(["a", "a-b", "b", "z"])
    assert sum("/children" in url for url in console.requests) == 1
    console.click("a", "treeitem")
    console.click("Show more", "treeitem")
    expect(item(console, "0200")).to_be_focused()
    expect(items).to_have_count(4 + 400 + 1)

    console.page.get_by_label("Search, or type a path").fill("2999")
    console.click("/a/2999")
    expect(console.page.get_by_role("heading", name="/a/2999")).to_be_visible()


def test_it_works_with_no_key_another_wildcard_and_tankmans_replies(serve, visit):
    """`serve` comes first, so that the tab is closed before its server stops."""
    server = serve("--wildcard", '"*', "--tankman-replies", "--max-results", 2)
    org = Org(server.http).create()
    org.load(users=["ana"], resources=["/a/b", "/a/c", "/a/d", "/e"])
    console = visit(server)
    console.org_id = org.id
    console.open("resources", id="/a")
    expect(item(console, "e")).to_be_visible()
    console.click("Show more", "treeitem")
    expect(item(console, "d")).to_be_visible()
    console.click("Share")
    console.submit("Share", Id="ana", Action="read")
    assert org.allowed("ana", "read", "/a/b")
    console.open("users", id="ana")
    expect(console.rows).to_contain_text(['/a/"*'])
    console.click("Grants", "tab")
    console.click('Revoke read on /a/"* from user ana')
    console.submit("Revoke")
    assert not org.allowed("ana", "read", "/a/b")


def test_a_grant_to_one_user_or_role_of_a_tenant_is_shown_and_revoked_alone(console, org, http):
    child = Org(http).create(parentId=org.id)
    child.load(roles=["ops"], users=[{"id": "kim", "roleIds": ["ops"]}])
    org.load(resources=["/a"], permissions=[grant(f"tenant:{child.id}", "read", "/a")])
    console.open("resources", id="/a", tab="Grants")
    for kind, id in ("User", "kim"), ("Role", "ops"):
        console.click("Share")
        console.fill(**{"Share with": f"{kind} of a tenant", "Tenant's id": child.id})
        console.submit("Share", Id=id, Action="read")
    expect(console.rows).to_contain_text(["tenant", "userkimof tenant", "roleopsof tenant"])
    console.click(f"Revoke read on /a from user kim of tenant {child.id}")
    console.submit("Revoke")
    assert [each.get("tenantRoleId") for each in org.get("/permissions")] == [None, "ops"]

    console.open("why", user="kim", userOrg=child.id, action="read", path="/a")
    expect(console.main.get_by_role("link", name="ops")).to_have_attribute(
        "href", f"#/roles?org={child.id}&id=ops"
    )
    console.click(f"Revoke read on /a from role ops of tenant {child.id}")
    console.submit("Revoke")
    [left] = org.get("/permissions")
    assert not left.keys() & {"tenantUserId", "tenantRoleId"}


def test_patterns_fill_the_tree_and_any_typed_path_can_be_shared(console, org):
    org.load(users=["ana"], permissions=[grant("user:ana", "read", "/docs/hr/~")])
    console.open("resources")
    console.click("docs", "treeitem")
    console.click("hr", "treeitem")
    expect(console.rows).to_have_text([re.compile("ana.*read")])
    console.fill(**{"Search, or type a path": "/docs/hr/new"})
    console.click("Who has access to /docs/hr/new?")
    expect(console.page.get_by_role("heading", name="/docs/hr/new")).to_be_visible()
    expect(console.rows).to_have_text([re.compile("ana.*read")])

    console.open("users", id="ana", tab="Grants")
    for path, choice in ("/one", "Register it"), ("/all", "Grant on all below"):
        console.click("Add grant")
        console.send("Grant", **{"Path or pattern": path}, Action="write")
        console.click(choice)
        expect(console.rows.filter(has_text=path)).to_be_visible()
    assert [each["resourceId"] for each in org.get("/users/ana/permissions/write")] == [
        "/all/~",
        "/one",
    ]
