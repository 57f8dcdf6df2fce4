"""A write as it is asked for (`Batch`), and as it turned out (`Edit`, `Change`)."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from grantree.model.errors import Invalid
from grantree.model.names import Id
from grantree.model.paths import Path, Pattern
from grantree.model.principals import Principal
from grantree.model.rows import AnyRow, Grant, Key, ReaderNeeded, Row

# Where in a document a record stands, such as ("put.users", 3).
Origin = tuple[str, int]


def place(origin: Origin | None) -> str:
    return f"{origin[0]}[{origin[1]}]" if origin else ""


class Put(Struct, gc=False):
    """A row to store. Where it exists already, the fields in `keep` stay as they are."""

    row: Row
    keep: frozenset[str]
    origin: Origin | None = None

    def over(self, stored: Row | None) -> Row:
        if stored is None:
            return self.row
        return replace(self.row, **{name: getattr(stored, name) for name in self.keep})


class Share(Put):
    """An acting user's grant. It is theirs if it is new, or an allow that they change."""

    def over(self, stored: Row | None) -> Row:
        row = super().over(stored)
        if isinstance(row, Grant) and isinstance(stored, Grant):
            as_it_was = replace(row, granted_by=stored.granted_by)
            return as_it_was if as_it_was == stored or row.effect == "deny" else row
        return row


class Rename(Struct):
    old: Principal
    new: Principal


class Move(Struct):
    source: Path
    target: Path | None  # None deletes all that a move would take.


class Unshare(Struct):
    """Removes the grants that one user made, where they overlap a pattern."""

    author: Principal
    pattern: Pattern


Operation = Rename | Move | Unshare


class Sweep(Struct):
    """Removes the rows of a kind that the batch does not put: all, or those of one resource."""

    kind: type[Row]
    resource: Path | None = None
    only: Callable[[Row], bool] = lambda _: True


@dataclass
class Batch:
    """All or nothing, in one org: removes and sweeps first, then puts.

    A row to remove needs only its key to be right.
    """

    org_id: Id
    puts: dict[type[Row], dict[Key, Put]] = field(default_factory=lambda: defaultdict(dict))
    removes: list[Row] = field(default_factory=list)
    sweeps: list[Sweep] = field(default_factory=list)
    operation: Operation | None = None  # in place of all three
    # What must be so of a row beforehand, as for a POST or a PUT.
    expected: list[tuple[Row, Literal["absent", "present"]]] = field(default_factory=list)
    # Who gets the creator's default grants on each resource, should it be new.
    creators: dict[Path, Principal] = field(default_factory=dict)
    # An export coming back: it was valid when written, and has its default grants already.
    restored: bool = False
    dry_run: bool = False
    if_revision: int | None = None
    oldest_reader: int = 1  # as far as its conditions tell

    def put(self, put: Put) -> None:
        """Adds a put. A row may be named twice if the two agree, so order never matters."""
        puts = self.puts[type(put.row)]
        if (earlier := puts.setdefault(put.row.key, put)) is put:
            return
        both = Put(put.over(earlier.row), put.keep & earlier.keep, put.origin)
        if earlier.over(both.row) != both.row:
            raise Invalid(
                "conflicting_records",
                f"this {put.row.noun} is also in {place(earlier.origin) or 'the body'}, "
                "with other values; keep one",
            )
        puts[put.row.key] = both

    def place_of(self, row: Row) -> str:
        """Where the request asked for this row, for an error to name; empty if nowhere."""
        put = self.puts.get(type(row), {}).get(row.key)
        return place(put.origin) if put else ""

    @property
    def has_new_rows(self) -> bool:
        """False where they were judged when they were first written."""
        return not (self.restored or self.operation)

    @property
    def size(self) -> int:
        return len(self.removes) + sum(map(len, self.puts.values()))


class Edit(Struct, gc=False):
    """What a batch does to one row. `before` equals `after` where it asked for what was so."""

    row: Row  # tells which row, even when it is on neither side
    before: Row | None
    after: Row | None
    asked: bool = True  # False where it only follows from a deletion or a type's defaults


class Counts(Struct):
    created: int = 0
    changed: int = 0
    removed: int = 0


class Author(Struct):
    """Who made a write, for the audit trail."""

    key_id: str | None = None
    key_name: str | None = None
    acting_user: Id | None = None
    acting_org: Id | None = None
    request_id: str | None = None


class Rows(Struct, omit_defaults=True):
    """Take `before` out and put `after` in, and the next revision is there."""

    before: list[AnyRow] = []
    after: list[AnyRow | ReaderNeeded] = []
    parts: int = 0  # of a change that is not complete: how many, kept apart, have all its rows


class Change(Struct):
    """One entry of the change log."""

    revision: int
    mark: int  # random, so that two histories never pass for each other
    org_id: Id
    at: datetime
    author: Author
    counts: Counts
    rows: Rows
    # False for a large batch, and an org's deletion: `rows` then has only orgs and service keys.
    complete: bool
    size: int = 0  # of `rows` in the log, in characters
