"""One org's handle."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import Any, Literal, Self

from grantree.client._collection import LONG_WORK, counted, listing
from grantree.client._decisions import Decisions
from grantree.client._drivers import D, Writing, operation
from grantree.client._exchange import Operation, bad_reply
from grantree.client._grants import Grants
from grantree.client._ids import AnyId, optional_id
from grantree.client._names import path_text
from grantree.client._records import Actions, Resources, Roles, Time, Users
from grantree.client._sharing import Access, Acls, Policies, Quotas, ResourceTypes, UserKeys
from grantree.model.documents import Document
from grantree.model.replies import BatchRecord, ChangeRecord, TagRecord


class OrgHandle(Decisions[D], Grants[D], Writing[D]):
    def acting_as(self, user_id: AnyId, org_id: AnyId | None = None) -> Self:
        """The same org, with only this user's rights. `org_id` is for a user of an org below."""
        named = {"Grantree-Acting-User": self._names.name(user_id, "the acting user")}
        if org_id is not None:
            named["Grantree-Acting-Org"] = self._names.name(org_id, "the acting org")
        headers = {k: v for k, v in self._terms.headers.items() if not k.startswith("Grantree-Act")}
        terms = replace(self._terms, headers=headers | named)
        return type(self)(self._driver, terms, self._names, self._base)

    @operation
    def batch(
        self,
        *,
        put: Document | Mapping[str, Any] | None = None,
        remove: Document | Mapping[str, Any] | None = None,
        replace: bool = False,
        dry_run: bool = False,
        if_revision: int | None = None,
        safety_key: str | None = None,
        difference: bool = False,
    ) -> Operation[BatchRecord]:
        """Removes and then puts many records, all or nothing. A put makes the org if it is new."""
        body = {
            "put": put,
            "remove": remove,
            "replace": replace,
            "dryRun": dry_run,
            "ifRevision": if_revision,
        }
        query = {"safetyKey": safety_key, "difference": difference}
        url = self._base + "/batch"
        return Operation(
            "POST", url, BatchRecord, query, body, only_asks=dry_run, least_timeout=LONG_WORK
        )

    @operation
    def move(self, source: str, target: str, *, dry_run: bool = False) -> Operation[BatchRecord]:
        """Moves the resources, grants, properties and quotas at or below a path."""
        body = {"from": path_text(source), "to": path_text(target)}
        return counted("POST", self._base + "/move", dry_run, body)

    @operation
    def tags(self) -> Operation[list[TagRecord]]:
        """The tags that resources have, each with how many have it."""
        return listing(self._base + "/tags", TagRecord)

    @operation
    def export(self) -> Operation[dict[str, Any]]:
        """The whole org, from one snapshot, as a document that `batch` can put."""
        url, reply = self._base + "/export", dict[str, Any]
        return Operation("GET", url, reply, bare=True, least_timeout=LONG_WORK, finish=_an_export)

    @operation
    def changes(
        self,
        *,
        after: int | None = None,
        before: int | None = None,
        order: Literal["asc", "desc"] = "asc",
        limit: int | None = None,
        wait: float = 0,
        part: int | None = None,
        user_id: AnyId | None = None,
        role_id: AnyId | None = None,
        within: str | None = None,
        since: Time | None = None,
        until: Time | None = None,
    ) -> Operation[list[ChangeRecord]]:
        """One page of the audit trail. With none to give, it waits for so many seconds."""
        query = {
            "after": after,
            "before": before,
            "order": order,
            "limit": limit,
            "wait": wait,
            "part": part,
            "userId": optional_id(user_id, "userId"),
            "roleId": optional_id(role_id, "roleId"),
            "resourceId": within,
            "since": since.isoformat() if isinstance(since, datetime) else since,
            "until": until.isoformat() if isinstance(until, datetime) else until,
        }
        url, timeout = self._base + "/changes", self._terms.timeout + wait
        return Operation("GET", url, list[ChangeRecord], query, least_timeout=timeout)

    @cached_property
    def users(self) -> Users[D]:
        return Users(*self._parts)

    @cached_property
    def roles(self) -> Roles[D]:
        return Roles(*self._parts)

    @cached_property
    def resources(self) -> Resources[D]:
        return Resources(*self._parts)

    @cached_property
    def actions(self) -> Actions[D]:
        return Actions(*self._parts)

    @cached_property
    def access(self) -> Access[D]:
        return Access(*self._parts)

    @cached_property
    def acls(self) -> Acls[D]:
        return Acls(*self._parts)

    @cached_property
    def resource_types(self) -> ResourceTypes[D]:
        return ResourceTypes(*self._parts)

    @cached_property
    def quotas(self) -> Quotas[D]:
        return Quotas(*self._parts)

    @cached_property
    def user_keys(self) -> UserKeys[D]:
        return UserKeys(*self._parts)

    @cached_property
    def policies(self) -> Policies[D]:
        return Policies(*self._parts)


def _an_export(document: dict[str, Any]) -> dict[str, Any]:
    """Any other JSON object would pass for the backup of an empty org."""
    if not {"format", "org"} <= document.keys():
        raise bad_reply("it is no export")
    return document
