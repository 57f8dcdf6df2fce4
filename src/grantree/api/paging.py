"""Pages of lists. A cursor holds the last place given, so others' writes shift nothing."""

import base64
import zlib
from collections.abc import Iterable
from typing import Any, Final, Generic, TypeVar
from urllib.parse import quote, urlencode

import msgspec
from msgspec import Struct

from grantree.api.call import Call
from grantree.api.turns import Turn
from grantree.model.errors import Invalid
from grantree.model.names import Id, storable
from grantree.model.rows import Row
from grantree.store.reads import Listing, Snapshot, SortKey

T = TypeVar("T")
R = TypeVar("R", bound=Row)

# A page is of one revision, so nothing else runs meanwhile. It ends early, with its link to the
# next, once it has passed over this many candidates or has had its turn.
_MOST_PASSED_OVER: Final = 50_000


class Page(Struct, Generic[T]):
    items: list[T]
    next_after: SortKey | None = None  # None on the last page
    left_to_skip: int = 0


def cut(entries: Iterable[tuple[SortKey, T | None]], limit: int, skip: int = 0) -> Page[T]:
    """A page of the entries, which are in order. None marks a candidate that was refused."""
    items: list[T] = []
    last: SortKey = ()
    passed_over, turn = 0, Turn()
    for place, item in entries:
        if last and turn.is_over():
            return Page(items, last, skip)
        if item is not None and not skip:
            if len(items) == limit:
                return Page(items, last)
            items.append(item)
        elif passed_over == _MOST_PASSED_OVER:
            return Page(items, last, skip)
        else:
            passed_over += 1
            skip -= item is not None
        last = place
    return Page(items)


def seal(value: object) -> str:
    """An opaque token that shows damage. It is no secret, so what is in it is checked as input."""
    payload = msgspec.json.encode(value)
    checked = zlib.crc32(payload).to_bytes(4) + payload
    return base64.urlsafe_b64encode(checked).decode().rstrip("=")


def unseal(token: str, wanted: Any, field: str = "cursor") -> Any:
    try:
        payload = base64.urlsafe_b64decode(token + "==")[4:]
        plain = msgspec.json.decode(payload)
        if seal(plain) == token and storable(plain):
            return msgspec.convert(plain, wanted)
    except (ValueError, RecursionError, msgspec.MsgspecError):
        pass
    raise Invalid("invalid_cursor", f"{field} is damaged, or is of another list; start again")


class Paging:
    def __init__(self, call: Call, sort_key_type: Any = tuple[str, ...]) -> None:
        self._call = call
        self.limit = call.service.settings.max_results
        self.skip = 0
        self.after: Any = ()
        if call.query:
            self.limit = min(call.number("limit", least=1) or self.limit, self.limit)
            self.skip = call.number("from") or 0
            if (cursor := call.query.get("cursor")) is not None:
                self.after = unseal(cursor, sort_key_type)

    def take(self, entries: Iterable[tuple[SortKey, T | None]]) -> list[T]:
        """This request's page of entries that all lie past `after`."""
        page = cut(entries, self.limit, self.skip)
        if page.next_after is not None:
            self.link(cursor=seal(page.next_after), **{"from": page.left_to_skip or None})
        return page.items

    def link(self, **changed: object) -> None:
        query = {
            name: value
            for name, value in {**self._call.query, **changed}.items()
            if value is not None
        }
        path = "/".join(quote(segment, safe="") for segment in self._call.segments)
        link = f'</{path}?{urlencode(query)}>; rel="next"'
        self._call.reply_headers.append((b"link", link.encode()))


async def page_of(call: Call, snapshot: Snapshot, listing: Listing[R]) -> list[tuple[Id, R]]:
    """This request's page of stored rows, each with its org."""
    paging = Paging(call, listing.sort_key_type)
    found = await listing.fetch(snapshot.connection, paging.after, paging.skip, paging.limit + 1)
    paging.skip = 0
    return paging.take((listing.sort_key(*each), each) for each in found)
