"""What a workload sends through: one server, or the release and the checkout at once."""

import hashlib
import json
import re
from dataclasses import dataclass, replace

from tests.compat.differences import WITHHELD
from tests.compat.masking import Masker
from tests.compat.wire import Connection, Reply, Request

# A key's id, an ACL's id, a key's digest or a key's secret.
GENERATED = re.compile(r"gt[su]_[0-9a-f]{16}_[0-9a-f]{64}|[0-9a-f]{16,64}|[0-9a-f-]{36}")


@dataclass
class Exchange:
    """A request and both replies, masked."""

    request: Request
    release: Reply
    checkout: Reply


class Diverged(Exception):
    """Only one server took a write, so no later reply can be compared."""


def generated_record(request, reply):
    """The key or ACL for which this request made the server choose an id, if any."""
    if request.method == "POST" and request.route.endswith(("/keys", "/acls")) and reply.ok:
        record = reply.body.get("data", {})
        return record if GENERATED.fullmatch(str(record.get("id"))) else None


class Single:
    """Sends to one server, and keeps each request with its reply."""

    def __init__(self, server):
        self._connection = Connection(server.url)
        self.history = []

    def send(self, request):
        self.history.append((request, reply := self._connection.request(request)))
        return reply

    def peek(self, request):
        return self._connection.request(request)

    def close(self):
        self._connection.close()


class Pair:
    """Sends to both servers, and gives the release's reply.

    Requests hold the ids, secrets and cursors that the release made. The checkout gets its own.
    """

    def __init__(self, release, checkout):
        self._release, self._checkout = Connection(release.url), Connection(checkout.url)
        self._release_masker, self._checkout_masker = Masker(), Masker()
        self._to_checkout, self._to_release = {}, {}
        self._previous = Reply(0), Reply(0)
        self.exchanges = []
        self.withheld_by = set()

    def send(self, request):
        if entries := {entry for entry in WITHHELD if entry(request)}:
            self.withheld_by |= entries
            return Reply(0)
        self._release_masker.note_sending()
        self._checkout_masker.note_sending()
        self._release.send(request.encode())
        self._checkout.send(self._for_checkout(request).encode())
        old, new = self._release.receive(request.method), self._checkout.receive(request.method)
        self._previous = old, new
        self._pair_generated(generated_record(request, old), generated_record(request, new))
        new = Reply(*json.loads(_swap(json.dumps(list(vars(new).values())), self._to_release)))
        masked = self._release_masker.mask(request, old), self._checkout_masker.mask(request, new)
        self.exchanges.append(Exchange(request, *masked))
        if request.is_write and old.ok != new.ok:
            raise Diverged
        return old

    def peek(self, request):
        """Asks the release alone, and compares nothing."""
        return self._release.request(request)

    def close(self):
        self._release.close()
        self._checkout.close()

    def _for_checkout(self, request):
        old, new = self._previous
        target, body = request.target, request.body
        if target == old.next_target and new.next_target:
            target = new.next_target
        if body and old.next_token and new.next_token:
            body = body.replace(old.next_token.encode(), new.next_token.encode())
        return replace(
            request,
            target=_swap(target, self._to_checkout),
            headers=[(name, _swap(value, self._to_checkout)) for name, value in request.headers],
            body=body and _swap(body.decode("latin-1"), self._to_checkout).encode("latin-1"),
        )

    def _pair_generated(self, old, new):
        for left, right in zip(_generated_values(old), _generated_values(new), strict=False):
            if len(left) == len(right):
                self._to_checkout[left], self._to_release[right] = right, left


def _generated_values(record):
    if record:
        yield record["id"]
        if secret := record.get("secret"):
            yield secret
            yield hashlib.sha256(secret.encode()).hexdigest()


def _swap(text, replacements):
    return GENERATED.sub(lambda found: replacements.get(found[0], found[0]), text)
