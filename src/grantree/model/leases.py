"""What the service sends to a caller that decides in its own process."""

from datetime import datetime
from typing import Any, Final

from msgspec import Struct

from grantree.model.batch import Rows
from grantree.model.errors import Conflict
from grantree.model.rows import ReaderNeeded, ServiceKey, UserKey

# The rows that this version reads are those of so many migrations.
FORMAT: Final = 3


class Copy(Struct):
    """Brings an org in memory to a revision. `steps` are `Rows`, in a form that is not public."""

    revision: int
    mark: str
    is_whole: bool  # whether the steps start from nothing, and not from the caller's revision
    steps: Any


class Lease(Struct):
    """The same, from memory that has every write that returns within `seconds` of the request."""

    revision: int
    mark: str
    seconds: float
    time: datetime  # of the request's arrival, by the service's clock
    steps: Any


def without_keys(rows: Rows) -> Rows:
    left_out = UserKey, ServiceKey, ReaderNeeded
    before = [row for row in rows.before if type(row) not in left_out]
    return Rows(before, [row for row in rows.after if type(row) not in left_out])


def require_format(reads: int, oldest_reader: int) -> None:
    if reads < oldest_reader:
        needs = f"the data needs format {oldest_reader}, and this client reads {reads}"
        raise Conflict("client_too_old", f"{needs}; upgrade it, or ask the service")
