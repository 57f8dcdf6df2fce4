"""The Authorizer raises where it would have to wait, and never answers from old memory."""

from types import SimpleNamespace

import pytest

from grantree.engine.authorizer import Authorizer, NotFresh, NotLoaded
from grantree.model.errors import NotFound
from tests.engine.under_test import Engine
from tests.engine.worlds import MAIN, new_world


def holding(*org_ids):
    """One that is fresh until 10, and has only these orgs in memory."""
    org = new_world()
    to_all = {"tenantId": MAIN, "subTenants": True, "action": "read", "resourceId": "/~"}
    org.put({"permissions": [to_all]})
    engine = Engine.loaded(org)
    held = {org_id: engine.indexes[org_id] for org_id in org_ids}
    return Authorizer(SimpleNamespace(fresh_until=10, orgs=engine.tree, loaded=held.get))


def test_it_refuses_memory_that_is_not_fresh():
    assert holding(MAIN).org(MAIN, as_of=10).subject("ana").principals
    with pytest.raises(NotFresh):
        holding(MAIN).org(MAIN, as_of=10.001)
    with pytest.raises(NotFresh):
        holding(MAIN).org_ids(as_of=10.001)


def test_an_org_that_is_not_loaded_is_not_taken_for_a_missing_one():
    with pytest.raises(NotLoaded) as raised:
        holding().org(MAIN, as_of=0)
    assert raised.value.org_ids == {MAIN}
    with pytest.raises(NotFound):
        holding(MAIN).org("nowhere", as_of=0)


def test_it_names_at_once_all_the_orgs_that_an_answer_needs():
    with pytest.raises(NotLoaded) as raised:
        holding(MAIN).org(MAIN, as_of=0).candidates(None, "/a", sub_orgs=True)
    assert raised.value.org_ids == {MAIN, "sub", "leaf"}


def test_a_user_of_an_org_that_is_not_below_is_nobody_and_needs_no_load():
    assert not holding(MAIN).org(MAIN, as_of=0).subject("ana", "beside").principals
