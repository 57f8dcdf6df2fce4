"""What the console asks of the API: children, the matrix, searches and imports."""

import base64
import random
from io import BytesIO

import openpyxl
import pytest

from tests.harness.orgs import grant, ids

PAST = "2020-01-01T00:00:00Z"


def test_children_come_once_each_in_order_from_resources_and_patterns(org):
    rng, names = random.Random(1), ["a", "a-b", "a-b.c", "a b", "a0", "b", "é"]
    paths = {"/" + "/".join(rng.choices(names, k=rng.randint(1, 3))) for _ in range(50)}
    stems = {"/" + "/".join(rng.choices(names, k=rng.randint(1, 3))) for _ in range(15)}
    patterns = ["/~/x", *(stem + rng.choice(["/~", "/~/x"]) for stem in sorted(stems))]
    org.load(
        roles=["r"],
        resources=sorted(paths),
        permissions=[grant("role:r", "read", each) for each in patterns],
    )
    named = {"/".join(p.split("/")[:end]) for p in paths | stems for end in (2, 3, 4)}
    parents = {path.rpartition("/")[0] for path in named}
    for parent in ["", *named]:
        found = org.all("/children", path=parent or "/", limit=2)
        assert [(c["id"], c["registered"], c["hasChildren"]) for c in found] == [
            (path, path in paths, path in parents)
            for path in sorted(named)
            if path.rpartition("/")[0] == parent
        ]


@pytest.mark.parametrize("seed", range(4))
def test_the_matrix_agrees_with_checks(org, seed):
    rng, roles = random.Random(seed), ["r0", "r1", "r2"]
    patterns = ["/~", "/a", "/a/~", "/a/b", "/a/b/~", "/~/b", "/t"]
    terms = [{}, {}, {}, {"effect": "deny"}, {"expiresAt": PAST}, {"condition": "context.ok"}]
    drawn = {
        (rng.choice(roles), rng.choice(["read", "write", "edit", "~"]), rng.choice(patterns[:-1]))
        for _ in range(12)
    }
    org.load(
        roles=["r0", {"id": "r1", "roleIds": ["r0"]}, "r2"],
        users=[{"id": role, "roleIds": [role]} for role in roles],
        actions=[{"name": "edit", "implies": ["read", "write"]}],
        resourceTypes=[{"id": "t", "actions": ["read"]}],
        resources=["/a", "/a/b", {"id": "/t", "type": "t", "owner": {"roleId": "r2"}}],
        permissions=[
            grant(f"tenant:{org.id}", "write", "/a/b/c/~", effect="deny"),
            *(grant(f"role:{r}", *rest, **rng.choice(terms)) for r, *rest in sorted(drawn)),
        ],
    )
    paths = {
        "/~": ["/", "/a", "/a/b", "/a/b/c", "/x/b", "/t"],
        "/a/~": ["/a", "/a/b", "/a/b/c", "/a/x"],
        "/a/b/~": ["/a/b", "/a/b/c", "/a/b/x"],
        "/~/b": ["/a/b", "/x/b"],
    }
    actions = {"~": ["read", "write", "edit", "other"], "edit": ["edit", "read", "write"]}
    rows = org.all("/roles/r0,r1,r2/matrix", limit=3)
    assert rows == org.get("/roles/~/matrix") != []
    for row in rows:
        for cell in row["cells"]:
            checks = [
                grant(f"user:{cell['roleId']}", action, path)
                for path in paths.get(row["resourceId"], [row["resourceId"]])
                for action in actions.get(row["action"], [row["action"]])
            ]
            answers = {r["allowed"] for r in org.post("/check", {"checks": checks})["results"]}
            assert (cell["access"] == "allow") <= (answers == {True}), (row, cell)
            assert (cell["access"] == "deny") <= (answers == {False}), (row, cell)
            if cell["access"] == "none" and len(checks) == 1:
                assert answers == {False}, (row, cell)
    org.refusal(400, "GET", f"/roles/{','.join(map(str, range(21)))}/matrix")


def test_a_type_or_a_constraint_limits_a_cell(org):
    constrained = {"api": {"ops": {"constraints": {"id": {"eq": 1}}}}}
    org.load(
        roles=["a", "b"],
        actions=[{"name": "ops", "implies": ["boot"]}],
        resourceTypes=[{"id": "t", "actions": ["read"]}],
        resources=[{"id": "/t", "type": "t"}],
        permissions=[grant("role:a", "~", "/t")],
        policies=[{"roleId": "b", "permissions": constrained}],
    )
    assert [
        (row["resourceId"], row["action"], [cell["access"] for cell in row["cells"]])
        for row in org.get("/roles/a,b/matrix")
    ] == [("/t", "~", ["limited", "none"]), ("/~", "ops", ["none", "limited"])]


def test_a_typed_resource_within_a_pattern_or_one_constrained_action_limits_a_cell(org):
    policy = {"api": {"all": {}, "edit": {"write": {"constraints": {"n": {"eq": 1}}}}}}
    org.load(
        roles=["a", "b"],
        actions=[{"name": "all", "implies": ["~"]}, {"name": "edit", "implies": ["write"]}],
        policies=[{"roleId": "b", "permissions": policy}],
    )
    assert {row["cells"][0]["access"] for row in org.get("/roles/b/matrix")} == {"limited"}
    org.load(
        resourceTypes=[{"id": "t", "actions": ["read"]}],
        resources=[{"id": "/d/t", "type": "t"}],
        permissions=[grant("role:a", action, "/d/~") for action in ("read", "write")],
    )
    assert [row["cells"][0]["access"] for row in org.get("/roles/a/matrix")] == ["allow", "limited"]


def test_a_search_finds_visible_properties_only_and_only_when_asked(org):
    hidden = {"value": "Secret", "hidden": True}
    org.load(
        roles=["r"],
        users=[{"id": "u1", "properties": {"email": "Ana@example.com", "pin": hidden}}, "ana"],
        assignments=[{"userId": "u1", "roleId": "r", "admin": True}],
    )
    assert ids(org.get("/users", search="ANA")) == ["ana"]
    assert ids(org.get("/users", search="ANA", searchProperties=True)) == ["ana", "u1"]
    assert org.get("/users", search="secret", searchProperties=True, properties="pin") == []
    assert org.acting("u1").get("/roles/r/users", search="ana", searchProperties=True) == []


def test_a_roles_assignments_and_grants_are_filtered_by_text(org):
    org.load(
        roles=["r", {"id": "outer", "roleIds": ["r"]}],
        users=["ana", {"id": "user", "roleIds": ["r"]}],
        assignments=[{"userId": "ana", "roleId": "r", "expiresAt": PAST}],
        permissions=[grant("role:r", "read", "/Docs/~"), grant("role:r", "write", "/x/~")],
    )
    found = org.get("/roles/r/assignments")
    assert [(a["userId"], "expiresAt" in a) for a in found] == [("ana", True), ("user", False)]
    assert org.get("/roles/r/assignments", search="USE") == found[1:]
    for text, action in ("docs", "read"), ("WRI", "write"):
        assert [g["action"] for g in org.get("/roles/r/permissions", contains=text)] == [action]


def upload(name, raw, **options):
    return {"name": name, "content": base64.b64encode(raw).decode(), **options}


def test_each_kind_of_file_is_imported_and_an_error_names_its_line(org):
    book, saved = openpyxl.Workbook(), BytesIO()
    for row in ("user", "role"), ("x", "r"):
        book.active.append(row)
    book.save(saved)
    files = {
        "a.csv": b"user,role\nc,r\n",
        "a.yaml": b"users: [{id: 007}]",
        "a.json": b'{"users": [{"id": "j"}]}',
        "a.xlsx": saved.getvalue(),
    }
    for name, raw in files.items():
        tried = org.post("/import", upload(name, raw, dryRun=True))
        assert tried == org.post("/import", upload(name, raw))
    assert ids(org.get("/users")) == ["007", "c", "j", "x"]
    wrong = upload("b.yaml", b"users:\n- id: a\n- {id: b, roleIds: [staf]}\n")
    assert org.refusal(404, "POST", "/import", wrong)["message"].startswith("b.yaml, line 3: ")
    for body in (
        upload("a.txt", b"x"),
        {"name": "a.csv", "content": "é"},
        upload("a.csv", files["a.csv"], timezone="Nowhere"),
        upload("a.csv", files["a.csv"], split=""),
    ):
        org.refusal(400, "POST", "/import", body)


def test_a_sheet_replaces_what_it_cannot_hold_only_if_that_is_accepted(org):
    org.load(users=["ana"], resources=[{"id": "/t", "tags": ["hold"]}])
    sheet = upload("a.csv", b"user,action,resource\nana,read,/t\n", replace=True)
    assert org.refusal(400, "POST", "/import", sheet)["code"] == "csv_would_lose"
    tried = org.post("/import", sheet | {"dryRun": True}, difference="true")
    assert "tags" in tried["notes"][0]
    assert tried["difference"]["previous"]["resources"][0]["tags"] == ["hold"]
    assert org.post("/import", sheet | {"acceptLoss": True})["changed"] == 1


def test_an_uploaded_sheet_takes_column_names_and_a_date_order(org):
    raw, options = b"Email,role,expires\nana,r,1/2/2099\n", {"timezone": "UTC", "dateOrder": "dmy"}
    org.refusal(400, "POST", "/import", upload("a.csv", raw, columns={"Email": "who"}, **options))
    org.post("/import", upload("a.csv", raw, columns={"Email": "user"}, **options))
    assert org.get("/users/ana/roles")[0]["expiresAt"].startswith("2099-02-01")
