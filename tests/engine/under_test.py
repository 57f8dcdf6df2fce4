"""The engine, asked in the oracle's words."""

from collections import Counter
from datetime import UTC, datetime
from types import SimpleNamespace

import msgspec

from grantree.api import views
from grantree.engine.authorizer import Authorizer
from grantree.engine.catalog import Catalog
from grantree.engine.decision import CheckRequest, RequestAttributes, decide
from grantree.engine.index import OrgIndex
from grantree.engine.tenants import OrgTree
from grantree.engine.trie import Grants, PatternTrie
from grantree.formats.document import read_batch
from grantree.model.batch import Rows
from grantree.model.documents import BatchBody
from grantree.model.names import STORED
from tests.engine.oracle import label
from tests.engine.worlds import MAIN

_MADE = datetime(2020, 1, 1, tzinfo=UTC)
_CACHES = {"_known", "_covering", "covering", "_principals_kept", "version"}


def batch_of(org_id, body):
    return read_batch(org_id, msgspec.convert(body, BatchBody), STORED, None)


def rows_of(org):
    """An oracle's document as rows, all made at one time so that equal entries give equal rows."""
    batch = batch_of(org.id, {"put": org.document})
    rows = [put.row for puts in batch.puts.values() for put in puts.values()]
    return [msgspec.structs.replace(row, created_at=_MADE) for row in rows]


def labels(grants):
    return sorted(label(msgspec.to_builtins(views.grant(MAIN, each, STORED))) for each in grants)


class Engine:
    def __init__(self, indexes, tree):
        self.indexes, self.tree, self.index = indexes, tree, indexes[MAIN]
        source = SimpleNamespace(fresh_until=0, orgs=tree, loaded=indexes.get)
        self.authorizer = Authorizer(source)

    @classmethod
    def loaded(cls, org, shuffle=lambda rows: None):
        indexes, tree = {}, OrgTree()
        for each in org.world.values():
            tree.add(each.id, each.parent)
            shuffle(rows := rows_of(each))
            indexes[each.id] = OrgIndex(each.id)
            indexes[each.id].apply(Rows([], rows))
        return cls(indexes, tree)

    def change(self, before, after):
        gone = [row for row in before if row not in after]
        self.index.apply(Rows(gone, [row for row in after if row not in before]))

    def view(self, at):
        return msgspec.structs.replace(self.authorizer.org(MAIN, as_of=0), at=at)

    def question(self, ask):
        subject = self.view(ask.at).subject(ask.user, ask.user_org, ask.persona)
        sent = RequestAttributes(
            ask.context, ask.subject_properties, ask.resource_properties, ask.action_properties
        )
        key = self.index.user_keys[ask.key][1] if ask.key else None
        return CheckRequest(subject, ask.action, ask.path, ask.at, sent, key)

    def decide(self, ask):
        decision = decide(self.index, self.question(ask))
        return decision.allowed, labels(decision.grants)

    def contents(self):
        """All that the index holds but its caches, in a form that does not show its history."""
        return _plain(self.index)


def _plain(value):
    if isinstance(value, PatternTrie):
        return {"/".join(key): _bucket(bucket) for key, bucket in value.items()}
    if isinstance(value, Grants):
        by_principal = {
            who: ([grant.resource for grant in own], Counter(own))
            for who, own in value._by_principal.items()
        }
        exact = {path: _bucket(bucket) for path, bucket in value._exact.items()}
        return _plain(value._trie), exact, by_principal, _plain(value.patterns), value.tenants
    if isinstance(value, Catalog):
        return list(value)
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items() if key not in _CACHES}
    return _plain(vars(value)) if hasattr(value, "__dict__") else value


def _bucket(bucket):
    if isinstance(bucket, tuple):
        return Counter(bucket)
    assert all(bucket.values())
    return Counter(grant for filed in bucket.values() for few in filed.values() for grant in few)
