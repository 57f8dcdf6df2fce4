import pytest

from tests.harness.orgs import grant


def under(org, condition):
    """`if` is allowed under the condition, and `unless` is denied under it."""
    org.load(
        users=["ana"],
        permissions=[
            grant("user:ana", "if", "/~", condition=condition),
            grant("user:ana", "unless", "/~"),
            grant("user:ana", "unless", "/~", effect="deny", condition=condition),
        ],
    )


def verdicts(org, **parts):
    asked = {"subject": {"type": "user", "id": "ana"}, "resource": {"type": "doc", "id": "1"}}
    each = [{"action": {"name": name}} for name in ("if", "unless")]
    reply = org.post("/access/v1/evaluations", asked | parts | {"evaluations": each})
    return [item["decision"] for item in reply["evaluations"]]


# A condition, a value of context.x that makes it true, and one with which it cannot be evaluated.
ERRORS = {
    "missing attribute": ("context.x.y == 1", {"y": 1}, {}),
    "missing under a negation": ("!(context.x.y == 2)", {"y": 1}, {}),
    "member of a scalar": ("context.x.y == 1", {"y": 1}, "y"),
    "wrong type": ("context.x < 5", 4.5, "4"),
    "null": ("context.x < 5", 4, None),
    "a string for a boolean": ("context.x", True, "true"),
    "a number for a boolean": ("context.x", True, 1),
    "a list for a boolean": ("context.x", True, [True]),
    "division by zero": ("1 / context.x == 1", 1, 0),
    "overflow": ("context.x + 1 > 0", 1, 2**63 - 1),
    "huge number": ("context.x != 5", 6, 2**64 + 6),
    "huge negative number": ("context.x < 5", 4, -(2**70)),
    "huge number in a list": ("!(5 in context.x)", [6], [2**70]),
    "huge double": ("int(context.x) > 0", 1.0, 1e300),
    "too many turns": ("context.x.all(n, n == 0)", [0] * 9000, [0] * 11_000),
    "too many turns, or true": ("context.x.all(n, true) || true", [0], [0] * 11_000),
    "too much to copy": ("context.x.all(a, a + a + a + a != '')", ["a"], ["a" * 1_000_000]),
    "not a time": ("timestamp(context.x) < now", "2020-01-01T00:00:00Z", "yesterday"),
    "not a time zone": ("now.getHours(context.x) >= 0", "+01:00", "Nowhere/Town"),
    "a zone of the host": ("now.getHours(context.x) >= 0", "US/Central", "localtime"),
    "not an address": ("inCidr(context.x, '10.0.0.0/8')", "::ffff:10.0.0.1", "10.0.0.1:80"),
    "optional field of a scalar": ("context.?x['y'].hasValue()", {"y": 1}, "y"),
    "NUL in a value": ("context.x == 'admin'", "admin", "admin\0x"),
    "NUL in a list": ("'admin' in context.x", ["admin", "\\u0000"], ["admin\0x"]),
    "NUL in a key": ("'admin' in context.x", {"admin": 1}, {"admin\0x": 1}),
    "NUL in the key that is read": ("context.x.admin", {"admin": True}, {"admin\0x": True}),
}


@pytest.mark.parametrize(("condition", "good", "bad"), ERRORS.values(), ids=ERRORS)
def test_in_error_an_allow_does_not_apply_and_a_deny_does(org, condition, good, bad):
    under(org, condition)
    assert verdicts(org, context={"x": good}) == [True, False]
    assert verdicts(org, context={"x": bad}) == [False, False]


def test_a_false_condition_lifts_a_deny(org):
    under(org, "has(context.x) && context.x == 1")
    assert verdicts(org) == verdicts(org, context={"x": "1"}) == [False, True]


def test_what_a_condition_does_not_read_costs_it_nothing(org):
    under(org, "context.groups.exists(g, g == context.wanted)")
    groups = [f"group-{n}@example.com" for n in range(2000)]
    context = {"groups": groups, "wanted": groups[-1], "other": "x" * 5_000_000}
    assert verdicts(org, context=context) == [True, False]


def test_a_batch_check_refuses_a_nul_and_a_number_past_a_double(org):
    check = '{"checks": [{"userId": "a", "action": "b", "resourceId": "/", "context": {"x": %s}}]}'
    for value in ('"a\\u0000"', "1e999", "NaN"):
        assert org.http.post(f"{org.base}/check", content=check % value).status_code == 400


def test_a_condition_sees_the_whole_question(org):
    seen = {
        "subject": {"id": "ana", "orgId": org.id, "properties": {"a": "stored", "b": "sent"}},
        "resource": {
            "id": "/doc/1",
            "owner": {"roleId": "team"},
            "tags": ["hot"],
            "properties": {"a": "stored", "b": "sent"},
        },
        "action": {"name": "if", "properties": {}},
        "context": {"n": [1]},
    }
    stored = {"a": {"value": "stored", "hidden": True}, "b": "stored"}
    org.load(
        roles=["team"],
        users=[{"id": "ana", "properties": stored}],
        resources=[seen["resource"] | {"properties": stored}],
    )
    under(org, " && ".join(f"{name} == {value}" for name, value in seen.items()))
    sent = {"properties": {"b": "sent"}}
    subject, resource = {"type": "user", "id": "ana"} | sent, {"type": "doc", "id": "1"} | sent
    assert verdicts(org, subject=subject, resource=resource, context={"n": [1]})[0]
    assert not verdicts(org, subject=subject, context={"n": [1]})[0]


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        ("true &&\n  )", "line 2, column 3"),
        ("user.id == 'a'", "line 1, column 5"),
        ("", "line 1"),
        ("1 + 1", "boolean"),
        ("true" + " " * 2045, "2,048"),
        ("true\0 && false", "NUL"),
        ("(" * 900 + "true" + ")" * 900, "recursion"),
        ("context.a.matches(context.b)", "written out"),
        ("[1].all(a, [1].all(b, [1].all(c, [1].all(d, true))))", "3 deep"),
        ("['ab']" + ".map((s), s + s)" * 28 + " == []", "cost"),
        ("google.protobuf.BoolValue{value: true}", "message"),
    ],
    ids=lambda text: repr(text[:24]),
)
def test_a_wrong_condition_is_400_with_the_cause_and_writes_nothing(org, condition, cause):
    put = {
        "users": [{"id": "ana"}],
        "permissions": [grant("user:ana", "read", "/~", condition=condition)],
    }
    message = org.refusal(400, "POST", "/batch", {"put": put})["message"]
    assert cause in message
    assert "permissions[0]" in message
    assert org.get("/users") == []
