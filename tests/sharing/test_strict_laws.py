"""Seeded writes by acting users in strict orgs, each held to the laws in `laws`."""

import os
import sys
from collections import Counter

import pytest

from tests.harness import postgres
from tests.harness.server import Server
from tests.sharing.laws import breaches
from tests.sharing.snapshot import Snapshot
from tests.sharing.strict_writes import KINDS, StrictDice

SEEDS = range(int(os.environ.get("GRANTREE_TEST_SEEDS", 1)))
BY_ONE, TO_ONE = "by a user of the sub-org", "to one user or role of the sub-org"
SHARES = [kind for kind in KINDS if kind.startswith("share")]
# Each rule, with the kinds of write that it stands in the way of.
RULES = {
    "only_what_they_hold": ["share", "share_folder", "set_policy"],
    "no_denies": ["deny"],
    "may_manage": ["revoke"],
    "owners": ["transfer"],
    "tags_give_acls": ["tag"],
    "conditions_stay": ["tag"],
    "deletion_gives_nothing": ["delete"],
    "no_denies_by_role": ["assign"],
    "quotas": ["set_quota"],
}
# The service, in which a rule lets everything pass in an org whose id begins with its name.
LAX = f"""
from grantree.engine import strict_delegation

def take_out(name):
    rule = getattr(strict_delegation, name)
    def lax(rights, *args):
        return rights.index.org_id.startswith(name + "-") or rule(rights, *args)
    setattr(strict_delegation, name, lax)

for name in {list(RULES)}:
    take_out(name)
from grantree.cli.main import main; main()
"""


def play(org, child, dice, kinds, steps):
    """Gives each write that changed the org, with what it counts as and the laws that it broke."""
    state = Snapshot(org, child)
    for _ in range(steps):
        kind, author, method, url, body = dice.next(state, kinds)
        url += ("&" if "?" in url else "?") + "force=true"
        reply, write = org.acting(*author).send(method, url, body), (author, method, url, body)
        if reply.status_code != 200:
            is_for_another_type = reply.json()["error"]["code"] == "invalid_action"
            assert reply.status_code in (403, 404, 409) or is_for_another_type, (write, reply.text)
            continue
        before, state = state, Snapshot(org, child)
        if state.export != before.export:
            counts_as = [kind, *[BY_ONE] * bool(author.org)]
            counts_as += [TO_ONE] * (kind in SHARES and body.get("tenantId") == child.id)
            yield (write, before.export), counts_as, list(breaches(before, state, author))
    assert org.get("/export") == state.export, "a refusal wrote something"


@pytest.mark.parametrize("seed", SEEDS)
def test_no_write_gives_what_its_author_lacked_or_takes_what_is_not_theirs(http, seed):
    dice, made = StrictDice(seed), Counter()
    wanted = {*KINDS, BY_ONE, TO_ONE} - {"deny"}
    for number in range(30):
        rare = {kind for kind in wanted if made[kind] < 2}
        if number >= 4 and not rare:
            break
        org, child = dice.orgs(http)
        # Writes that have seldom got through are tried more often.
        kinds = KINDS + [kind for kind in KINDS if kind in rare] * 4
        for story, counts_as, broken in play(org, child, dice, kinds, 35):
            assert not broken, f"{broken[0]} by {story}"
            made.update(counts_as)
        assert Snapshot(org, child).disputed(org) == []
    assert {kind for kind in wanted if made[kind] < 2} == set()
    assert made["deny"] == 0


@pytest.fixture(scope="module")
def lax(cluster):
    with (
        postgres.new_database(cluster) as url,
        Server("--database-url", url, command=(sys.executable, "-c", LAX)) as server,
    ):
        yield server


@pytest.mark.parametrize("rule", RULES)
def test_a_law_breaks_without_each_rule(lax, rule):
    dice = StrictDice(0)
    orgs = (dice.orgs(lax.http, f"{rule}-") for _ in range(80))
    assert any(broken for each in orgs for *_, broken in play(*each, dice, RULES[rule], 6))
