"""The names in requests: so few that they keep meeting, and as awkward as real ones."""

from hashlib import sha256

HASH = sha256(b"report").hexdigest()

# Each org with its parent, parents first.
ORGS = {"acme": None, "acme eu": "acme", "café.example": "acme eu", "v1": None}
USERS = ["ana", "a+b@x.com", "Zoë K", "null", "check", "100%"]
# A role includes only later ones, and an action set implies only later ones, so there is no cycle.
ROLES = ["ana", "équipe", "on call", "v1", "cn=ops"]
ACTIONS = ["admin", "power", "create", "check", "read", "s3:Get Object"]
TYPES = ["vm", "null"]
TAGS = ["hot", "env=prod", "été"]
PROPERTIES = ["team", "e-mail", "a.b"]
TEXTS = ["red", "blue", "", "null", "a+b@x.com", "50% = ½", 'two\n"lines"']
RESOURCES = [
    *["/a", "/a b", "/a-b", "/a/b", "/a0", "/a/b/c", "/a/.env", "/A"],
    *["/files", "/files/résumé.pdf", f"/files/{HASH}", "/files/100%", "/files/k=v/a+b@x.com"],
    *["/v1", "/v1/evaluation", "/null", "/check", "/a/notes~"],
]
UNREGISTERED = ["/", "/a/x/c", "/a/b/c/d", "/ab", "/files/%41", "/files/what?#"]
PATTERNS = ["/~", "/~", "/a/~", "/a/~", "/files/~", "/a/~/c", "/~/b", "/~/~", "/a b/~", "/~/b/~"]

# These sort after every id that a server generates, so lists have one order on both servers.
ACLS = ["lend", "null", "shared with Zoë"]
USER_KEYS = {id: f"gtu_{id}_{'z' * 64}" for id in ("key-for-scripts1", "key-for-scripts2")}

PAST, FUTURE = "2001-02-03T04:05:06Z", "2999-01-01T00:00:00Z"
EXPIRIES = [PAST, FUTURE, "2998-06-30T12:00:00.25+05:30"]
CONDITIONS = [
    "context.n > 2",
    "has(context.mfa) && context.mfa",
    "subject.properties.team == 'red'",
    "subject.properties.team == resource.properties.team",
    "'hot' in resource.tags",
    "resource.owner.userId == subject.id",
    "resource.id.startsWith('/a') && action.name != 'read'",
    "subject.orgId == 'acme'",
    "has(action.properties.soft)",
    f"now < timestamp('{FUTURE}')",
]
CONTEXTS = [{}, {"n": 1}, {"n": 7, "mfa": True}, {"n": "7", "mfa": "true"}, {"n": 2.5, "x": [{}]}]
CONSTRAINTS = [{"eq": 7}, {"ne": 7}, {"lt": 3}, {"in": [1, 7]}, {"gte": "$1", "lte": "$2"}]
