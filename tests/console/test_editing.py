"""Editing records, and their life cycle, in Chromium."""

from playwright.sync_api import expect

from tests.harness.orgs import grant, ids


def test_a_user_is_found_by_email_given_roles_suspended_renamed_and_deleted(console, org):
    org.load(
        roles=["a", "b"],
        users=[{"id": "u1", "properties": {"email": "ana@example.com"}}, "u2"],
        resources=[{"id": "/mine", "owner": {"userId": "u1"}}],
    )
    console.open("users")
    console.fill(**{"Search by id or property": "ana@"})
    expect(console.main).to_contain_text("1 in all")
    console.click("u1", "link")
    console.click("Roles", "tab")
    console.click("Assign roles")
    console.submit("Assign", Roles="a, b", Expires="2999-01-01T12:00")
    assert org.get("/users/u1")[0]["roleIds"] == ["a", "b"]
    console.click("b", "link")
    console.click("Members", "tab")
    expect(console.rows).to_contain_text(["until Jan 1, 2999"])

    console.click("u1", "link")
    for verb, allowed in ("Suspend", False), ("Resume", True):
        console.click(verb)
        console.submit(verb)
        assert org.allowed("u1", "read", "/mine") == allowed
        expect(console.main.get_by_text("Suspended.")).to_have_count(int(not allowed))
    console.click("Rename")
    console.submit("Rename", **{"New id": "ana"})
    console.click("Delete user ana")
    expect(console.dialog).to_contain_text(
        "This deletes 1 user, 2 assignments, 1 property, and changes 1 resource."
    )
    assert ids(org.get("/users")) == ["ana", "u2"]
    console.submit("Delete")
    assert ids(org.get("/users")) == ["u2"]


def test_properties_keep_their_types_and_the_trail_shows_old_values(console, org):
    org.load(users=[{"id": "ana", "properties": {"pin": {"value": "007", "hidden": True}}}, "ben"])
    console.open("users", id="ana", tab="Properties")
    expect(console.main).not_to_contain_text("007")
    console.click("Edit property pin")
    console.submit("Save", Value="008")
    console.click("Add property")
    console.send("Save", Name="level", Type="Number", Value="true")
    expect(console.dialog.get_by_role("alert")).to_have_text("Value must be a number.")
    console.submit("Save", Value="2")
    console.click("Edit property level")
    console.submit("Save", Type="List", Value='[3, "x"]')
    stored = org.get("/users/ana/properties/level,pin")
    assert [(p["value"], p["hidden"]) for p in stored] == [([3, "x"], False), ("008", True)]
    console.click("Delete property pin")
    console.submit("Delete")
    assert org.get("/users/ana/properties/pin") == []

    org.put("/users/ben", {"data": "later"})
    console.open("audit")
    console.fill(User="ana", **{"First day": "2020-01-01"})
    console.click("Filter")
    expect(console.rows).to_have_count(5)
    expect(console.rows.nth(1)).to_contain_text('property level of user ana value: 2 → [3,"x"]')
    console.fill(**{"Last day": "2020-01-02"})
    console.click("Filter")
    expect(console.main).to_contain_text("No change matches.")


def test_sets_types_owners_tags_and_acls_together_decide_a_check(console, org):
    org.load(users=["ana", "ben"], resources=["/vm"])
    console.open("rules")
    console.click("New action set")
    console.submit("Save", Name="power", Implies="start, stop")
    console.click("New action set")
    console.send("Save", Name="power")
    expect(console.dialog.get_by_role("alert")).to_contain_text("exists already")
    console.submit("Cancel")
    console.click("Types", "tab")
    console.click("New type")
    console.submit("Save", Id="vm", Actions="power")
    console.click("ACLs", "tab")
    console.click("New ACL")
    owner = {"Owner": "A user", "Owner's id": "ana"}
    console.submit("Save", Id="lend", Actions="power, read", Tags="lent", Users="ben", **owner)

    console.open("resources", id="/vm", tab="Details")
    console.click("Edit details")
    console.submit("Save", Tags="lent, big", Type="vm", **owner)
    assert [org.allowed("ben", action, "/vm") for action in ("stop", "read")] == [True, False]

    console.open("rules", tab="ACLs")
    [before] = org.get("/acls")
    console.click("Edit ACL lend")
    console.submit("Save", Actions="read")
    assert org.get("/acls") == [before | {"actions": ["read"]}]
    console.click("Delete ACL lend")
    console.submit("Delete")
    assert org.get("/acls") == []


def test_a_folder_is_moved_and_then_deleted_with_all_below_it(console, org):
    org.load(
        users=["ana"], resources=["/a", "/a/b"], permissions=[grant("user:ana", "read", "/a/~")]
    )
    console.open("resources", id="/a")
    console.click("Move")
    console.submit("Move", **{"New path": "/z"})
    console.click("Delete /z")
    assert org.allowed("ana", "read", "/z/b")
    expect(console.dialog).to_contain_text("This deletes 1 resource.")
    console.dialog.get_by_label("Also delete everything below it").check()
    expect(console.dialog).to_contain_text("This deletes 3 records")
    console.submit("Delete")
    assert org.get("/resources") == org.get("/users/ana/permissions") == []


def answer(console, button):
    """The question on top of a form."""
    console.page.get_by_role("alertdialog").get_by_role("button", name=button).click()


def test_it_asks_before_an_assignment_or_a_deny_that_exists_is_changed(console, org):
    deny = grant("user:ana", "read", "/a/~", effect="deny")
    admin = {"userId": "ana", "roleId": "staff", "admin": True}
    org.load(users=["ana"], roles=["staff", "x"], assignments=[admin], permissions=[deny])
    question, before = console.page.get_by_role("alertdialog"), org.get("/export")
    console.open("users", id="ana", tab="Roles")
    console.click("Assign roles")
    console.send("Assign", Roles="staff, x")
    expect(question).to_contain_text("user ana in role staff: admin: true → false")
    answer(console, "Go back")
    expect(console.dialog.get_by_role("alert")).to_contain_text("Nothing was written")
    assert org.get("/export") == before

    console.open("users", id="ana", tab="Grants")
    console.click("Add grant")
    console.dialog.get_by_text("Expiry and condition", exact=True).click()
    terms = {"Path or pattern": "/a/~", "Action": "read", "Effect": "Deny"}
    console.send("Grant", Condition="context.late", **terms)
    expect(question).to_contain_text('condition: none → "context.late"')
    answer(console, "Change it")
    expect(console.dialog).to_have_count(0)
    assert org.get("/users/ana/permissions")[0]["condition"] == "context.late"


def test_it_asks_before_an_action_set_loses_an_action(console, org):
    org.load(actions=[{"name": "edit", "implies": ["write", "delete"]}])
    console.open("rules")
    console.click("Edit action set edit")
    console.send("Save", Implies="write")
    expect(console.page.get_by_role("alertdialog")).to_contain_text("no longer cover delete")
    assert org.get("/actions")[0]["implies"] == ["write", "delete"]
    answer(console, "Do it anyway")
    expect(console.dialog).to_have_count(0)
    assert org.get("/actions")[0]["implies"] == ["write"]


def test_hiding_a_property_leaves_its_value_as_it_is(console, org):
    values = {"big": 2**60 + 1, "limit": 2.0, "lines": "\na\r\nb", "list": [1.0, 2]}
    org.load(users=[{"id": "ana", "properties": values}])
    console.open("users", id="ana", tab="Properties")
    for name in values:
        console.click(f"Edit property {name}")
        console.dialog.get_by_label("Hidden").check()
        console.submit("Save")
    stored = org.get("/users/ana/properties/" + ",".join(values))
    assert repr({each["name"]: each["value"] for each in stored if each["hidden"]}) == repr(values)


def test_an_org_that_does_not_exist_is_not_shown_as_empty(console):
    console.open("users", org="no-such-org")
    expect(console.main.get_by_role("alert")).to_contain_text("There is no org")
