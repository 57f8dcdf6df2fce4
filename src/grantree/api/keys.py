"""Who is calling. Keys are in memory, and as fresh as grants are."""

from datetime import datetime
from typing import Final

from msgspec import Struct

from grantree.model.errors import Unauthenticated
from grantree.model.names import Id
from grantree.model.rows import Scope
from grantree.model.secrets import digest_of, key_id_of, opens
from grantree.model.times import expired, now
from grantree.replica.replica import Replica

SCOPES: Final[dict[Scope, int]] = {"check": 1, "read": 2, "admin": 3}


class Caller(Struct, frozen=True, gc=False):
    name: str | None
    scope: Scope = "admin"
    org_id: Id | None = None
    expires_at: datetime | None = None
    key_id: Id | None = None


ANYONE: Final = Caller(None)
_ADMIN: Final = Caller("admin")


class Keys:
    def __init__(self, admin_key: str | None, replica: Replica) -> None:
        self._admin_digest = admin_key and digest_of(admin_key)
        self._replica = replica

    def confirm(self, caller: Caller) -> Caller:
        """Needs no secret, since a stored key never changes: it only expires or is revoked."""
        key_id, ends = caller.key_id, caller.expires_at
        if (key_id and key_id not in self._replica.keys) or (ends and expired(ends, now())):
            raise _invalid_key()
        return caller

    def secret_in(self, authorization: bytes | None) -> str | None:
        """The bearer's secret; None if the service asks for none."""
        if not self._admin_digest:
            return None
        scheme, _, secret = (authorization or b"").decode(errors="replace").partition(" ")
        if scheme.lower() != "bearer" or not secret:
            raise Unauthenticated("key_required", "send a key, as `Authorization: Bearer KEY`")
        return secret.strip()

    def caller(self, secret: str | None) -> Caller:
        if secret is None or not self._admin_digest:
            return ANYONE
        if found := self._replica.keys.get(key_id_of(secret)):
            org_id, key = found
            if opens(secret, key.digest):
                caller = Caller(key.name, key.scope, org_id or None, key.expires_at, key.id)
                return self.confirm(caller)
        elif opens(secret, self._admin_digest):
            return _ADMIN
        raise _invalid_key()


def _invalid_key() -> Unauthenticated:
    return Unauthenticated("invalid_key", "the key is unknown, revoked or expired")
