"""Users' restricted keys."""

from litestar import Controller, delete, get, post
from litestar.params import JSONBody

from grantree.api.admin.dependencies import Ids, OneId, Page, Writer, ids_in_url
from grantree.api.admin.reader import page_of
from grantree.api.context import Context
from grantree.api.guards import require_self
from grantree.api.urls import USER
from grantree.formats.entries import Entries
from grantree.model import principals
from grantree.model.documents import NewUserKey, UserKeyEntry
from grantree.model.errors import NotFound, quoted
from grantree.model.names import Id
from grantree.model.principals import id_of
from grantree.model.replies import Data, UserKeyRecord
from grantree.model.rows import UserKey
from grantree.model.secrets import USER_KEY, new_secret
from grantree.model.times import now, stamp, stamp_expiry
from grantree.store.reads import Listing


def _record(org_id: Id, row: UserKey, secret: str | None = None) -> UserKeyRecord:
    return UserKeyRecord(
        id=row.id,
        name=row.name,
        user_id=id_of(row.owner),
        permissions=row.permissions,
        params=row.params,
        created_at=stamp(row.created_at),
        org_id=org_id,
        expires_at=stamp_expiry(row.expires_at),
        secret=secret,
    )


class UserKeyController(Controller):
    path, tags, dependencies = USER + "/keys", ("user keys",), ids_in_url("key_id", "keyId")

    @post(status_code=200, acting=True)
    async def create_user_key(
        self, user_id: OneId, data: JSONBody[NewUserKey], writer: Writer
    ) -> Data[UserKeyRecord]:
        """Make a key that checks can name in place of its user. Its secret is shown once."""
        id, secret, digest = new_secret(USER_KEY)
        entry = UserKeyEntry(
            id, user_id, data.name, digest, data.permissions, data.params, data.expires_at
        )
        row = await writer.put(UserKey, Entries.user_key, entry)
        return Data(_record(writer.org_id, row, secret))

    @get(["/", "/{keyId:str}"], scope="read", acting=True)
    async def list_user_keys(
        self, org_ids: Ids, user_ids: Ids, key_ids: Ids, paging: Page
    ) -> Data[list[UserKeyRecord]]:
        """List a user's keys, without their secrets."""
        require_self(paging.context, user_ids)
        listing = Listing(UserKey, org_ids).of_kind("owner", principals.USER, user_ids)
        found = await page_of(paging, listing.among("id", key_ids))
        return Data([_record(*each) for each in found])

    @delete("/{keyId:str}", status_code=200, acting=True)
    async def delete_user_key(
        self, context: Context, user_id: OneId, key_id: OneId, writer: Writer
    ) -> Data[bool]:
        """Delete a user's key."""
        require_self(context, [user_id])
        view, owner = await context.when_ready(context.view), principals.user(user_id)
        key, _ = view.index.user_keys.get(key_id, (None, None))
        if key and key.owner != owner:
            raise NotFound("key_not_found", f"key {quoted(key_id)} does not exist")
        await writer.remove_row(UserKey(key_id, owner, "", "", {}, [], None, now()))
        return Data(True)
