"""What every kind of record has in common."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar, Final, Generic, TypeVar

from grantree.client._drivers import D, Handle, operation
from grantree.client._exchange import Operation
from grantree.client._ids import AnyId
from grantree.model.replies import BatchRecord

R = TypeVar("R")
LONG_WORK: Final = 1800


def camel(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Keyword arguments, as the wire spells them."""
    return {re.sub("_(.)", lambda m: m[1].upper(), name): value for name, value in fields.items()}


def truth(value: bool | None) -> str | None:
    """For a filter in which false is not the same as left out."""
    return None if value is None else str(bool(value)).lower()


def counted(
    method: str, path: str, dry_run: bool, body: object = None, **query: Any
) -> Operation[BatchRecord]:
    """A write that replies with a batch's counts."""
    query["dryRun"] = dry_run
    return Operation(
        method, path, BatchRecord, query, body, only_asks=dry_run, least_timeout=LONG_WORK
    )


def listing(path: str, item: Any, query: Mapping[str, Any] = {}, **more: Any) -> Operation[Any]:
    return Operation("GET", path, list[item], query, paged=True, **more)


def deletion(path: str, query: Mapping[str, Any] = {}) -> Operation[None]:
    return Operation("DELETE", path, bool | dict[str, Any], query, finish=lambda _: None)


class Collection(Handle[D], Generic[D, R]):
    _route: ClassVar[str]
    _record: ClassVar[type]
    _key: ClassVar[str] = "id"  # the field that names a record

    @operation
    def get(self, id: AnyId) -> Operation[R | None]:
        """The record, or None if there is none."""
        return self._get(id)

    @operation
    def delete(self, id: AnyId) -> Operation[None]:
        """Deletes the record and what depends on it. One that is missing is an error."""
        return deletion(self._url(id))

    def _name(self, id: AnyId) -> str:
        return self._names.name(id, self._key)

    def _url(self, id: AnyId) -> str:
        return self._base + self._route + self._names.id(id, self._key)

    def _get(self, id: AnyId, query: Mapping[str, Any] = {}) -> Operation[R | None]:
        name = self._name(id)

        def named(records: list[R]) -> R | None:
            return next((each for each in records if getattr(each, self._key) == name), None)

        return listing(self._url(id), self._record, query, finish=named)

    def _list(self, query: Mapping[str, Any] = {}) -> Operation[list[R]]:
        return listing(self._base + self._route, self._record, query)

    def _post(self, id: AnyId | None, fields: Mapping[str, Any]) -> Operation[R]:
        body = camel(fields) | {"id": id}
        return Operation("POST", self._base + self._route, self._record, body=body)

    def _put(self, id: AnyId, fields: Mapping[str, Any]) -> Operation[R]:
        return Operation("PUT", self._url(id), self._record, body=camel(fields))
