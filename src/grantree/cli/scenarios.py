"""A scenario file: some orgs, and the verdicts that are expected of them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

from msgspec import Struct, field
from msgspec.structs import asdict

from grantree.cli.warning import collecting
from grantree.client import AsyncClient, AsyncOrg, Check, GrantreeError, GrantreeWarning, Verdict
from grantree.formats.files import place_in, read_data, steps_of, typed
from grantree.model.documents import Body, Document
from grantree.model.errors import Invalid
from grantree.model.graphs import reach

_CHECKS_AT_ONCE: Final = 1000
_PLACE = re.compile(r"(?:put(?P<field>\.[\w.\[\]]+)|checks\[(?P<number>[0-9]+)\]): ")


class Expectation(Body, kw_only=True):
    user_id: str
    action: str
    resource_id: str
    allowed: bool
    context: dict[str, Any] | None = None
    persona: str | None = None
    user_org_id: str | None = None

    @property
    def check(self) -> Check:
        return Check(**{name: value for name, value in asdict(self).items() if name != "allowed"})


class SubOrg(Body, kw_only=True):
    id: str
    parent_id: str | None = None
    document: Document = field(default_factory=Document)


class Scenario(Body, kw_only=True):
    description: str = ""
    org_id: str = "example"
    document: Document
    sub_orgs: list[SubOrg] = field(default_factory=list)
    expect: list[Expectation]


class Failure(Struct):
    place: str
    expected: Expectation
    verdict: Verdict


class ScenarioFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[GrantreeWarning] = []
        self._data = read_data(path)
        self.scenario = typed(self._data, Scenario)
        if not self.scenario.expect:
            raise Invalid(
                "invalid_file", f"{self._place('expect')}: it is empty; nothing is tested"
            )

    async def failures(self, client: AsyncClient) -> list[Failure]:
        """Runs the scenario on a service that has no orgs yet."""
        await self._load(client)
        return await self._ask(client.org(self.scenario.org_id))

    async def _load(self, client: AsyncClient) -> None:
        """The whole tree comes first, as a grant to a tenant needs that org to be there."""
        top = self.scenario
        below = {f"subOrgs[{number}]": org for number, org in enumerate(top.sub_orgs)}
        with self._at("orgId"):
            await client.orgs.create(top.org_id)
        for where, org in below.items():
            with self._at(where):
                await client.orgs.create(org.id)
        for where, org in below.items():
            with self._at(where):
                parent_id = top.org_id if org.parent_id is None else org.parent_id
                await client.orgs.update(org.id, parent_id=parent_id)
        # From the bottom up, as a grant to a tenant's user needs that user to be there.
        parents = {org.id: [org.parent_id or top.org_id] for org in top.sub_orgs}
        depths = {id: len(reach([id], lambda each: parents.get(each, ()))) for id in parents}
        for where, org in sorted(below.items(), key=lambda each: -depths[each[1].id]):
            with self._at(f"{where}.document"):
                await client.org(org.id).writing(force=True).batch(put=org.document)
        with self._at("document"):
            await client.org(top.org_id).writing(force=True).batch(put=top.document)

    async def _ask(self, org: AsyncOrg) -> list[Failure]:
        expect, found = self.scenario.expect, []
        for first in range(0, len(expect), _CHECKS_AT_ONCE):
            checks = [each.check for each in expect[first : first + _CHECKS_AT_ONCE]]
            with self._at("expect", first):
                verdicts = await org.check_many(checks, explain=True)
            for number, verdict in enumerate(verdicts.results, first):
                if verdict.allowed != expect[number].allowed:
                    found.append(Failure(self._place(f"expect[{number}]"), expect[number], verdict))
        return found

    @contextmanager
    def _at(self, where: str, first: int = 0) -> Iterator[None]:
        """Gives a refusal or a warning its place in the file, for the one in the request."""

        def placed(message: str) -> str:
            if (found := _PLACE.match(message)) is None:
                return f"{self._place(where)}: {message}"
            within = found["field"] or f"[{first + int(found['number'])}]"
            return f"{self._place(where + within)}: {message[found.end() :]}"

        try:
            with collecting() as warnings:
                yield
        except GrantreeError as error:
            raise type(error)(error.code, placed(error.message)) from None
        self.warnings += [GrantreeWarning(each.code, placed(each.message)) for each in warnings]

    def _place(self, where: str) -> str:
        return f"{place_in(self._data, *steps_of(where))}: {where}"
