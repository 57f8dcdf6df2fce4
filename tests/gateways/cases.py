"""The org, the paths and the tokens that are tried at the route and through each proxy."""

import base64
import json

from joserfc import jwt
from joserfc.jwk import OctKey

from tests.gateways.programs import new_key
from tests.harness.orgs import grant

ORG = {
    "roles": ["public", "staff", "%2Fteams%2Fops", "banned"],
    "users": [{"id": "ana", "roleIds": ["staff"]}, "ben", {"id": "cy", "active": False}],
    "permissions": [
        grant("role:public", "read", "/shop/public/~"),
        grant("role:staff", "read", "/shop/~"),
        grant("role:staff", "create", "/shop/orders/~"),
        grant("role:staff", "read", "/shop/secret/~", effect="deny"),
        grant("role:staff", "read", "/shop/caf\xe9/~", effect="deny"),
        grant("role:%2Fteams%2Fops", "delete", "/shop/orders/~"),
        grant("role:banned", "~", "/~", effect="deny"),
    ],
}

# Staff may read each of these, if it is taken as it stands.
ODD_PATHS = [
    "/public/../secret/a", "/public/%2e%2e/secret/a", "/public/.%2E/secret/a", "/./secret/a",
    "/public/..", "/public/~", "/public/%7E/a", "//secret/a", "/public//a", "/public/a//",
    "/secret%2Fa", "/secret%2fa", "/secret\\a", "/secret%5Ca", "/secret;x/a", "/secret%3Bx/a",
    "/public/..;/secret/a", "/secret#/a", "/secret%23/a", "/secret%00/a", "/secret%0A/a",
    "/secret%7F/a", "/secret%C2%85/a", "/%2573ecret/a", "/public/%252e%252e/secret/a",
    "/public/%25u002e", "/public/%u002e", "/public/%", "/public/%zz", "/public/%C0%AE",
    "/public/%FF", "/secret%CD%BE/a", "/public" + "/a" * 64, "/public/" + "a" * 1024,
]  # fmt: skip


def _encoded(value):
    return base64.urlsafe_b64encode(json.dumps(value).encode()).decode().rstrip("=")


def bad_tokens(provider):
    """Each would be ana's, but for what its name says."""
    [key] = provider.keys
    head, payload, signature = provider.token("ana").split(".")
    claims = json.loads(base64.urlsafe_b64decode(payload + "=="))
    timeless = {name: value for name, value in claims.items() if name != "exp"}
    header = {"alg": "RS256", "kid": key.kid}
    public = OctKey.import_key(key.as_dict(private=False)["n"])
    return {
        "expired": provider.token("ana", exp=claims["iat"] - 1),
        "not valid yet": provider.token("ana", nbf=claims["exp"] - 1),
        "no exp": jwt.encode(header, timeless, key),
        "exp as text": jwt.encode(header, claims | {"exp": "9999999999"}, key),
        "another audience": provider.token("ana", aud=["shopping", "bank"]),
        "audience as part of a text": provider.token("ana", aud="workshop"),
        "another issuer": provider.token("ana", iss=provider.url + "/other"),
        "a foreign key": jwt.encode(header, claims, new_key()),
        "unsigned": f"{_encoded({'alg': 'none'})}.{payload}.",
        "no signature": f"{head}.{payload}.",
        "symmetric": jwt.encode(header | {"alg": "HS256"}, claims, public),
        "changed": f"{head}.{_encoded(claims | {'groups': ['staff']})}.{signature}",
        "header as a list": f"{_encoded(['alg'])}.{payload}.{signature}",
        "no JWT": "ana",
        "roles as text": provider.token("ana", groups="staff"),
        "roles with a number": provider.token("ana", groups=["staff", 1]),
        "roles as null": provider.token("ana", groups=None),
        "roles elsewhere": provider.token("ana", _claim_names={"groups": "a"}),
        "an empty user": provider.token("", groups=["staff"]),
        "the wildcard as user": provider.token("~", groups=["staff"]),
        "a list as user": provider.token(["ana"]),
    }
