"""Pages of lists. A cursor holds the last sort key given, so others' writes shift nothing."""

import base64
import zlib
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from operator import itemgetter
from typing import Any, Final, Generic, TypeVar
from urllib.parse import quote, urlencode

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from grantree.api import views
from grantree.api.context import RequestContext
from grantree.api.jobs import MAX_SECONDS, Job, Unfinished
from grantree.api.urls import decode_path
from grantree.engine.authorizer import OrgView
from grantree.engine.searches import Search, SortKey
from grantree.model.errors import Invalid
from grantree.model.names import Id, storable
from grantree.model.replies import GrantRecord
from grantree.model.rows import Grant

T = TypeVar("T")

# A lookup's page ends early, with its link to the next, once it has skipped this many candidates
# or has spent its processor time.
MAX_SKIPPED: Final = 50_000


class Page(Struct, Generic[T], gc=False):
    limit: int
    skip: int = 0
    items: list[T] = []
    last: Any = ()  # the sort key of the last result or candidate
    skipped: int = 0
    has_next: bool = False
    total: int = 0  # of the whole list, if it was counted

    def filling(self, search: Search[T], job: Job | None = None) -> Iterator[None]:
        """Takes results until it is full, or until the job has had its time."""
        for step in search:
            if step:
                key, item = step
                is_late = job is not None and self.last and job.spent > MAX_SECONDS
                if is_late or not self._add(item):
                    self.has_next = True
                    return
                self.last = key
            yield

    def counting(self, whole: Search[T], after: Any) -> Iterator[None]:
        """The same, going through the whole list."""

        def past_the_cursor() -> Search[T]:
            for step in whole:
                self.total += bool(step and step[1] is not None)
                yield step if step and step[0] > after else None

        steps = past_the_cursor()
        yield from () if self.has_next else self.filling(steps)
        yield from (None for _ in steps)

    def _add(self, item: T | None) -> bool:
        """False if there is no room for it."""
        if item is None or self.skip:
            if self.skipped == MAX_SKIPPED:
                return False
            self.skipped += 1
            self.skip -= 0 if item is None else 1
        elif len(self.items) == self.limit:
            return False
        else:
            self.items.append(item)
        return True


class _Progress(Struct, gc=False):
    left: list[Id]  # the orgs, last first
    page: Page[Grant]  # the part from the last org that was read
    records: list[GrantRecord]


def page_of_search(
    context: RequestContext, view: OrgView, search: Callable[[], Search[T]], limit: int, skip: int
) -> Page[T]:
    def begin() -> tuple[Page[T], Iterator[None]]:
        page: Page[T] = Page(limit, skip)
        return page, page.filling(search(), context.job)

    return context.job.run(view, begin)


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
    count: bool = False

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
        deque(page.filling(entries), maxlen=0)
        return self._linked(page)

    def names(self, names: Iterable[str]) -> list[str]:
        """The same for a sorted list of names."""
        return self.of_all([((name,), name) for name in names], tuple[str])

    def of_all(self, entries: list[tuple[SortKey, T]], key_type: Any = tuple[str, ...]) -> list[T]:
        """The same for a whole list, in order."""
        self.give_total(len(entries))
        start = bisect_right(entries, self.after(key_type), key=itemgetter(0))
        return self.take(islice(entries, start, None))

    def give_total(self, total: int) -> None:
        if self.count:
            self.context.reply_headers += b"grantree-total: %d\r\n" % total

    def lookup(
        self, view: OrgView, search: Callable[[OrgView, SortKey], Search[T]], after: SortKey
    ) -> list[T]:
        """The same for a search of one org in memory."""
        if not self.count:
            found = partial(search, view, after)
            return self._linked(page_of_search(self.context, view, found, self.limit, self.skip))
        empty: Page[T] = Page(self.limit, self.skip)
        page = self.context.job.run(view, lambda: (empty, empty.counting(search(view, ()), after)))
        self.give_total(page.total)
        return self._linked(page)

    def grants(self, search: Callable[[OrgView, SortKey], Search[Grant]]) -> list[GrantRecord]:
        """The same for the grants of each org that the URL selects."""
        context, after, job = self.context, self.after(), self.context.job
        authorizer, parser = context.service.authorizer, context.service.parser
        existing = authorizer.org_ids(context.as_of)
        if context.progress is None:
            org_ids = context.orgs() or sorted(existing)
            context.progress = _Progress(org_ids[::-1], Page(self.limit, self.skip), [])
        progress: _Progress = context.progress
        while progress.left and (self.count or not progress.page.has_next):
            org_id = progress.left[-1]
            if org_id in existing and (self.count or (org_id,) >= after[:1]):
                view = authorizer.org(org_id, context.as_of)
                page = job.run(view, partial(self._continued, progress.page, view, search, after))
                progress.records += [views.grant(org_id, row, parser) for row in page.items]
                progress.page = page
            progress.left.pop()
            if progress.left and job.is_due():
                raise Unfinished
        self.give_total(progress.page.total)
        self._linked(progress.page)
        return progress.records

    def _continued(
        self,
        page: Page[Grant],
        view: OrgView,
        search: Callable[[OrgView, SortKey], Search[Grant]],
        after: SortKey,
    ) -> tuple[Page[Grant], Iterable[None]]:
        """The part of a page that comes from one more org."""
        part = replace(page, limit=page.limit - len(page.items), items=[])
        if self.count:
            return part, part.counting(search(view, ()), after)
        found = search(view, after)
        if isinstance(found, list) and not part.skip and 0 < len(found) <= part.limit:
            part.items, part.last = [grant for _, grant in found], found[-1][0]
            return part, ()
        return part, part.filling(found)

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
