"""Each mistake, and the sound writes near it, as a request, as a batch and as a sheet's row."""

from typing import NamedTuple

from tests.harness.orgs import Org, grant

PAST, FUTURE = "2001-01-01T00:00:00Z", "2999-01-01T00:00:00Z"


def prepared(http, strict=False):
    org = Org(http).create(strict=strict)
    org.post(
        "/batch",
        {
            "put": {
                "roles": [
                    *({"id": id} for id in ("support", "billing", "barred", "temps", "idle")),
                    {"id": "staff"},
                    {"id": "guests", "roleIds": ["barred"]},
                ],
                "users": [{"id": "bob", "roleIds": ["staff", "guests"]}, {"id": "émile"}],
                "assignments": [{"userId": "bob", "roleId": "temps", "expiresAt": FUTURE}],
                "resources": [
                    *(
                        {"id": id}
                        for id in ("/docs/pay", "/docs/open", "/docs/*", "/v1/jobs:cancel")
                    ),
                    {"id": "/docs/held", "tags": ["hold"]},
                ],
                "actions": [
                    {"name": "edit", "implies": ["write"]},
                    {"name": "manage", "implies": ["share"]},
                    {"name": "all", "implies": ["manage"]},
                    {"name": "view", "implies": ["read"]},
                ],
                "permissions": [
                    grant("role:staff", "read", "/docs/~"),
                    grant("role:staff", "read", "/docs/open"),
                    grant("role:staff", "read", "/docs/pay", effect="deny"),
                    grant("role:barred", "edit", "/hr/~", effect="deny"),
                    grant("user:bob", "all", "/hr/~", effect="deny"),
                    grant("user:bob", "read", "/tmp/~", expiresAt=FUTURE),
                    grant("user:bob", "read", "/eu/~", condition="context.region == 'eu'"),
                    grant(
                        "user:bob",
                        "write",
                        "/~",
                        effect="deny",
                        condition="'hold' in resource.tags",
                    ),
                ],
            }
        },
        strict="true",
    )
    return org


class Case(NamedTuple):
    code: str | None
    side: str
    section: str
    entry: dict

    def __str__(self):
        return f"{self.code}-{'-'.join(map(str, self.entry.values()))}"

    def as_request(self):
        entry = self.entry
        if self.side == "remove":
            name = entry.get("id") or entry["name"]
            return "DELETE", f"/{self.section}/{name.removeprefix('/')}", None
        if self.section == "actions":
            return "PUT", f"/actions/{entry['name']}", entry
        if self.section in ("permissions", "assignments"):
            end = "roles" if self.section == "assignments" else "permissions"
            return "POST", f"/users/{entry['userId']}/{end}", entry
        return "POST", f"/{self.section}", entry

    def as_batch(self):
        return "POST", "/batch", {self.side: {self.section: [self.entry]}}

    def as_row(self):
        """Under `user,role,action,resource,effect,expires,condition`; None if no sheet says it."""
        entry = self.entry
        if self.side == "remove" or self.section == "actions":
            return None
        if self.section in ("users", "roles"):
            entry = {"userId": "bob", "roleId": "staff", self.section[:-1] + "Id": entry["id"]}
        fields = "userId", "roleId", "action", "resourceId", "effect", "expiresAt", "condition"
        return ",".join(f'"{entry.get(each, "")}"' for each in fields)


def granting(code, action, path, **more):
    return Case(code, "put", "permissions", grant("user:bob", action, path, **more))


def assigning(code, role, **more):
    return Case(code, "put", "assignments", {"userId": "bob", "roleId": role, **more})


CASES = [
    granting("foreign_wildcard", "*", "/docs/pay/~", effect="deny"),
    granting("foreign_wildcard", "s3:Get*", "/docs/~", effect="deny"),
    granting("foreign_wildcard", "read", "/docs/*", effect="deny"),
    granting("foreign_wildcard", "read", "/docs/**/~", effect="deny"),
    granting("foreign_wildcard", "read", "/docs/:id/~", effect="deny"),
    granting("foreign_wildcard", "read", "/docs/{id}/~", effect="deny"),
    granting(None, "read", "/v1/jobs:cancel"),
    granting(None, "read", "/{3F2504E0-4F89-11D3-9A0C-0305E82C3301}/~"),
    granting("several_names", "read;write", "/docs/~", effect="deny"),
    granting("several_names", "read|write", "/docs/~", effect="deny"),
    granting("several_names", "read write", "/docs/~", effect="deny"),
    Case("several_names", "put", "roles", {"id": "support; billing"}),
    Case("several_names", "put", "roles", {"id": "support | billing"}),
    Case("several_names", "put", "actions", {"name": "new", "implies": ["read write"]}),
    granting(None, "replace disks", "/vms/~"),
    granting(None, "read mail", "/vms/~"),
    Case(None, "put", "roles", {"id": "auth0|42"}),
    Case(None, "put", "users", {"id": "auth0|42"}),
    Case("case_clash", "put", "users", {"id": "Bob"}),
    Case("case_clash", "put", "users", {"id": "ÉMILE"}),
    Case("case_clash", "put", "roles", {"id": "Staff"}),
    granting("case_clash", "Read", "/docs/~", effect="deny"),
    Case(None, "put", "users", {"id": "Bobby"}),
    Case(None, "put", "users", {"id": "Staff"}),
    Case("lifts_deny", "remove", "resources", {"id": "/docs/pay"}),
    Case("lifts_deny", "remove", "resources", {"id": "/docs/held"}),
    Case("lifts_deny", "remove", "roles", {"id": "barred"}),
    Case("lifts_deny", "remove", "roles", {"id": "guests"}),
    Case("lifts_deny", "remove", "actions", {"name": "edit"}),
    Case("lifts_deny", "remove", "actions", {"name": "manage"}),
    Case(None, "remove", "resources", {"id": "/docs/open"}),
    Case(None, "remove", "roles", {"id": "idle"}),
    Case(None, "remove", "actions", {"name": "view"}),
    Case(None, "remove", "users", {"id": "bob"}),
    assigning("replaces_limit", "temps"),
    granting("replaces_limit", "read", "/tmp/~"),
    granting("replaces_limit", "read", "/eu/~"),
    granting("replaces_limit", "read", "/eu/~", condition="context.region == 'us'"),
    assigning(None, "temps", expiresAt="2998-01-01T00:00:00Z"),
    granting(None, "read", "/eu/~", condition="context.region == 'eu'", expiresAt=FUTURE),
    assigning("already_expired", "idle", expiresAt=PAST),
    granting("already_expired", "read", "/old/~", effect="deny", expiresAt=PAST),
    *(
        granting(code, "read", "/c/~", condition=condition)
        for code, condition in [
            ("untyped_attribute", "subject.properties.level >= resource.properties.min"),
            ("untyped_attribute", "context.a / context.b <= 0.5"),
            (None, "double(context.a) / double(context.b) <= 0.5"),
            ("failing_condition", "now < timestamp('2099-01-01')"),
            ("failing_condition", "now - duration('30d') < timestamp(context.at)"),
            ("failing_condition", "now.getHours('Europe/Pariss') < 18"),
            ("failing_condition", "resource.id.matches('[')"),
            ("failing_condition", "subject.propertes.team == 'red'"),
            (None, "now.getHours('US/Central') < 18 && inCidr(context.ip, '10.0.0.0/8')"),
        ]
    ),
]


def codes(reply):
    return [line.partition(":")[0] for line in reply.headers.get_list("Grantree-Warning")]
