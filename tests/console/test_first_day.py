"""From an empty service to a working org, and finding one's way in a large one."""

import json
from collections import Counter

import pytest
from playwright.sync_api import expect

from tests.harness import hp
from tests.harness.orgs import grant, ids


def test_the_first_day_takes_no_other_tool(serve, visit):
    server = serve()
    console = visit(server)
    console.page.goto(server.url + "/console")
    expect(console.main).to_contain_text("No orgs yet.")
    console.click("New org")
    console.submit("Create", Id="acme")
    console.click("create a role", "link")
    console.click("New role")
    console.submit("Create", Id="staff")
    console.click("Add grant")
    console.submit("Grant", **{"Path or pattern": "/docs/~"}, Action="read")
    console.click("Users", "link")
    console.click("New user")
    console.submit("Create", Id="ana")
    console.click("Roles", "tab")
    console.click("Assign roles")
    console.submit("Assign", Roles="staff")

    console.click("Check access", "link")
    expect(console.page.get_by_role("heading", name="Why?")).to_be_visible()
    console.fill(Action="read", Resource="/docs/plan")
    console.click("Check")
    expect(console.page.locator(".chain li")).to_have_text(
        ["User ana", "Has role staff", "Allow read on /docs/~"]
    )
    console.click("Revoke read on /docs/~ from role staff")
    console.submit("Revoke")
    expect(console.page.locator(".verdict")).to_contain_text("Denied")

    console.click("Audit trail", "link")
    expect(console.rows).to_contain_text(
        [
            "removedallow read on /docs/~ for role staff",
            "setuser ana in role staff",
            "setuser ana",
            "setallow read on /docs/~ for role staff",
            "setrole staff",
            "setthe org strict: true",
        ]
    )


@pytest.mark.skipif(not hp.DATA.exists(), reason="shared/data is not beside the checkout")
def test_one_of_733_grants_is_revoked_without_paging_and_the_matrix_opens(console, org):
    document = hp.document("americas_large")
    org.load(**document)
    [(role, _)] = Counter(each["roleId"] for each in document["permissions"]).most_common(1)
    path = org.get(f"/roles/{role}/permissions")[-1]["resourceId"]
    console.open("roles", id=role)
    expect(console.main).to_contain_text("50 of 733")
    console.fill(**{"Filter by path or action": path})
    console.click(f"Revoke use on {path} from role {role}")
    console.submit("Revoke")
    expect(console.main).to_contain_text(f'Nothing has "{path}".')
    assert len(org.get(f"/roles/{role}/permissions")) == 732

    console.click("Show in matrix", "link")
    expect(console.main).to_contain_text("50 of 732")
    console.open("matrix")
    expect(console.page.get_by_role("columnheader")).to_have_count(1 + 8)
    expect(console.rows).to_have_count(50)


def choose_file(console, name, text):
    console.click("Import")
    file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
    console.dialog.get_by_label("File", exact=True).set_input_files(file)


def test_an_import_shows_its_changes_and_warnings_first_and_an_export_is_saved(console, org):
    org.load(users=["old"])
    console.expected_statuses.add(409)
    sheet = "user,role,action,resource\nana,staff,,\n,staff,read,/docs/*\n"
    console.open("settings")
    choose_file(console, "grants.csv", sheet)
    console.submit("Show changes")
    expect(console.dialog).to_contain_text("setuser ana in role staff")
    expect(console.dialog).to_contain_text("'*' is a plain name")
    assert ids(org.get("/users")) == ["old"]

    org.load(users=["meanwhile"])
    console.send("Import anyway")
    expect(console.dialog.get_by_role("alert")).to_contain_text("revision")
    console.submit("Cancel")
    choose_file(console, "grants.csv", sheet.replace("*", "~"))
    console.dialog.get_by_label("Also delete").check()
    console.submit("Show changes")
    expect(console.dialog).to_contain_text("This deletes 2 users.")
    console.submit("Import")
    assert ids(org.get("/users")) == ["ana"]
    assert org.allowed("ana", "read", "/docs/x")

    with console.page.expect_download() as saved:
        console.click("Export")
    assert json.loads(saved.value.path().read_text()) == org.get("/export")


def test_the_matrix_shows_what_is_inherited_and_denied_and_edits_it(console, org):
    org.load(
        roles=["base", {"id": "lead", "roleIds": ["base"]}, "temp"],
        users=[{"id": "tim", "roleIds": ["temp"]}],
        permissions=[
            grant("role:base", "read", "/docs/~"),
            grant("role:lead", "~", "/docs/pay/~", effect="deny"),
        ],
    )
    console.open("matrix")
    cells = console.rows.get_by_role("button")
    expect(cells).to_have_text(["Partly", "Deny", "\u2013", "Allow", "Partly", "\u2013"])
    console.click("Partly, inherited, for lead: read on /docs/~")
    expect(console.dialog.get_by_role("listitem")).to_contain_text(["rolelead", "rolebase"])
    console.click("Revoke the deny of every action on /docs/pay/~ from role lead")
    console.page.get_by_role("alertdialog").get_by_role("button", name="Revoke").click()
    expect(cells).to_have_text(["Allow", "Allow", "\u2013"])
    console.click("Nothing for temp: read on /docs/~")
    console.click("Add allow")
    expect(console.dialog).to_have_count(1)
    console.submit("Grant")
    expect(cells).to_have_text(["Allow"] * 3)
    assert org.allowed("tim", "read", "/docs/x")


def test_a_list_keeps_its_filter_rows_and_scroll_after_an_edit_and_after_back(console, org):
    users = [{"id": f"u{n:03}", "roleIds": ["all"]} for n in range(120)]
    org.load(roles=["all"], users=[*users, {"id": "x", "roleIds": ["all"]}])
    page = console.page
    console.open("roles", id="all", tab="Members")
    console.fill(**{"Search members": "u"})
    expect(console.main).to_contain_text("50 of 120")
    console.click("Show more")
    console.click("Remove u080 from all")
    console.submit("Remove")
    neighbour = page.get_by_role("link", name="u081")
    expect(console.main).to_contain_text("100 of 119")
    expect(neighbour).to_be_in_viewport()
    neighbour.click()
    expect(page.get_by_role("heading", name="u081")).to_be_visible()
    page.go_back()
    expect(neighbour).to_be_in_viewport()
    expect(page.get_by_label("Search members")).to_have_value("u")
    expect(console.main).to_contain_text("100 of 119")
