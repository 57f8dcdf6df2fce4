"""Who is calling. Keys are in memory, and as fresh as grants are."""

from datetime import datetime
from typing import Final

from msgspec import Struct

from grantree.model.errors import Unauthenticated
from grantree.model.names import Id
from grantree.model.rows import Scope, ServiceKey
from grantree.model.secrets import digest_of, key_id_of, opens
from grantree.model.times import expired, now
from grantree.replica.replica import Replica

# The routes that a key of each scope opens.
SCOPES: Final[dict[Scope | None, set[Scope]]] = {
    None: set(),
    "check": {"check"},
    "read": {"check", "read"},
    "admin": {"check", "read", "admin"},
}
MAX_VERIFIED: Final = 4096


class Caller(Struct, frozen=True, gc=False):
    name: str | None
    scope: Scope | None
    org_id: Id | None = None
    expires_at: datetime | None = None
    key_id: Id | None = None


UNAUTHENTICATED: Final = Caller(None, None)
ANYONE: Final = Caller(None, "admin")  # where the service asks for no key
_ADMIN: Final = Caller("admin", "admin")


class Keys:
    def __init__(self, admin_key: str, replica: Replica) -> None:
        self.are_needed = bool(admin_key)
        self._admin_digest = digest_of(admin_key)
        self._replica = replica
        # Headers whose digest has matched, each with its key. A lookup's time tells nothing of
        # them: Python's hash has a secret seed, and bytes are compared only once it is equal.
        self._verified: dict[bytes, tuple[Caller, tuple[Id, ServiceKey] | None]] = {}

    def caller(self, authorization: bytes) -> Caller:
        if known := self._verified.get(authorization):
            caller, stored = known
            if self._replica.keys.get(caller.key_id) is stored:  # type: ignore[arg-type]
                return self.confirm(caller) if caller.expires_at else caller
        secret = secret_in(authorization)
        if stored := self._replica.keys.get(key_id_of(secret)):
            org_id, key = stored
            caller = Caller(key.name, key.scope, org_id or None, key.expires_at, key.id)
        else:
            caller = _ADMIN
        if not opens(secret, stored[1].digest if stored else self._admin_digest):
            raise _invalid_key()
        if len(self._verified) == MAX_VERIFIED:
            self._verified.clear()
        if len(authorization) <= 256:
            self._verified[authorization] = caller, stored
        return self.confirm(caller)

    def confirm(self, caller: Caller) -> Caller:
        """Needs no secret, since a stored key never changes: it only expires or is revoked."""
        key_id, ends = caller.key_id, caller.expires_at
        if (key_id and key_id not in self._replica.keys) or (ends and expired(ends, now())):
            raise _invalid_key()
        return caller


def secret_in(authorization: bytes) -> str:
    scheme, _, secret = authorization.decode(errors="replace").partition(" ")
    if scheme.lower() != "bearer" or not secret:
        raise Unauthenticated("key_required", "send a key, as `Authorization: Bearer KEY`")
    return secret.strip()


def _invalid_key() -> Unauthenticated:
    return Unauthenticated("invalid_key", "the key is unknown, revoked or expired")
