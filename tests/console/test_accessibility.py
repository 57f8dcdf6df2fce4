"""axe-core on every page and main dialog. With CONSOLE_SHOTS=FOLDER, each is also saved there."""

import os
from importlib.resources import files
from pathlib import Path

from playwright.sync_api import expect

from tests.harness.orgs import Org, grant

AXE = (files("axe_playwright_python") / "axe.min.js").read_text("utf-8")
RUN = """async () => (await axe.run({resultTypes: ["violations"], preload: false})).violations
    .map(({id, nodes}) => `${id}: ${nodes[0].html.slice(0, 150)}`)"""

# A name, a section, its parameters, and the button that opens a dialog.
VIEWS = [
    ("orgs", "orgs", {}, None),
    ("resources", "resources", {}, None),
    ("resource", "resources", {"id": "/docs/plans/roadmap"}, None),
    ("resource-grants", "resources", {"id": "/docs/payroll", "tab": "Grants"}, None),
    ("users", "users", {}, None),
    ("user", "users", {"id": "cleo"}, None),
    ("properties", "users", {"id": "ana", "tab": "Properties"}, None),
    ("roles", "roles", {}, None),
    ("members", "roles", {"id": "viewers", "tab": "Members"}, None),
    ("matrix", "matrix", {}, None),
    ("why", "why", {"user": "ana", "action": "read", "path": "/docs/handbook"}, None),
    ("rules", "rules", {"tab": "ACLs"}, None),
    ("quotas", "quotas", {}, None),
    ("keys", "keys", {}, None),
    ("audit", "audit", {}, None),
    ("settings", "settings", {}, None),
    ("new-org", "orgs", {}, "New org"),
    ("share", "resources", {"id": "/docs"}, "Share"),
    ("edit", "resources", {"id": "/docs/plans/roadmap", "tab": "Details"}, "Edit details"),
    ("assign", "users", {"id": "ben", "tab": "Roles"}, "Assign roles"),
    ("delete", "roles", {"id": "viewers"}, "Delete role viewers"),
    ("cell", "matrix", {}, "Allow, inherited, for editors: read on /docs/~"),
    ("acl", "rules", {"tab": "ACLs"}, "Edit ACL drafts"),
    ("import", "settings", {}, "Import"),
]


def violations(page, name):
    found = []
    for width in 1280, 390:
        page.set_viewport_size({"width": width, "height": 800})
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            found.append(f"{name} at {width}: the page scrolls sideways")
        for scheme in "light", "dark":
            page.emulate_media(color_scheme=scheme)
            found += [f"{name} at {width}, {scheme}: {each}" for each in page.evaluate(RUN)]
            if folder := os.environ.get("CONSOLE_SHOTS"):
                page.screenshot(path=Path(folder) / f"{name}-{width}-{scheme}.png")
    return found


def fill_in_the_demo(server):
    org = Org(server.http, "example.com")
    Org(server.http, "partner").create(parentId=org.id).load(users=["kim"])
    hidden = {"value": "1234", "hidden": True}
    org.load(
        users=[{"id": "ana", "properties": {"level": 3, "pin": hidden}}],
        assignments=[{"userId": "dev", "roleId": "viewers", "expiresAt": "2099-01-31T17:00:00Z"}],
        permissions=[grant("tenant:partner", "read", "/docs/~", tenantUserId="kim")],
        acls=[
            {"id": "drafts", "grantees": [{"userId": "dev"}], "actions": ["read"], "tags": ["a"]}
        ],
        quotas=[{"path": "/docs", "default": {"pages": 100}}],
    )
    org.post("/roles/contractors/roles", {"roleId": "viewers"})
    org.put("/users/dev", {"active": False})
    server.http.post("/keys", json={"name": "billing", "scope": "check"})
    return org


def test_axe_reports_nothing_light_or_dark_wide_or_narrow(serve, visit):
    server = serve("--demo", key="console-key")
    console = visit(server)
    console.org_id, page = fill_in_the_demo(server).id, console.page
    page.goto(server.url + "/console")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    page.evaluate(AXE)
    found = violations(page, "sign-in")
    console.offer_key(server.key)
    expect(page.get_by_role("heading", name="Orgs")).to_be_visible()
    for name, section, parameters, opener in VIEWS:
        console.open(section, **parameters)
        if opener:
            console.click(opener)
            console.settle()
        expect(page.get_by_role("alert")).to_have_count(0)
        found += violations(page, name)

    sheet = b"user,role,action,resource\nmaya,viewers,,\n,viewers,read,/wiki/*\n"
    file = {"name": "staff.csv", "mimeType": "text/csv", "buffer": sheet}
    console.dialog.get_by_label("File", exact=True).set_input_files(file)
    console.submit("Show changes")
    found += violations(page, "import-changes")
    assert not found, "\n".join(found)
