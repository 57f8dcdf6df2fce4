"""The rules that a batch must pass, judged on the tables as it leaves them, under its locks."""

import asyncio
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from grantree.model.batch import Batch
from grantree.model.errors import Conflict, GrantreeError, Invalid, NotFound, quoted
from grantree.model.graphs import reach
from grantree.model.mistakes import foreign_wildcard_in, named
from grantree.model.names import Id
from grantree.model.pacing import SLICE, paced, slices
from grantree.model.paths import ROOT
from grantree.model.policy import parse_policy
from grantree.model.principals import ROLE, id_of, is_tenant, kind_of, tenant_of, within_tenant
from grantree.model.rows import (
    CONTENT,
    ActionSet,
    Anchor,
    Grant,
    Membership,
    Org,
    Resource,
    Role,
    RolePolicy,
    Row,
    User,
    UserKey,
    anchored,
)
from grantree.store.quotas import check_quotas
from grantree.store.resource_types import check_types, check_valid_actions
from grantree.store.sql import SQL
from grantree.store.tables import Tables
from grantree.store.unit_of_work import UnitOfWork


async def check_rules(work: UnitOfWork, batch: Batch) -> None:
    if not batch.operation:  # That takes along all that refers to what it takes.
        await _check_references(work, batch)
        await _check_cycles(work)
    await _check_parent(work)
    await check_types(work, batch)
    await check_quotas(work, batch)
    # These hold when a row is made, and may stop holding later, harmlessly. An export can
    # therefore have rows that break them, and must still come back whole.
    if batch.has_new_rows:
        await _check_tenants(work, batch)
        await _check_categories(work, batch)
        await check_valid_actions(work, batch)


def missing(kind: type[Row], name: str) -> NotFound:
    return NotFound(f"{kind.noun}_not_found", f"{kind.noun} {quoted(name)} does not exist")


async def _check_references(work: UnitOfWork, batch: Batch) -> None:
    needed: dict[Anchor, Row] = {}
    for kind in filter(work.touches, CONTENT):
        # A row may have gone with its user, role or resource, and been put back unchanged.
        for part in slices(work.standing(kind)):
            for row in part:
                for anchor in row.needs():
                    needed.setdefault(anchor, row)
            if len(part) == SLICE:
                await asyncio.sleep(0)
    by_kind: dict[type[Row], dict[str, Row]] = {User: {}, Role: {}, Resource: {}}
    async for anchor, row in paced(needed.items()):
        kind, (id,) = anchored(anchor)
        by_kind[kind][id] = row
    for kind, needers in by_kind.items():
        for ids in slices(needers):
            found = await work.current(kind, [(id,) for id in ids])
            for id in ids:
                if (id,) not in found:
                    error = missing(kind, id)
                    way_out = _way_out(id)
                    hint = NotFound(error.code, f"{error.message}; {way_out}")
                    raise hint.at(batch.place_of(needers[id]))


def _way_out(id: str) -> str:
    if name := id.startswith("/") and foreign_wildcard_in(id):
        return f"{quoted(name)} is a plain name here, and the wildcard is '~' unless set otherwise"
    return "create it first" if id != ROOT else "the pattern for all is '/~'"


async def _check_cycles(work: UnitOfWork) -> None:
    written = work.written(Membership)
    if await work.read(Membership, lambda: any(kind_of(row.member) == ROLE for row in written)):
        includes: dict[Id, list[Id]] = {}
        for row in await work.tables.where(Membership, "member >= 'role:' AND member < 'role;'"):
            includes.setdefault(id_of(row.member), []).append(id_of(row.role))
        _refuse_cycle(includes, "role", "include")
    if any(work.written(ActionSet)):
        sets = await work.tables.where(ActionSet, "true")
        _refuse_cycle({row.name: row.implies for row in sets}, "action", "imply")


def _refuse_cycle(graph: Mapping[Id, Iterable[Id]], noun: str, verb: str) -> None:
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        cycle = " -> ".join(map(quoted, error.args[1][::-1][:20]))
        raise Conflict(
            f"{noun}_cycle", f"the {noun} would {verb} itself, in the cycle {cycle}; drop a link"
        ) from None


async def _parents(work: UnitOfWork, org_ids: Iterable[Id]) -> dict[Id, list[Id]]:
    found = await work.tables.query(SQL["orgs_above"], list(org_ids))
    return {org_id: [parent_id] if parent_id else [] for org_id, parent_id in found}


async def _check_parent(work: UnitOfWork) -> None:
    for before, after in work.changes(Org):
        if after and after.parent_id and after.parent_id != (before and before.parent_id):
            parents = await _parents(work, [after.parent_id])
            if after.parent_id not in parents:
                raise missing(Org, after.parent_id).at("parentId")
            _refuse_cycle(parents, "org", "be below")


async def _check_tenants(work: UnitOfWork, batch: Batch) -> None:
    to_tenants = (row for row in work.written(Grant) if is_tenant(row.principal))
    tenants = await work.read(Grant, lambda: {row.principal: row for row in to_tenants})
    below = {tenant_of(who) for who in tenants} - {batch.org_id}
    parents = await _parents(work, below) if below else {}
    for who, row in tenants.items():
        if batch.org_id not in reach([tenant_of(who)], lambda org: parents.get(org, ())):
            raise not_below(row, batch)
        if own := within_tenant(who):
            kind, key = anchored(own)
            if not await Tables(work.tables.connection, tenant_of(who)).get(kind, [key]):
                error = NotFound(f"{kind.noun}_not_found", f"{named(who)} does not exist")
                raise error.at(batch.place_of(row))


def not_below(grant: Grant, batch: Batch) -> GrantreeError:
    """One answer for an org elsewhere and for none at all: an org's key must not learn which."""
    tenant, org = quoted(tenant_of(grant.principal)), quoted(batch.org_id)
    error = NotFound("tenant_not_found", f"tenantId {tenant} is neither {org} nor an org below it")
    return error.at(batch.place_of(grant))


async def _check_categories(work: UnitOfWork, batch: Batch) -> None:
    rows: list[RolePolicy | UserKey] = [*work.written(RolePolicy), *work.written(UserKey)]
    for row in rows:
        categories = parse_policy(row.permissions, row.params).categories
        known = await work.current(ActionSet, [(name,) for name in categories])
        for name in categories:
            if (name,) not in known:
                raise Invalid(
                    "unknown_category",
                    f"category {quoted(name)} is not an action set of this org; define it first",
                ).at(batch.place_of(row))
