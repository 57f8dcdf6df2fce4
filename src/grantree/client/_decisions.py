"""Checks, and checks asked backwards."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from grantree.client._collection import listing
from grantree.client._drivers import D, Handle, operation
from grantree.client._exchange import Operation, bad_reply
from grantree.client._filters import Filter, filter_from
from grantree.client._ids import AnyId, check_with_text_ids, id_text, optional_id, texts_of
from grantree.client._names import path_text
from grantree.model.documents import Check, CheckBody
from grantree.model.replies import (
    AllowedResource,
    FilterRecord,
    Grantee,
    GrantRecord,
    Verdict,
    Verdicts,
)
from grantree.model.rows import Effect


def _about(persona: str | None, user_org_id: AnyId | None) -> dict[str, Any]:
    return {"persona": persona, "userOrgId": optional_id(user_org_id, "userOrgId")}


class Decisions(Handle[D]):
    """Lookups give whole lists: an iterator would be truthy even with nothing in it."""

    @operation
    def check(
        self,
        user_id: AnyId,
        action: str,
        path: str,
        *,
        context: dict[str, Any] | None = None,
        persona: str | None = None,
        user_org_id: AnyId | None = None,
        role_ids: Sequence[AnyId] | None = None,
        explain: bool = False,
    ) -> Operation[Verdict]:
        """May this user do this to that path? A denial is falsy."""
        names = self._names
        url = f"{self._user(user_id)}/check{names.id(action, 'action')}{names.path(path)}"
        if context is None and role_ids is None:
            query = _about(persona, user_org_id) | {"explain": explain}
            return Operation("GET", url, Verdict, query)
        check = Check(
            user_id=id_text(user_id, "userId"),
            action=id_text(action, "action"),
            resource_id=path,
            context=context,
            persona=persona,
            user_org_id=optional_id(user_org_id, "userOrgId"),
            role_ids=texts_of(role_ids, "roleIds"),
        )
        many: Operation[Any] = self._checks([check], explain)
        return replace(many, finish=lambda verdicts: many.finish(verdicts).results[0])

    @operation
    def check_many(self, checks: Iterable[Check], *, explain: bool = False) -> Operation[Verdicts]:
        """1 to 10,000 checks at one revision. Falsy unless all are allowed; see its `results`."""
        return self._checks(list(map(check_with_text_ids, checks)), explain)

    @operation
    def filter(
        self,
        user_id: AnyId,
        action: str,
        within: str,
        *,
        context: dict[str, Any] | None = None,
        persona: str | None = None,
        user_org_id: AnyId | None = None,
        role_ids: Sequence[AnyId] | None = None,
    ) -> Operation[Filter]:
        """The paths within a pattern, registered or not, on which a check would allow this."""
        check = Check(
            user_id=id_text(user_id, "userId"),
            action=id_text(action, "action"),
            resource_id=path_text(within),
            context=context,
            persona=persona,
            user_org_id=optional_id(user_org_id, "userOrgId"),
            role_ids=texts_of(role_ids, "roleIds"),
        )
        return Operation(
            "POST",
            self._base + "/filter",
            FilterRecord,
            body=check,
            only_asks=True,
            is_decision=True,
            finish=filter_from,
        )

    @operation
    def allowed_resources(
        self,
        user_id: AnyId,
        action: str,
        within: str | None = None,
        *,
        persona: str | None = None,
        user_org_id: AnyId | None = None,
    ) -> Operation[list[str]]:
        """The registered paths, within a pattern, on which a check would allow the action."""
        url = f"{self._user(user_id)}/allowed-resources{self._names.id(action, 'action')}"
        return listing(
            url if within is None else url + self._names.pattern(within),
            AllowedResource,
            _about(persona, user_org_id),
            finish=lambda found: [resource.id for resource in found],
        )

    @operation
    def allowed_actions(
        self,
        user_id: AnyId,
        path: str,
        *,
        persona: str | None = None,
        user_org_id: AnyId | None = None,
    ) -> Operation[list[str]]:
        """The actions, among those that the org knows, that a check would allow on the path."""
        url = f"{self._user(user_id)}/allowed-actions{self._names.path(path)}"
        return listing(url, str, _about(persona, user_org_id))

    @operation
    def who_can(self, action: str | None, path: str) -> Operation[list[Grantee]]:
        """The users who may do the action to the path; with None, any action."""
        url = f"{self._base}/grantees{self._names.action_or_any(action)}{self._names.path(path)}"
        return listing(url, Grantee)

    @operation
    def effective_permissions(
        self,
        user_id: AnyId,
        *,
        action: str | None = None,
        within: str | None = None,
        persona: str | None = None,
        user_org_id: AnyId | None = None,
        effect: Effect = "allow",
    ) -> Operation[list[GrantRecord]]:
        """A user's allows or denies, then their roles'. For a decision, use `check`."""
        url = f"{self._user(user_id)}/effective-permissions{self._names.overlap(action, within)}"
        query = _about(persona, user_org_id) | {"effect": None if effect == "allow" else effect}
        return listing(url, GrantRecord, query, bare=True)

    def _user(self, user_id: AnyId) -> str:
        return f"{self._base}/users{self._names.id(user_id, 'userId')}"

    def _checks(self, checks: list[Check], explain: bool) -> Operation[Verdicts]:
        def whole(verdicts: Verdicts) -> Verdicts:
            results = verdicts.results
            if not results or (len(results), all(results)) != (len(checks), verdicts.allowed):
                raise bad_reply("its results do not match the checks")
            return verdicts

        url, query, body = self._base + "/check", {"explain": explain}, CheckBody(checks)
        return Operation(
            "POST", url, Verdicts, query, body, only_asks=True, is_decision=True, finish=whole
        )
