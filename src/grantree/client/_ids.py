"""Ids as callers have them: text, or the integer or UUID that their own table uses."""

from collections.abc import Sequence
from dataclasses import is_dataclass
from enum import Enum
from typing import Any, Final
from uuid import UUID

from msgspec import Struct
from msgspec.structs import replace

from grantree.model.documents import Check, Who
from grantree.model.errors import Invalid
from grantree.model.names import escaped

AnyId = str | int | UUID

_IDS: Final = {
    "id", "userId", "roleId", "tenantId", "orgId", "userOrgId", "parentId", "createdBy",
    "includedBy", "tenantUserId", "tenantRoleId", "grantedBy", "grantedByOrgId",
    "action", "adminAction", "type", "roleIds", "tags", "actions", "implies",
}  # fmt: skip
# These hold the caller's own JSON, in which a field may have any name.
_FREE: Final = {"meta", "params", "usage", "default", "used", "api"}
# These are free as objects, and hold records as lists.
_BY_NAME: Final = {"properties", "users", "roles"}


class WrongType(Invalid, TypeError):
    """Callers may catch it as either."""


def id_text(id: object, field: str) -> str:
    if isinstance(id, str):
        return id
    if isinstance(id, UUID):
        return str(id)
    if isinstance(id, int) and not isinstance(id, bool) and id.bit_length() < 1024:
        return str(int(id))
    kind = type(id).__name__
    raise WrongType("invalid_id", f"{field} must be text, an int or a UUID, not {kind}")


def escaped_id(text: AnyId) -> str:
    """An id for a name with `/` or `,`, such as an ARN. No two names get the same one."""
    return escaped(id_text(text, "the name"))


def optional_id(id: object, field: str) -> str | None:
    return None if id is None else id_text(id, field)


def texts_of(ids: Sequence[AnyId] | None, field: str) -> list[str] | None:
    if isinstance(ids, str | bytes):  # Each letter would be taken for an id.
        raise WrongType("invalid_id", f"{field} must be a list of ids")
    return None if ids is None else [id_text(id, field) for id in ids]


def check_with_text_ids(check: Check) -> Check:
    if not isinstance(check, Check) or (
        type(check.user_id) is type(check.action) is str
        and (check.user_org_id, check.role_ids) == (None, None)
    ):
        return check
    return replace(
        check,
        user_id=with_text_ids(check.user_id, "userId"),
        action=with_text_ids(check.action, "action"),
        user_org_id=with_text_ids(check.user_org_id, "userOrgId"),
        role_ids=texts_of(check.role_ids, "roleIds"),
    )


def with_text_ids(value: Any, field: str = "") -> Any:
    """A body in which each field that holds ids holds them as text."""
    if value is None or isinstance(value, str | Enum) or field in _FREE:
        return value
    if isinstance(value, list | tuple | set | frozenset):
        return [with_text_ids(item, "" if _is_record(item) else field) for item in value]
    if field in _IDS:
        return id_text(value, field)
    if isinstance(value, Who):
        return Who(with_text_ids(value.user_id, "userId"), with_text_ids(value.role_id, "roleId"))
    if isinstance(value, dict) and field not in _BY_NAME:
        return {name: with_text_ids(each, name) for name, each in value.items()}
    return value


def _is_record(value: object) -> bool:
    return isinstance(value, dict | Struct) or is_dataclass(value)
