"""Pages of lists. A cursor holds the last sort key given, so others' writes shift nothing."""

import base64
import zlib
from collections.abc import Callable, Iterable
from typing import Any, Final, Generic, TypeVar
from urllib.parse import quote, urlencode

import msgspec
from msgspec import Struct

from grantree.api import views
from grantree.api.context import RequestContext
from grantree.api.cpu_budget import CpuBudget
from grantree.api.urls import decode_path
from grantree.engine.authorizer import OrgView
from grantree.engine.inventory import Among, grant_order, principals_in_turn
from grantree.model.errors import Invalid
from grantree.model.names import storable
from grantree.model.replies import GrantRecord
from grantree.model.rows import Grant
from grantree.store.reads import SortKey

T = TypeVar("T")

# A page is of one revision, so nothing else runs meanwhile. It ends early, with its link to the
# next, once it has skipped this many candidates or has spent its processor time.
MAX_SKIPPED: Final = 50_000


class Page(Struct, Generic[T]):
    items: list[T]
    next_after: SortKey | None = None  # None on the last page
    left_to_skip: int = 0


def cut(entries: Iterable[tuple[SortKey, T | None]], limit: int, skip: int = 0) -> Page[T]:
    """A page of the entries, which are in order. None marks a candidate that was refused."""
    items: list[T] = []
    last: SortKey = ()
    skipped, budget = 0, CpuBudget()
    for key, item in entries:
        if last and budget.is_spent():
            return Page(items, last, skip)
        if item is not None and not skip:
            if len(items) == limit:
                return Page(items, last)
            items.append(item)
        elif skipped == MAX_SKIPPED:
            return Page(items, last, skip)
        else:
            skipped += 1
            skip -= item is not None
        last = key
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


class Paging(Struct):
    """The page that a request asks for."""

    context: RequestContext
    asked_limit: int | None = None
    skip: int = 0
    cursor: str | None = None

    @property
    def limit(self) -> int:
        most = self.context.service.settings.max_results
        return min(self.asked_limit or most, most)

    def after(self, key_type: Any = tuple[str, ...]) -> Any:
        """The sort key that the page comes after."""
        return () if self.cursor is None else unseal(self.cursor, key_type)

    def take(self, entries: Iterable[tuple[SortKey, T | None]]) -> list[T]:
        """This request's page of entries that all lie past `after`."""
        page = cut(entries, self.limit, self.skip)
        if page.next_after is not None:
            self.link(cursor=seal(page.next_after), **{"from": page.left_to_skip or None})
        return page.items

    def names(self, names: Iterable[str]) -> list[str]:
        """The same for a sorted list of names."""
        after = self.after(tuple[str])
        return self.take(((name,), name) for name in names if (name,) > after)

    def grants(
        self, grants_in: Callable[[OrgView, Among], Iterable[Grant]], of_all: bool = False
    ) -> list[GrantRecord]:
        """The same for the grants of each org that the URL selects.

        Those `of_all` principals on all paths are read a few principals at a time.
        """
        context, after, wanted = self.context, self.after(), self.skip + self.limit
        authorizer, parser = context.service.authorizer, context.service.parser
        existing = authorizer.org_ids(context.as_of)
        if context.progress is None:
            context.progress = (context.orgs() or sorted(existing))[::-1], []
        left, found = context.progress
        while left and len(found) <= wanted:
            if (org_id := left[-1]) in existing and (org_id,) >= after[:1]:
                # Kept apart until the org is done, as it is begun again after any wait.
                view, of_org = authorizer.org(org_id, context.as_of), []
                for among in principals_in_turn(view.index, after) if of_all else (None,):
                    grants = grants_in(view, among)
                    keyed = sorted({grant_order(grant, org_id): grant for grant in grants}.items())
                    of_org += [each for each in keyed if each[0] > after] if after else keyed
                    if len(found) + len(of_org) > wanted:
                        break
                found += of_org
            left.pop()
        if self.skip or len(found) > wanted:
            found = self.take((each[0], each) for each in found)
        return [views.grant(key[0], row, parser) for key, row in found]

    def link(self, **changed: object) -> None:
        query = {
            name: value
            for name, value in {**self.context.query, **changed}.items()
            if value is not None
        }
        link = f'<{quote(decode_path(self.context.raw_path))}?{urlencode(query)}>; rel="next"'
        self.context.reply_headers += b"link: %b\r\n" % link.encode()
