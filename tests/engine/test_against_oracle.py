import os
from collections import Counter
from dataclasses import replace
from functools import partial
from itertools import product
from random import Random

import pytest

from grantree.engine import lookups
from grantree.engine.decision import decide
from grantree.engine.explain import explain
from tests.engine.oracle import CONDITIONS, Ask, is_live, label, matches
from tests.engine.under_test import Engine, labels, rows_of
from tests.engine.worlds import (
    ACTIONS,
    CONTEXTS,
    MAIN,
    PATHS,
    ROLES,
    TIMES,
    UNNAMED,
    USERS,
    Dice,
    new_world,
)

seeded = pytest.mark.parametrize("seed", range(int(os.environ.get("GRANTREE_TEST_SEEDS", 3))))


def histories(seed, orgs=5, writes=6):
    """An oracle after each of many writes, beside an engine that was told only the changes."""
    dice = Dice(Random(seed))
    for _ in range(orgs):
        org = new_world()
        engine = Engine.loaded(org)
        for _ in range(writes):
            before = rows_of(org)
            dice.write(org)
            engine.change(before, rows_of(org))
            yield dice, org, engine


@seeded
def test_verdicts_and_deciding_grants_are_the_oracles(seed):
    seen = Counter()
    for dice, org, engine in histories(seed, orgs=10):
        for ask in (dice.ask(org) for _ in range(100)):
            allowed, grants = org.decide(ask)
            assert engine.decide(ask) == (allowed, grants), ask
            seen.update([(allowed, bool(grants)), *(source for *_, source, _ in grants)])
    # Agreement would say little if the dice seldom reached some kind of answer.
    kinds = [(True, True), (False, True), (False, False), "owner", "acl", "policy"]
    assert min(seen[kind] for kind in kinds) >= 20, seen


@pytest.mark.parametrize("condition", CONDITIONS)
def test_each_condition_means_what_its_twin_does_for_locals_and_visitors(condition):
    """The dice seldom bring one condition together with all that it reads."""
    org = new_world()
    to_all = {"tenantId": MAIN, "subTenants": True, "resourceId": "/~", "effect": "allow"}
    team = {"name": "team", "value": "red"}
    org.put(
        {
            "resources": [{"id": "/a", "owner": {"userId": "ana"}, "type": None, "tags": ["hot"]}],
            "properties": [team | {"userId": "ana"}, team | {"resourceId": "/a"}],
            "permissions": [
                to_all | {"action": "read", "condition": condition},
                to_all | {"action": "stop", "condition": condition, "effect": "deny"},
            ],
        }
    )
    engine = Engine.loaded(org)
    for *asked, context in product(
        ["ana", "bo"], ["read", "stop"], ["/a", "/b"], TIMES[2:4], [None, "sub"], CONTEXTS
    ):
        ask = Ask(*asked, context=context)
        assert engine.decide(ask) == org.decide(ask), ask


@seeded
def test_an_explanation_has_the_deciding_grants_each_with_a_real_chain_of_roles(seed):
    for dice, org, engine in histories(seed, orgs=3):
        links = {(each["includedBy"], each["roleId"]) for each in org.document["inclusions"]}
        assigned = {(each["userId"], each["roleId"]) for each in org.document["assignments"]}
        for ask in (dice.ask(org) for _ in range(40)):
            found = explain(engine.index, engine.question(ask))
            assert (found.allowed, labels(each.grant for each in found.grants)) == org.decide(ask)
            for each in found.grants + found.near_misses:
                if each.grant.principal.startswith("role:"):
                    assert (ask.user, each.via[0]) in assigned
                    assert set(zip(each.via, each.via[1:], strict=False)) <= links
                    assert f"role:{each.via[-1]}" == each.grant.principal
                else:
                    assert each.via == []


@seeded
def test_an_index_kept_up_by_changes_equals_one_freshly_loaded(seed):
    for _, org, engine in histories(seed):
        assert engine.contents() == Engine.loaded(org).contents()


@seeded
def test_law_default_deny(seed):
    for dice, org, _ in histories(seed, orgs=3):
        bare = new_world()
        bare.put(org.document)
        bare.document |= {"acls": [], "policies": []}
        bare.remove({"permissions": [g for g in org.grants() if g["effect"] == "allow"]})
        bare.put({"resources": [each | {"owner": None} for each in org.document["resources"]]})
        engine = Engine.loaded(bare)
        assert not any(engine.decide(dice.ask(org))[0] for _ in range(40))


@seeded
def test_law_deny_wins(seed):
    overruled = 0
    for dice, org, engine in histories(seed, orgs=3):
        for ask in (dice.ask(org) for _ in range(40)):
            if engine.decide(ask)[0]:
                denied = new_world()
                deny = {"tenantId": ask.user_org or MAIN, "subTenants": False, "effect": "deny"}
                denied.put(org.document)
                denied.put({"permissions": [deny | {"action": ask.action, "resourceId": ask.path}]})
                assert not Engine.loaded(denied).decide(ask)[0]
                overruled += 1
    assert overruled


@seeded
def test_law_order_does_not_matter(seed):
    for dice, org, engine in histories(seed, orgs=3):
        shuffled = Engine.loaded(org, dice.random.shuffle)
        for ask in (dice.ask(org) for _ in range(40)):
            assert shuffled.decide(ask) == engine.decide(ask)


@seeded
def test_law_a_persona_or_a_key_only_narrows(seed):
    for dice, org, engine in histories(seed, orgs=3):
        for ask in (dice.ask(org) for _ in range(60)):
            assert engine.decide(ask)[0] <= engine.decide(replace(ask, persona=None, key=None))[0]


@pytest.fixture(params=[1000, 3, 0], ids=["at once", "mixed", "walked"])
def listed(request, monkeypatch):
    """Gives a search's results. It must give the rest of them when begun again at any point."""
    monkeypatch.setattr("grantree.engine.searches.MAX_AT_ONCE", request.param)
    random = Random(0)

    def entries(steps):
        return [step for step in steps if step and step[1] is not None]

    def listed(search):
        steps = list(search(()))
        for at in random.sample(range(len(steps)), min(len(steps), 3)):
            keys = [(), *(step[0] for step in steps[: at + 1] if step)]
            assert entries(search(max(keys))) == entries(steps[at + 1 :])
        keys = [key for key, _ in entries(steps)]
        assert keys == sorted(set(keys))
        return [item for _, item in entries(steps)]

    return listed


def inventory_of(org, ask, action, pattern):
    """The oracle's effective permissions."""
    if action and "~" not in pattern:
        allowed, grants = org.decide(replace(ask, action=action, path=pattern))
        return grants if allowed else []
    paths = [path for path in PATHS if matches(pattern, path)]
    return org.inventory(ask, [action] if action else [*ACTIONS, UNNAMED], paths)


def overlapping(org, action, pattern):
    """The stored and derived grants with an action and a path in common with the query."""
    paths = [path for path in PATHS if matches(pattern, path)]
    return [
        grant
        for grant in org.grants()
        if (action is None or org.gives(grant["action"], action))
        and any(matches(grant["resourceId"], path) for path in paths)
    ]


def wildcard_queries(seed):
    """`~` last, mid-path, as the action and as the user; the last as None, for all three."""
    for dice, org, engine in histories(seed, orgs=4):
        for ask in (dice.ask(org) for _ in range(8)):
            ask = Ask(ask.user, ask.action, ask.path, ask.at, ask.user_org, ask.persona)
            user_ids = dice.pick([None, None, [ask.user], [ask.user], USERS[:2]])
            asks = [replace(ask, user=user) for user in user_ids or USERS]
            action, pattern = dice.pick([None, ask.action]), dice.pattern()
            query = user_ids, action and [action], pattern, ask.user_org, ask.persona
            yield org, engine.view(ask.at), asks, action, query


@seeded
def test_effective_permissions_have_the_allows_that_no_one_deny_cancels(seed, listed):
    seen = Counter()
    for org, view, asks, action, query in wildcard_queries(seed):
        user_ids, _, pattern, *_ = query
        wanted = {grant for ask in asks for grant in inventory_of(org, ask, action, pattern)}
        found = listed(partial(view.effective_permissions, *query, False))
        assert labels(found) == sorted(wanted), (asks, query)
        if wanted:
            seen.update(source for *_, source, _ in wanted)
            seen["anyone"] += user_ids is None
            seen["any action"] += action is None
            seen["mid-path"] += "/~/" in pattern
    kinds = ["anyone", "any action", "mid-path", "owner", "acl", "policy"]
    assert min(seen[kind] for kind in kinds) >= 3, seen


@seeded
def test_effective_denies_are_the_live_ones_that_overlap(seed, listed):
    for org, view, asks, action, query in wildcard_queries(seed):
        assert labels(listed(partial(view.effective_permissions, *query, True))) == sorted(
            label(grant)
            for grant in overlapping(org, action, query[2])
            if grant["effect"] == "deny"
            and any(org.is_for(grant, ask) and is_live(grant, ask.at) for ask in asks)
        ), (asks, query)


@seeded
@pytest.mark.parametrize("kind", ["user", "role"])
def test_a_principals_permissions_are_its_stored_grants_that_overlap(seed, kind, listed):
    for org, view, _, action, (ids, actions, pattern, *_) in wildcard_queries(seed):
        found = listed(partial(view.permissions, [kind], ids, actions, pattern, lambda _: True))
        assert labels(found) == sorted(
            label(grant)
            for grant in overlapping(org, action, pattern)
            if grant in org.document["permissions"]
            and grant.get(f"{kind}Id") in (ids or [*USERS, *ROLES])
        )


@seeded
def test_allowed_resources_are_those_that_checks_allow(seed, listed):
    for dice, org, engine in histories(seed):
        registered = sorted(each["id"] for each in org.document["resources"])
        for ask in (dice.ask(org) for _ in range(12)):
            pattern, view = dice.pattern(), engine.view(ask.at)
            search = partial(view.allowed_resources, engine.question(ask), pattern)
            assert listed(lambda after, search=search: search("".join(after))) == [
                path
                for path in registered
                if matches(pattern, path) and org.allows(replace(ask, path=path))
            ]


@seeded
def test_allowed_actions_are_those_that_checks_allow(seed):
    for dice, org, engine in histories(seed):
        known = sorted(org.known_actions())
        for ask in (dice.ask(org) for _ in range(12)):
            assert lookups.allowed_actions(engine.index, engine.question(ask)) == [
                action for action in known if org.allows(replace(ask, action=action))
            ]


@seeded
def test_grantees_are_those_whom_checks_allow(seed, listed):
    for dice, org, engine in histories(seed):
        everyone = sorted((user, org_id) for user in USERS for org_id in org.world)
        for ask in (dice.ask(org) for _ in range(6)):
            asks = {
                (user, org_id): Ask(user, ask.action, ask.path, ask.at, org_id, context=ask.context)
                for user, org_id in everyone
            }
            view = engine.view(ask.at)
            assert [
                who
                for who in view.candidates([ask.action], ask.path, sub_orgs=True)
                if who in everyone and decide(engine.index, engine.question(asks[who])).allowed
            ] == [who for who in everyone if org.allows(asks[who])]
            found = listed(partial(view.grantees, [ask.action], ask.path))
            assert [(each.user_id, each.org_id) for each in found] == [
                who for who in everyone if org.allows(replace(asks[who], context={}))
            ]
