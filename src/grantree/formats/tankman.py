"""Judges the names in a Tankman's orgs, and takes out those that would mean something else here.

Tankman compares stored names as they are, and has no wildcard in a grant. It has no deny either,
so leaving a record out can only narrow.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, Final

from msgspec import Struct

from grantree.model import documents as d
from grantree.model.errors import Invalid, quoted
from grantree.model.names import NameParser, free_text

_TEXTS: Final = ("data", "identity_provider", "identity_provider_user_id", "value")


class Finding(Struct, frozen=True, order=True):
    org: str
    name: str
    cause: str


class Review:
    """`orgs` holds all that can be copied: nothing `refused`, and nothing that depends on that."""

    def __init__(self, orgs: dict[str, d.Document], parser: NameParser) -> None:
        self.refused: set[Finding] = set()
        self.respelt: set[Finding] = set()
        self.orgs: dict[str, d.Document] = {}
        self._spelling = parser
        self._org_id: str | None = None
        ids = self._sound("org", orgs)
        for id, org in orgs.items():
            self._org_id = id
            kept = self._kept(org)
            if org.org is None:
                self._refuse(id, f"org {quoted(id)} has records, and is not in Tankman's orgs")
            elif self._fits(org.org, "org", id) and id in ids:
                self.orgs[id] = kept

    def _kept(self, org: d.Document) -> d.Document:
        users = self._records("user", org.users)
        roles = self._records("role", org.roles)
        resources = self._records("resource", org.resources)
        actions = self._sound("action", {grant.action for grant in org.permissions})
        targets = [
            ("user", users, {user.id for user in org.users}),
            ("role", roles, {role.id for role in org.roles}),
            ("resource", resources, {resource.id for resource in org.resources}),
        ]

        def anchored(entry: Any) -> bool:
            sound = True
            for noun, kept, known in targets:
                if (name := getattr(entry, f"{noun}_id", None)) is not None and name not in kept:
                    sound = False
                    if name not in known:
                        cause = f"{noun} {quoted(name)} is used, and is not in Tankman's {noun}s"
                        self._refuse(name, cause)
            return sound

        return d.Document(
            org=org.org,
            users=list(users.values()),
            roles=list(roles.values()),
            resources=list(resources.values()),
            assignments=list(filter(anchored, org.assignments)),
            permissions=[g for g in org.permissions if anchored(g) and g.action in actions],
            properties=list(filter(anchored, self._properties(org.properties))),
        )

    def _records(self, noun: str, entries: list[Any]) -> dict[str, Any]:
        ids = self._sound(noun, [entry.id for entry in entries])
        return {e.id: e for e in entries if self._fits(e, noun, e.id) and e.id in ids}

    def _properties(self, entries: list[d.PropertyEntry]) -> list[d.PropertyEntry]:
        names = self._sound("property", {entry.name or "" for entry in entries})
        return [e for e in entries if self._fits(e, "property", e.name or "") and e.name in names]

    def _sound(self, noun: str, names: Iterable[str]) -> set[str]:
        """Those that are each one name here, and not the same one as another."""
        parse: Callable[[str, str], str]
        parse = self._spelling.resource if noun == "resource" else self._spelling.id
        spellings: dict[str, list[str]] = defaultdict(list)
        for name in names:
            try:
                spellings[parse(name, noun)].append(name)
            except Invalid as error:
                self._refuse(name, error.message)
        sound = set()
        for ours, (name, *others) in spellings.items():
            # Were one of them kept, a check for any other would get its rights.
            for each in (name, *others) if others else ():
                alike = " and ".join(map(ascii, sorted({name, *others} - {each}) or [each]))
                self._refuse(each, f"{noun} {each!a} is the same name here as {alike}")
            if not others:
                sound.add(name)
                if ours != name:
                    self.respelt.add(self._finding(name, f"{noun} {name!a} becomes {ours!a}"))
        return sound

    def _fits(self, entry: object, noun: str, name: str) -> bool:
        for field in _TEXTS:
            try:
                free_text(getattr(entry, field, None) or "", field)
            except Invalid as error:
                self._refuse(name, f"{noun} {quoted(name)}: its {error.message}")
                return False
        return True

    def _refuse(self, name: str, cause: str) -> None:
        self.refused.add(self._finding(name, cause))

    def _finding(self, name: str, cause: str) -> Finding:
        return Finding(name if self._org_id is None else self._org_id, name, cause)
