"""Roles, the roles that they include, and their policies."""

from typing import cast

from litestar import Controller, delete, get, post, put
from litestar.params import JSONBody

from grantree.api.admin.dependencies import Ids, OneId, Page, Reader, Writer, ids_in_url
from grantree.api.admin.reader import page_of
from grantree.api.admin.writer import add
from grantree.api.context import Context
from grantree.api.urls import ORG
from grantree.engine.delegation import require_role_manager
from grantree.engine.rights import require
from grantree.formats.entries import Entries
from grantree.model.documents import AssignmentEntry, InclusionEntry, PolicyEntry, RoleEntry
from grantree.model.errors import NotFound, quoted
from grantree.model.names import Id
from grantree.model.principals import id_of, role
from grantree.model.replies import Data, InclusionRecord, PolicyRecord, RoleRecord
from grantree.model.rows import Membership, Role, RolePolicy
from grantree.model.times import stamp
from grantree.store.reads import Listing

_ONE = "/{roleId:str}"


def _policy_record(org_id: Id, row: RolePolicy) -> PolicyRecord:
    return PolicyRecord(id_of(row.role), row.permissions, row.params, stamp(row.created_at), org_id)


class RoleController(Controller):
    path, tags = ORG + "/roles", ("roles",)
    dependencies = ids_in_url("included_id", "includedRoleId")

    @post(status_code=200, acting_if_strict=True)
    async def create_role(
        self, context: Context, data: JSONBody[RoleEntry], writer: Writer
    ) -> Data[RoleRecord]:
        """Create a role. An acting user becomes its admin."""
        if not (rights := await context.acting_rights()):
            return Data(await writer.record(await writer.put(Role, Entries.role, data, "absent")))
        require_role_manager(rights)
        require(not (data.role_ids or data.properties), rights, "give a role roleIds or properties")
        entries, user_id = writer.entries(), rights.subject.user_id
        entries.batch.expected.append((row := add(entries, Entries.role, data), "absent"))
        add(entries, Entries.assignment, AssignmentEntry(user_id, data.id, admin=True))
        await writer.commit(entries.batch)
        return Data(await writer.record(cast(Role, row)))

    @get(["/", _ONE], scope="read", acting_if_strict=True)
    async def list_roles(
        self, context: Context, org_ids: Ids, role_ids: Ids, reader: Reader
    ) -> Data[list[RoleRecord]]:
        """List roles."""
        if rights := await context.acting_rights():
            require_role_manager(rights)
            require(not reader.filters, rights, "filter roles by their properties")
        return Data(await reader.page(Listing(Role, org_ids).among("id", role_ids)))

    @put(_ONE)
    async def update_role(
        self, role_id: OneId, data: JSONBody[RoleEntry], writer: Writer
    ) -> Data[RoleRecord]:
        """Change a role."""
        row = await writer.put(Role, Entries.role, data, "present", id=role_id)
        return Data(await writer.record(row))

    @delete(_ONE, status_code=200)
    async def delete_role(self, role_id: OneId, writer: Writer) -> Data[bool]:
        """Delete a role, with its grants, properties and assignments."""
        await writer.remove(Entries.role, RoleEntry(id=role_id))
        return Data(True)

    @get(_ONE + "/roles", scope="read")
    async def list_included_roles(
        self, org_ids: Ids, role_ids: Ids, reader: Reader
    ) -> Data[list[RoleRecord]]:
        """List the roles that a role includes directly."""
        roles = None if role_ids is None else list(map(role, role_ids))
        return Data(await reader.page(Listing(Role, org_ids).only("is_included_by", roles)))

    @post(_ONE + "/roles", status_code=200)
    async def include_role(
        self, role_id: OneId, data: JSONBody[InclusionEntry], writer: Writer
    ) -> Data[InclusionRecord]:
        """Give a role's members all that another role has."""
        row = await writer.put(Membership, Entries.inclusion, data, included_by=role_id)
        return Data(InclusionRecord(id_of(row.role), id_of(row.member), writer.org_id))

    @delete(_ONE + "/roles/{includedRoleId:str}", status_code=200)
    async def exclude_role(self, role_id: OneId, included_id: OneId, writer: Writer) -> Data[bool]:
        """Stop including a role."""
        await writer.remove(Entries.inclusion, InclusionEntry(included_id, role_id))
        return Data(True)

    @put(_ONE + "/policy", acting_if_strict=True)
    async def set_policy(
        self, role_id: OneId, data: JSONBody[PolicyEntry], writer: Writer
    ) -> Data[PolicyRecord]:
        """Give a role's members what a permissions document says, on every path."""
        row = await writer.put(RolePolicy, Entries.policy, data, role_id=role_id)
        return Data(_policy_record(writer.org_id, row))

    @get(_ONE + "/policy", scope="read", acting_if_strict=True)
    async def get_policy(self, org_id: OneId, role_id: OneId, paging: Page) -> Data[PolicyRecord]:
        """A role's permissions document."""
        if rights := await paging.context.acting_rights():
            require_role_manager(rights, role(role_id))
        listing = Listing(RolePolicy, [org_id]).among("role", [role(role_id)])
        for found in await page_of(paging, listing):
            return Data(_policy_record(*found))
        raise NotFound("policy_not_found", f"role {quoted(role_id)} has no policy")

    @delete(_ONE + "/policy", status_code=200, acting_if_strict=True)
    async def delete_policy(self, role_id: OneId, writer: Writer) -> Data[bool]:
        """Delete a role's permissions document."""
        await writer.remove(Entries.policy, PolicyEntry(role_id, {"api": {}}))
        return Data(True)
