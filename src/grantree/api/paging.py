"""Pages of lists. A cursor holds the last sort key given, so others' writes shift nothing."""

import base64
import zlib
from collections.abc import Callable, Iterable
from typing import Any, Final, Generic, TypeVar, cast
from urllib.parse import quote, urlencode

import msgspec
from msgspec import Struct

from grantree.api import views
from grantree.api.context import RequestContext
from grantree.api.jobs import MAX_SECONDS, Unfinished
from grantree.api.urls import decode_path
from grantree.engine.authorizer import OrgView
from grantree.engine.searches import Search, SortKey, Working
from grantree.model.errors import Invalid
from grantree.model.names import storable
from grantree.model.replies import GrantRecord
from grantree.model.rows import Grant

T = TypeVar("T")

# A lookup's page ends early, with its link to the next, once it has skipped this many candidates
# or has spent its processor time.
MAX_SKIPPED: Final = 50_000


class Page(Struct, Generic[T], gc=False):
    limit: int
    skip: int = 0
    position: Any = ()  # the sort key up to which all has been looked at
    items: list[T] = []
    last: Any = ()  # the same among the results and candidates, which alone a cursor may show
    skipped: int = 0
    has_next: bool = False

    def add(self, search: Search[T], is_late: bool = False) -> None:
        """Takes results until it is full, or if it `is_late`, until it has one candidate."""
        items = self.items
        for step in search:
            if isinstance(step, Working):
                self.position = max(self.position, step.after)
                continue
            key, item = step
            is_wanted = item is not None and not self.skip
            is_over = len(items) == self.limit if is_wanted else self.skipped == MAX_SKIPPED
            if is_over or (is_late and self.last):
                self.has_next = True
                return
            if item is not None and is_wanted:
                items.append(item)
            else:
                self.skipped += 1
                self.skip -= item is not None
            self.position = self.last = key

    def fill(
        self,
        context: RequestContext,
        view: OrgView,
        search: Callable[[OrgView, SortKey], Search[T]],
        may_end_early: bool = True,
    ) -> None:
        """The same in slices. Should the org change, it goes on as the next page would."""
        job, position = context.job, self.position
        context.revision = context.revision or context.service.replica.revision
        steps = job.steps(view, lambda: search(view, position), position)
        self.add(steps, may_end_early and job.spent > MAX_SECONDS)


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

    def take(self, entries: Iterable[tuple[Any, T]]) -> list[T]:
        """This request's page of entries that are in order, and all lie past `after`."""
        page: Page[T] = Page(self.limit, self.skip)
        page.add(entries)
        return self._linked(page)

    def names(self, names: Iterable[str]) -> list[str]:
        """The same for a sorted list of names."""
        after = self.after(tuple[str])
        return self.take(((name,), name) for name in names if (name,) > after)

    def lookup(
        self, view: OrgView, search: Callable[[OrgView, SortKey], Search[T]], after: SortKey
    ) -> list[T]:
        """The same for a search of one org in memory."""
        context = self.context
        context.progress = page = context.progress or Page(self.limit, self.skip, after)
        page.fill(context, view, search)
        return self._linked(page)

    def grants(self, search: Callable[[OrgView, SortKey], Search[Grant]]) -> list[GrantRecord]:
        """The same for the grants of each org that the URL selects."""
        context = self.context
        authorizer, parser = context.service.authorizer, context.service.parser
        existing = authorizer.org_ids(context.as_of)
        if context.progress is None:
            page: Page[Grant] = Page(self.limit, self.skip, self.after())
            context.progress = page, (context.orgs() or sorted(existing))[::-1], []
        page, left, records = context.progress
        while left and not page.has_next:
            if (org_id := left[-1]) in existing and (org_id,) >= page.position[:1]:
                page.fill(context, authorizer.org(org_id, context.as_of), search, False)
                records += [views.grant(org_id, row, parser) for row in page.items[len(records) :]]
            else:
                del page.items[len(records) :]  # of an org that was deleted meanwhile
            left.pop()
            if left and context.job.is_due():
                raise Unfinished
        self._linked(page)
        return cast(list[GrantRecord], records)

    def _linked(self, page: Page[T]) -> list[T]:
        if page.has_next:
            self.link(cursor=seal(page.last), **{"from": page.skip or None})
        return page.items

    def link(self, **changed: object) -> None:
        query = {
            name: value
            for name, value in {**self.context.query, **changed}.items()
            if value is not None
        }
        link = f'<{quote(decode_path(self.context.raw_path))}?{urlencode(query)}>; rel="next"'
        self.context.reply_headers += b"link: %b\r\n" % link.encode()
