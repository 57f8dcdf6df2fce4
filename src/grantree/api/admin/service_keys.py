"""Keys to this service's own API."""

import logging

from litestar import Controller, delete, get, post
from litestar.params import JSONBody

from grantree.api.admin.dependencies import Ids, OneId, Page, Writer, ids_in_url
from grantree.api.admin.reader import page_of
from grantree.api.context import Context, RequestContext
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


class ServiceKeyController(Controller):
    path, tags, dependencies = "/keys", ("service keys",), ids_in_url("key_id", "keyId")

    @post(status_code=200, org_keys=True)
    async def create_key(
        self, context: Context, data: JSONBody[NewServiceKey], writer: Writer
    ) -> Data[ServiceKeyRecord]:
        """Make a key, no wider and no longer-lived than the caller's. Its secret is shown once."""
        caller, expires_at = context.caller, parse_expiry(data.expires_at)
        org_id = NO_ORG if data.org_id is None else writer.parser.id(data.org_id, "orgId")
        if not data.name:
            raise Invalid("invalid_body", "name is empty; the audit trail shows it")
        if caller.org_id and org_id != caller.org_id:
            raise Forbidden(
                "outside_org", f"orgId must be {quoted(caller.org_id)}, like this key's"
            )
        if caller.expires_at and not expired(expires_at, caller.expires_at):
            raise Forbidden(
                "key_outlives",
                f"expiresAt must be no later than this key's, {stamp(caller.expires_at)}",
            )
        id, secret, digest = new_secret(SERVICE_KEY)
        name, batch = free_text(data.name, "name", 256), Batch(org_id)
        row = ServiceKey(id, name, data.scope, digest, expires_at, now())
        batch.put(Put(row, frozenset()))
        await writer.commit(batch)
        _note(context, "a key was made", id, scope=data.scope, orgId=org_id or None)
        return Data(_record(org_id, row, secret))

    @get(org_keys=True)
    async def list_keys(self, org_ids: Ids, paging: Page) -> Data[list[ServiceKeyRecord]]:
        """List keys, without their secrets."""
        found = await page_of(paging, Listing(ServiceKey, org_ids))
        return Data([_record(*each) for each in found])

    @delete("/{keyId:str}", status_code=200, org_keys=True)
    async def revoke_key(self, context: Context, key_id: OneId, writer: Writer) -> Data[bool]:
        """Revoke a key, as promptly as a grant."""
        blank = ServiceKey(key_id, "", "check", "", None, now())
        org_id, _ = context.service.replica.keys.get(key_id, (NO_ORG, blank))
        # An org's key looks in its own org alone, so another's key is simply not there.
        writer.org_id = context.caller.org_id or org_id
        await writer.remove_row(blank)
        _note(context, "a key was revoked", key_id)
        return Data(True)


def _note(context: RequestContext, message: str, id: Id, **more: str | None) -> None:
    """A key without an org is in no org's audit trail, so the log must show who made it."""
    caller = context.caller
    by = {"requestId": context.request_id, "key": caller.name, "keyId": caller.key_id}
    log.warning(message, extra={"fields": {**by, "subjectKeyId": id, **more}})
