"""One org in memory, built and kept up from rows."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from collections.abc import Set as AbstractSet
from contextlib import contextmanager
from itertools import groupby
from operator import attrgetter
from typing import Final, cast

from grantree.engine.actions import Actions
from grantree.engine.catalog import Catalog
from grantree.engine.roles import Roles
from grantree.engine.searches import at_most
from grantree.engine.sharing import Sharing
from grantree.engine.subjects import Subjects
from grantree.engine.trie import Grants, shared
from grantree.model import rows
from grantree.model.batch import Rows
from grantree.model.names import Id
from grantree.model.paths import Path, Pattern, exact
from grantree.model.policy import Policy, parse_policy
from grantree.model.principals import Principal

# Estimates for the memory budget, on the high side of what `make bench` measures.
_BYTES_AN_ORG: Final = 6000
BYTES_A_ROW: Final = 400


class OrgIndex:
    """Holds facts, never decisions. It trusts its rows: the write path has checked them."""

    def __init__(self, org_id: Id) -> None:
        self.org_id = org_id
        self.grants = Grants()
        self.roles = Roles()
        self.subjects = Subjects(org_id, self.roles)
        self.actions = Actions()
        self.catalog: Catalog[Path] = Catalog()
        self.sharing = Sharing()
        self.properties: dict[rows.Anchor, dict[str, rows.Value]] = {}
        self.user_keys: dict[Id, tuple[rows.UserKey, Policy]] = {}
        self.quotas: set[Path] = set()
        self.is_strict = False
        self.size = _BYTES_AN_ORG
        self.version = 0  # rises with each change
        self.readers = 0  # for whom it must not change

    @contextmanager
    def held_still(self) -> Iterator[None]:
        self.readers += 1
        try:
            yield
        finally:
            self.readers -= 1

    def apply(self, change: Rows) -> None:
        self._set_rows(change.before, present=False)
        self.add(change.after)

    def add(self, some: Iterable[rows.Row]) -> None:
        self._set_rows(some, present=True)

    def _set_rows(self, some: Iterable[rows.Row], present: bool) -> None:
        """Adds rows, or takes out ones that were added. Grants are quicker many at a time."""
        self.version += 1
        for kind, same in groupby(some, type):
            if kind is rows.Grant:
                self._set_grants(cast(list[rows.Grant], list(same)), present)
            else:
                for row in same:
                    self._set_other(row, present)

    def _set_grants(self, grants: list[rows.Grant], present: bool) -> None:
        times = 1 if present else -1
        if present:
            self.grants.add(*grants)
        else:
            for grant in grants:
                self.grants.remove(grant)
        for action, count in Counter(map(attrgetter("action"), grants)).items():
            self.actions.mention((action,), times * count)
        self.size += times * len(grants) * BYTES_A_ROW

    def _set_other(self, row: rows.Row, present: bool) -> None:
        times = 1 if present else -1
        match row:
            case rows.Membership():
                (self.roles.add if present else self.roles.remove)(row)
                self.subjects.forget(row.member)
            case rows.User():
                self.subjects.set_user(row, present)
            case rows.Org():
                self.is_strict = present and row.strict
                return
            case rows.Role():
                (self.roles.ids.add if present else self.roles.ids.remove)(row.id)
            case rows.Resource():
                (self.catalog.add if present else self.catalog.remove)(shared(row.id))
                self.sharing.set_resource(row, present)
            case rows.Property():
                self._set_property(row, present)
                self.size += times * len(row.value)
            case rows.ActionSet():
                (self.actions.add if present else self.actions.remove)(row)
            case rows.ResourceType():
                self.sharing.set_type(row, present)
                self.actions.mention(row.actions, times)
            case rows.Acl():
                self.sharing.set_acl(row, present)
                self.actions.mention(row.actions, times)
            case rows.RolePolicy():
                self.actions.mention(self.sharing.set_policy(row, present).given, times)
            case rows.Quota():
                (self.quotas.add if present else self.quotas.remove)(row.path)
            case rows.UserKey() if present:
                self.user_keys[row.id] = row, parse_policy(row.permissions, row.params)
            case rows.UserKey():
                del self.user_keys[row.id]
            case _:
                return
        self.size += times * BYTES_A_ROW

    def _set_property(self, row: rows.Property, present: bool) -> None:
        if present:
            self.properties.setdefault(row.holder, {})[shared(row.name)] = row.typed_value
            return
        del self.properties[row.holder][row.name]
        if not self.properties[row.holder]:
            del self.properties[row.holder]

    def matching(
        self, principals: AbstractSet[Principal], action: Id, path: Path
    ) -> list[rows.Grant]:
        """Every grant, stored or derived, whose principal, action and path match."""
        actions = self.actions.covering(action)
        found = self.grants.matching(path, actions, principals)
        if self.sharing.resources or self.sharing.policies:
            found += [each for each in self.sharing.on(path, principals) if each.action in actions]
        return found

    def overlapping(
        self,
        pattern: Pattern,
        principals: AbstractSet[Principal] | None = None,
        most: int | None = None,
        actions: Container[Id] | None = None,
    ) -> list[rows.Grant]:
        """The grants, stored or derived, that reach any path of the pattern, for any action.

        With no principals, everybody's. Past `most` to look at, it raises TooMany. Given
        `actions`, it may leave out the grants of others.
        """
        found, sharing = self.grants.overlapping(pattern, principals, most, actions), self.sharing
        if sharing.resources or sharing.policies:
            if path := exact(pattern):
                found += at_most(sharing.on(path, principals), most if principals is None else None)
            else:
                found += sharing.overlapping(pattern, principals, most)
        return found
