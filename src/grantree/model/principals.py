"""Whom a grant can be for. A principal is one string, `kind:id`, in memory and in SQL alike."""

from typing import Final, NewType

from grantree.model.names import Id

Principal = NewType("Principal", str)

USER: Final = "user"
ROLE: Final = "role"
# The other kinds are of an org at or below the one that grants. SQL finds them by their "t".
TENANT: Final = "tenant"  # every user of one org
TREE: Final = "tree"  # every user of one org and of all orgs below it
TENANT_USER: Final = "tuser"  # one user of an org below, as `tuser:org/id`
TENANT_ROLE: Final = "trole"
OF_TENANTS: Final = (TENANT, TREE, TENANT_USER, TENANT_ROLE)


def principal(kind: str, id: Id) -> Principal:
    return Principal(f"{kind}:{id}")


def user(id: Id) -> Principal:
    return Principal(f"{USER}:{id}")


def role(id: Id) -> Principal:
    return Principal(f"{ROLE}:{id}")


def kind_of(who: str) -> str:
    return who.partition(":")[0]


def id_of(who: str) -> Id:
    return Id(who.partition(":")[2])


def is_tenant(who: str) -> bool:
    return who[0] == "t"


def tenant_of(who: str) -> Id:
    return Id(id_of(who).partition("/")[0])


def seen_from_above(org_id: Id, who: str) -> Principal:
    """A user or role of this org, as an org above it names them."""
    return Principal(f"t{kind_of(who)}:{org_id}/{id_of(who)}")


def within_tenant(who: str) -> Principal | None:
    """The way back; None for any other kind of principal."""
    kind = kind_of(who)
    is_one = kind in (TENANT_USER, TENANT_ROLE)
    return Principal(f"{kind[1:]}:{who.partition('/')[2]}") if is_one else None
