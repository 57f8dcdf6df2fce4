"""Users, and the roles that they are assigned."""

from typing import Annotated

from litestar import Controller, delete, get, post, put
from litestar.params import JSONBody

from grantree.api import views
from grantree.api.admin.dependencies import Ids, OneId, Page, Reader, Writer
from grantree.api.admin.reader import page_of
from grantree.api.context import Context
from grantree.api.guards import require_self
from grantree.api.parameters import Search, query
from grantree.api.urls import ORG, ROLE, USER
from grantree.engine.rights import require
from grantree.formats.entries import Entries
from grantree.model import principals
from grantree.model.documents import AssignmentEntry, UserEntry
from grantree.model.names import Id, free_text
from grantree.model.principals import id_of
from grantree.model.replies import AssignmentRecord, Data, UserRecord
from grantree.model.rows import Membership, User
from grantree.model.times import expired, now
from grantree.store.reads import Listing, snapshot

Provider = Annotated[str | None, query("identityProvider", "Only users with this value.")]
TheirId = Annotated[str | None, query("identityProviderUserId", "Only users with this value.")]


class UserController(Controller):
    tags = ("users",)

    @post(ORG + "/users", status_code=200)
    async def create_user(self, data: JSONBody[UserEntry], writer: Writer) -> Data[UserRecord]:
        """Create a user."""
        return Data(await writer.record(await writer.put(User, Entries.user, data, "absent")))

    @get([ORG + "/users", USER], scope="read")
    async def list_users(
        self,
        org_ids: Ids,
        user_ids: Ids,
        reader: Reader,
        provider: Provider = None,
        their_id: TheirId = None,
    ) -> Data[list[UserRecord]]:
        """List users."""
        listing = Listing(User, org_ids).among("id", user_ids)
        if provider is not None:
            listing.among("identity_provider", [free_text(provider, "identityProvider")])
        if their_id is not None:
            listing.among(
                "identity_provider_user_id", [free_text(their_id, "identityProviderUserId")]
            )
        return Data(await reader.page(listing))

    @put(USER)
    async def update_user(
        self, user_id: OneId, data: JSONBody[UserEntry], writer: Writer
    ) -> Data[UserRecord]:
        """Change a user."""
        row = await writer.put(User, Entries.user, data, "present", id=user_id)
        return Data(await writer.record(row))

    @delete(USER, status_code=200)
    async def delete_user(self, user_id: OneId, writer: Writer) -> Data[bool]:
        """Delete a user, with their grants, properties, assignments, keys and ACLs."""
        await writer.remove(Entries.user, UserEntry(id=user_id))
        return Data(True)

    @get(USER + "/roles", scope="read", acting=True)
    async def list_assignments(
        self, org_ids: Ids, user_ids: Ids, paging: Page
    ) -> Data[list[AssignmentRecord]]:
        """List a user's assignments, the expired ones too."""
        require_self(paging.context, user_ids)
        listing = Listing(Membership, org_ids).of_kind("member", principals.USER, user_ids)
        return Data([views.assignment(*each) for each in await page_of(paging, listing)])

    @post(USER + "/roles", status_code=200, acting=True)
    async def assign_role(
        self, user_id: OneId, data: JSONBody[AssignmentEntry], writer: Writer
    ) -> Data[AssignmentRecord]:
        """Assign a role. Assigning it again replaces the expiry and the admin mark."""
        row = await writer.put(Membership, Entries.assignment, data, user_id=user_id)
        return Data(views.assignment(writer.org_id, row))

    @delete(USER + "/roles/{roleId:str}", status_code=200, acting=True)
    async def unassign_role(self, user_id: OneId, role_id: OneId, writer: Writer) -> Data[bool]:
        """Take a role from a user."""
        await writer.remove(Entries.assignment, AssignmentEntry(user_id=user_id, role_id=role_id))
        return Data(True)

    @get(ROLE + "/assignments", scope="read")
    async def list_role_assignments(
        self, org_ids: Ids, role_ids: Ids, paging: Page, search: Search = ""
    ) -> Data[list[AssignmentRecord]]:
        """List a role's assignments with their expiry, the expired ones too."""
        listing = Listing(Membership, org_ids).of_kind("member", principals.USER, None)
        listing.of_kind("role", principals.ROLE, role_ids)
        if search:
            listing.only("member_contains", free_text(search, "search"))
        return Data([views.assignment(*each) for each in await page_of(paging, listing)])

    @get(ROLE + "/users", scope="read", acting=True)
    async def list_members(
        self, context: Context, org_ids: Ids, role_ids: Ids, reader: Reader
    ) -> Data[list[UserRecord]]:
        """List a role's direct members."""
        roles = None if role_ids is None else list(map(principals.role, role_ids))
        if rights := await context.acting_rights():
            require(
                roles and all(map(rights.administers, roles)), rights, "see this role's members"
            )
            require(not reader.filters, rights, "filter members by their properties")
        listing = Listing(User, org_ids).only("is_member_of", roles, at := now())
        members: list[UserRecord] = await reader.page(listing)
        admins = Listing(Membership, org_ids).where("admin").among("role", roles)
        async with snapshot(context.service.database) as source:
            found = await admins.among(
                "member", [principals.user(Id(m.id)) for m in members]
            ).fetch(source.connection)
        marked = {(org, id_of(row.member)) for org, row in found if not expired(row.expires_at, at)}
        for member in members:
            member.admin = (member.org_id, member.id) in marked
        # A role's admin sees who is in it, and not their other roles or their properties.
        for member in members if rights else ():
            member.role_ids = [id for id in member.role_ids if id in (role_ids or ())]
            member.properties = {}
            member.data = member.identity_provider = member.identity_provider_user_id = ""
        return Data(members)
