"""What clients saw while they wrote and checked at once, and what of it breaks the promise."""

from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate
from math import inf
from typing import NamedTuple


class Right(NamedTuple):
    """Granted once and revoked at most once, so the order of the two is never in doubt."""

    org_id: str
    path: str


class Write(NamedTuple):
    """From its first attempt to its acknowledgement, on the clients' one clock."""

    began: float = inf
    ended: float = inf
    revision: int = 0


class Check(NamedTuple):
    right: Right
    began: float
    ended: float
    allowed: bool
    revision: int
    is_local: bool = False


@dataclass
class History:
    grants: dict = field(default_factory=dict)
    revocations: dict = field(default_factory=dict)
    checks: list = field(default_factory=list)
    refusals: Counter = field(default_factory=Counter)

    def wrong_answers(self):
        """The checks whose verdict no order of the writes that overlap them could give."""
        return [check for check in self.checks if self.required(check) is (not check.allowed)]

    def required(self, check):
        """The verdict that a check must give; None if it overlaps a write of its right."""
        granted = self.grants.get(check.right, Write())
        revoked = self.revocations.get(check.right, Write())
        if revoked.ended < check.began or check.ended < granted.began:
            return False
        if granted.ended < check.began and check.ended < revoked.began:
            return True
        return None

    def old_revisions(self):
        """The checks answered at a revision before that of any write acknowledged by then."""
        writes = sorted((w.ended, w.revision) for w in self._writes())
        newest = [0, *accumulate((revision for _, revision in writes), max)]
        return [c for c in self.checks if c.revision < newest[bisect_left(writes, (c.began,))]]

    def lost_writes(self, org):
        """The acknowledged writes that this org's audit trail or its records lack."""
        logged, after = Counter(), 0
        while changes := org.get("/changes", after=after):
            after = changes[-1]["revision"]
            for change in changes:
                for side in "put", "remove":
                    entries = change.get(side, {}).get("permissions", [])
                    logged.update((side, entry["resourceId"]) for entry in entries)
        stored = {entry["resourceId"] for entry in org.get("/export").get("permissions", [])}
        return [
            right
            for right in self.grants
            if right.org_id == org.id
            and (logged["put", right.path], logged["remove", right.path], right.path in stored)
            != ((1, 1, False) if right in self.revocations else (1, 0, True))
        ]

    def _writes(self):
        return *self.grants.values(), *self.revocations.values()
