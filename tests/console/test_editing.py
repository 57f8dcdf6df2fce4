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
