"""Who holds which role, directly or through included roles."""

from collections.abc import Collection, Iterable, Iterator
from datetime import datetime

from grantree.engine.catalog import Catalog
from grantree.engine.trie import shared
from grantree.model.graphs import reach
from grantree.model.names import Id
from grantree.model.principals import USER, Principal, id_of, kind_of
from grantree.model.rows import Membership
from grantree.model.times import expired

Edges = dict[Principal, dict[Principal, Membership]]


class Roles:
    def __init__(self) -> None:
        self.ids: Catalog[Id] = Catalog()
        self._of_member: Edges = {}
        self._of_role: Edges = {}

    def add(self, row: Membership) -> None:
        member, role = shared(row.member), shared(row.role)
        row = Membership(member, role, row.expires_at, row.admin, shared(row.created_at))
        self._of_member.setdefault(member, {})[role] = row
        self._of_role.setdefault(role, {})[member] = row

    def remove(self, row: Membership) -> None:
        for edges, one, other in (
            (self._of_member, row.member, row.role),
            (self._of_role, row.role, row.member),
        ):
            del edges[one][other]
            if not edges[one]:
                del edges[one]

    def memberships(self, member: Principal) -> Collection[Membership]:
        return self._of_member.get(member, {}).values()

    def held(self, who: Principal, at: datetime | None) -> dict[Principal, Principal | None]:
        """`who` and all the roles that it holds, each with the holder that it comes through.

        With no time, expired assignments count too.
        """

        def roles_of(member: Principal) -> list[Principal]:
            rows = self.memberships(member)
            return sorted(row.role for row in rows if not (at and expired(row.expires_at, at)))

        return reach([who], roles_of)

    def holders(self, principals: Iterable[Principal], at: datetime) -> Iterator[Id | None]:
        """The users among these principals or with one of them as a role, each once, lazily.

        None comes for each other member on the way, so that a caller can bound the work.
        """
        queue = list(principals)
        seen = set(queue)
        yield from (id_of(who) for who in queue if kind_of(who) == USER)
        for role in queue:
            for member, row in self._of_role.get(role, {}).items():
                if member in seen or expired(row.expires_at, at):
                    yield None
                    continue
                seen.add(member)
                if kind_of(member) == USER:
                    yield id_of(member)
                else:
                    queue.append(member)
