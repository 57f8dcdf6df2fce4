"""What a resource's type asks of a write: default grants, and only its own actions."""

from grantree.model.batch import Batch, Put
from grantree.model.errors import Conflict, Invalid, NotFound, quoted
from grantree.model.names import ANY_ACTION, Id
from grantree.model.pacing import off_loop, paced, slices
from grantree.model.paths import exact
from grantree.model.principals import TENANT, TREE, principal
from grantree.model.rows import Grant, Resource, ResourceType
from grantree.store.sql import SQL
from grantree.store.unit_of_work import UnitOfWork

_ALL_BUT_THE_KEY = frozenset(Grant.__struct_fields__[Grant.key_size :])


async def add_default_grants(work: UnitOfWork, batch: Batch) -> None:
    """Gives each new typed resource its defaults, where the batch has not said otherwise."""

    def new_and_typed() -> list[Resource]:
        removed = {row.id for row in batch.removes if isinstance(row, Resource)}
        created = [new for old, new in work.changes(Resource) if old is None and new and new.type]
        return created + [row for row in work.standing(Resource) if row.type and row.id in removed]

    created = await off_loop(work.size, new_and_typed)
    types = await work.current(ResourceType, {(row.type or "",) for row in created})
    puts = {}
    async for resource in paced(created):
        if (resource_type := types.get((resource.type or "",))) is None:
            continue  # check_types refuses it.
        for who, actions in (
            (batch.creators.get(resource.id), resource_type.creator_defaults),
            (principal(TENANT, batch.org_id), resource_type.org_defaults),
            (principal(TREE, batch.org_id), resource_type.tree_defaults),
        ):
            for action in actions if who else ():
                assert who is not None
                grant = Grant(who, resource.id, action, "allow", None, None, resource.created_at)
                puts[grant.key] = Put(grant, _ALL_BUT_THE_KEY)
    await work.put(Grant, puts, asked=False)


async def check_types(work: UnitOfWork, batch: Batch) -> None:
    """Every type that is named exists, and agrees with itself."""
    typed = await work.read(Resource, lambda: {r.type: r for r in work.written(Resource) if r.type})
    known = await work.current(ResourceType, [(type_id,) for type_id in typed])
    for type_id, resource in typed.items():
        if (type_id,) not in known:
            raise NotFound(
                "resource_type_not_found", f"type {quoted(type_id)} does not exist; define it first"
            ).at(batch.place_of(resource))

    for row in work.written(ResourceType):
        for action in (*row.creator_defaults, *row.org_defaults, *row.tree_defaults):
            if action not in row.actions:
                raise _outside(action, row).at("defaults").at(batch.place_of(row))

    # Left untyped, a resource would take every action that a pattern or an ACL gives.
    if removed := [old.id for old, new in work.changes(ResourceType) if old and not new]:
        typed_so = await work.tables.query(SQL["resource_of_type"], batch.org_id, removed)
        for path, type_id in typed_so:
            raise Conflict(
                "resource_type_in_use",
                f"resource {quoted(path)} has the type {quoted(type_id)}; change that first",
            )


async def check_valid_actions(work: UnitOfWork, batch: Batch) -> None:
    """A grant on exactly a typed resource has one of the type's actions."""
    may_have_types = work.had_types or any(work.written(ResourceType))
    if not (may_have_types and await work.read(Grant, lambda: any(work.written(Grant)))):
        return
    types = {row.id: row for row in await work.tables.where(ResourceType, "true")}
    for grants in slices(work.written(Grant)) if types else ():
        paths = list({grant.resource for grant in grants if exact(grant.resource)})
        found = await work.tables.query(SQL["types_of_resources"], batch.org_id, paths)
        type_at = {path: types[type_id] for path, type_id in found}
        for grant in grants:
            resource_type = type_at.get(grant.resource)
            if resource_type and grant.action not in (ANY_ACTION, *resource_type.actions):
                raise _outside(grant.action, resource_type).at(batch.place_of(grant))


def _outside(action: Id, resource_type: ResourceType) -> Invalid:
    return Invalid(
        "invalid_action",
        f"action {quoted(action)} is not one of type {quoted(resource_type.id)}; "
        f"the valid ones are: {', '.join(resource_type.actions)}",
    )
