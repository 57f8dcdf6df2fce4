"""Keys to this service's own API."""

import logging

from grantree.api.call import Call
from grantree.api.records import rows_listed
from grantree.api.routing import PAGED, route
from grantree.api.writing import commit, remove_one
from grantree.model.batch import Batch, Put
from grantree.model.documents import NewServiceKey
from grantree.model.errors import Forbidden, Invalid, quoted
from grantree.model.names import Id, free_text
from grantree.model.replies import Data, ServiceKeyRecord
from grantree.model.rows import NO_ORG, ServiceKey
from grantree.model.secrets import SERVICE_KEY, new_secret
from grantree.model.times import expired, now, parse_expiry, stamp, stamp_expiry
from grantree.store.reads import Listing

log = logging.getLogger("grantree.keys")


def _record(org_id: Id, row: ServiceKey, secret: str | None = None) -> ServiceKeyRecord:
    created_at, expires_at = stamp(row.created_at), stamp_expiry(row.expires_at)
    return ServiceKeyRecord(
        row.id, row.name, row.scope, created_at, org_id or None, expires_at, secret
    )


@route("POST", "/keys", org_keys=True)
async def create_key(call: Call, data: NewServiceKey) -> Data[ServiceKeyRecord]:
    """Make a key, no wider and no longer-lived than the caller's. Its secret is shown once."""
    caller, expires_at = call.caller, parse_expiry(data.expires_at)
    org_id = NO_ORG if data.org_id is None else call.parser.id(data.org_id, "orgId")
    if not data.name:
        raise Invalid("invalid_body", "name is empty; the audit trail shows it")
    if caller.org_id and org_id != caller.org_id:
        raise Forbidden("outside_org", f"orgId must be {quoted(caller.org_id)}, as this key's is")
    if caller.expires_at and not expired(expires_at, caller.expires_at):
        raise Forbidden(
            "key_outlives",
            f"expiresAt must be no later than this key's, {stamp(caller.expires_at)}",
        )
    id, secret, digest = new_secret(SERVICE_KEY)
    row = ServiceKey(id, free_text(data.name, "name", 256), data.scope, digest, expires_at, now())
    batch = Batch(org_id)
    batch.put(Put(row, frozenset()))
    await commit(call, batch)
    _note(call, "a key was made", id, scope=data.scope, orgId=org_id or None)
    return Data(_record(org_id, row, secret))


@route("GET", "/keys", query=PAGED, org_keys=True)
async def list_keys(call: Call) -> Data[list[ServiceKeyRecord]]:
    """List keys, without their secrets."""
    return Data(
        [_record(*each) for each in await rows_listed(call, Listing(ServiceKey, call.orgs))]
    )


@route("DELETE", "/keys/{keyId}", org_keys=True)
async def revoke_key(call: Call) -> Data[bool]:
    """Revoke a key, as promptly as a grant."""
    id = call.id("keyId")
    blank = ServiceKey(id, "", "check", "", None, now())
    org_id, _ = call.service.replica.keys.get(id, (NO_ORG, blank))
    # An org's key looks in its own org alone, so another's key is simply not there.
    await remove_one(call, blank, Batch(call.caller.org_id or org_id))
    _note(call, "a key was revoked", id)
    return Data(True)


def _note(call: Call, message: str, id: Id, **more: str | None) -> None:
    """A key without an org is in no org's audit trail, so the log must show who made it."""
    by = {"requestId": call.request_id, "key": call.caller.name, "keyId": call.caller.key_id}
    log.warning(message, extra={"fields": {**by, "subjectKeyId": id, **more}})
