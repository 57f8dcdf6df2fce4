"""What one worker takes on at once."""

from typing import Final

from grantree.api import metrics
from grantree.model.errors import Unavailable

MAX_IN_FLIGHT: Final = 4096
MAX_BODY_BYTES_HELD: Final = 320 << 20
# Together they are half of all, so that long polls or queued writes crowd out no check.
MAX_OF_KIND: Final = {metrics.READ: 1024, metrics.WRITE: 1024}


class ConcurrencyLimiter:
    def __init__(self) -> None:
        self.in_flight = self.body_bytes = 0
        self._of_kind = [0] * len(metrics.KINDS)

    def refuse_if_full(self) -> None:
        if self.in_flight > MAX_IN_FLIGHT:
            raise Unavailable("overloaded", "too many requests are waiting; try again")

    def acquire(self, kind: int) -> None:
        if self._of_kind[kind] == MAX_OF_KIND.get(kind):
            name = metrics.KINDS[kind]
            raise Unavailable("overloaded", f"too many {name}s are waiting; try again")
        self._of_kind[kind] += 1

    def release(self, kind: int) -> None:
        self._of_kind[kind] -= 1
