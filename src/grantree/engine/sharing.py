"""Rights that are not stored as grants: those of owners, of ACLs and of custom roles.

Each is given out in the shape of a grant, so that the one decision judges them all alike.
"""

import heapq
from collections.abc import Iterable, Iterator
from collections.abc import Set as AbstractSet
from itertools import chain, groupby
from typing import Any, TypeVar

from msgspec.structs import replace

from grantree.engine.catalog import Catalog, Looks
from grantree.engine.searches import at_most
from grantree.model.names import ANY_ACTION, Id
from grantree.model.paths import EVERYTHING, Path, Pattern
from grantree.model.policy import Policy, parse_policy
from grantree.model.principals import Principal
from grantree.model.replies import Source
from grantree.model.rows import Acl, Grant, Resource, ResourceType, RolePolicy

K = TypeVar("K")
V = TypeVar("V")


class DerivedGrant(Grant, frozen=True):
    source: Source = "owner"
    acl_id: Id | None = None
    policy: Policy | None = None


class Sharing:
    def __init__(self) -> None:
        # Only resources with an owner, a type or tags: for the others there is nothing to know.
        self.resources: dict[Path, Resource] = {}
        self.types: dict[Id, ResourceType] = {}
        self.policies: dict[Principal, list[DerivedGrant]] = {}
        self._acls: dict[Id, Acl] = {}
        self._paths: Catalog[Path] = Catalog()  # of those resources
        self._paths_by_owner: dict[Principal, Catalog[Path]] = {}
        self.paths_by_type: dict[Id, Catalog[Path]] = {}
        # These two are keyed by tag and owner, with None for any owner.
        self._paths_by_tag: dict[tuple[Id, Principal | None], Catalog[Path]] = {}
        self._acls_by_tag: dict[tuple[Id, Principal | None], set[Id]] = {}
        self._acls_by_grantee: dict[Principal, set[Id]] = {}

    def set_resource(self, row: Resource, present: bool) -> None:
        if not (row.owner or row.type or row.tags):
            return
        _set(self.resources, row.id, replace(row, data="") if present else None)
        (self._paths.add if present else self._paths.remove)(row.id)
        _file(self._paths_by_owner, [row.owner] if row.owner else [], row.id, present, Catalog)
        _file(self.paths_by_type, [row.type] if row.type else [], row.id, present, Catalog)
        _file(self._paths_by_tag, _tag_keys(row), row.id, present, Catalog)

    def set_acl(self, row: Acl, present: bool) -> None:
        _set(self._acls, row.id, row if present else None)
        _file(self._acls_by_tag, [(tag, row.owner) for tag in row.tags], row.id, present)
        _file(self._acls_by_grantee, row.grantees, row.id, present)

    def set_type(self, row: ResourceType, present: bool) -> None:
        _set(self.types, row.id, row if present else None)

    def set_policy(self, row: RolePolicy, present: bool) -> Policy:
        policy = parse_policy(row.permissions, row.params)
        rights = [
            DerivedGrant(
                row.role, EVERYTHING, action, "allow", None, None, row.created_at,
                source="policy", policy=policy,
            )
            for action in dict.fromkeys(policy.given)
        ]  # fmt: skip
        _set(self.policies, row.role, rights if present else None)
        return policy

    def type_of(self, path: Path) -> ResourceType | None:
        resource = self.resources.get(path)
        return self.types[resource.type] if resource and resource.type else None

    def type_for(self, new: Resource) -> ResourceType | None:
        """For a resource that is not written yet, and so may name a type that does not exist."""
        return self.types.get(new.type) if new.type else None

    def acls_on(self, resource: Resource) -> list[Acl]:
        ids = {id for key in _tag_keys(resource) for id in self._acls_by_tag.get(key, ())}
        return [self._acls[id] for id in ids]

    def reach_of(self, acl: Acl) -> set[Path]:
        return set(chain.from_iterable(self._tagged(acl)))

    def on(self, path: Path, principals: AbstractSet[Principal] | None) -> Iterator[DerivedGrant]:
        """The rights that reach a path: everybody's, or these principals'."""
        for role in _among(self.policies.keys(), principals):
            yield from self.policies[role]
        if (resource := self.resources.get(path)) is not None:
            yield from self._on_resource(resource, principals)

    def overlapping(
        self, pattern: Pattern, principals: AbstractSet[Principal] | None, most: int | None
    ) -> list[DerivedGrant]:
        """The same for any path of a pattern. Past `most` to look at, it raises TooMany."""
        if principals is not None:
            searches = (each for who in principals for each in self.searches(who, pattern))
            return [right for right, overlaps in at_most(chain(*searches), most) if overlaps]
        paths = (path for path, overlaps in at_most(self._paths.search(pattern), most) if overlaps)
        rights = (self._on_resource(self.resources[path], None) for path in paths)
        return at_most(chain(*self.policies.values(), *rights), most)

    def searches(
        self, who: Principal, pattern: Pattern, start: str = ""
    ) -> list[Looks[DerivedGrant]]:
        """One principal's rights from each source, in the order of their paths."""
        found: list[Looks[DerivedGrant]] = []
        if who in self.policies:
            found.append((right, True) for right in self.policies[who])
        if who in self._paths_by_owner:
            looks = self._paths_by_owner[who].search(pattern, start)
            found.append((_ownership(who, self.resources[path]), hit) for path, hit in looks)
        for id in self._acls_by_grantee.get(who, ()):
            found.append(self._search_acl(self._acls[id], who, pattern, start))
        return found

    def _search_acl(
        self, acl: Acl, grantee: Principal, pattern: Pattern, start: str
    ) -> Looks[DerivedGrant]:
        looks = heapq.merge(*(paths.search(pattern, start) for paths in self._tagged(acl)))
        for (path, overlaps), _ in groupby(looks if acl.actions else ()):
            yield from ((right, overlaps) for right in _rights(acl, grantee, path))

    def _tagged(self, acl: Acl) -> Iterator[Catalog[Path]]:
        return filter(None, (self._paths_by_tag.get((tag, acl.owner)) for tag in acl.tags))

    def _on_resource(
        self, resource: Resource, principals: AbstractSet[Principal] | None
    ) -> Iterator[DerivedGrant]:
        if resource.owner and (principals is None or resource.owner in principals):
            yield _ownership(resource.owner, resource)
        for acl in self.acls_on(resource):
            for grantee in _among(set(acl.grantees), principals):
                yield from _rights(acl, grantee, resource.id)


def _ownership(owner: Principal, resource: Resource) -> DerivedGrant:
    created_at = resource.created_at
    return DerivedGrant(
        owner, resource.id, ANY_ACTION, "allow", None, None, created_at, None, "owner"
    )


def _rights(acl: Acl, grantee: Principal, path: Path) -> Iterator[DerivedGrant]:
    for action in acl.actions:
        yield DerivedGrant(
            grantee, path, action, "allow", None, None, acl.created_at, None, "acl", acl.id
        )


def _tag_keys(resource: Resource) -> set[tuple[Id, Principal | None]]:
    return {(tag, owner) for tag in resource.tags for owner in (resource.owner, None)}


def _among(
    found: AbstractSet[Principal], principals: AbstractSet[Principal] | None
) -> AbstractSet[Principal]:
    return found if principals is None or not found else found & principals


def _set(mapping: dict[K, V], key: K, value: V | None) -> None:
    if value is None:
        del mapping[key]
    else:
        mapping[key] = value


def _file(
    mapping: dict[K, Any], keys: Iterable[K], value: object, present: bool, kind: type = set
) -> None:
    for key in keys:
        if present:
            mapping.setdefault(key, kind()).add(value)
        else:
            mapping[key].remove(value)
            if not mapping[key]:
                del mapping[key]
