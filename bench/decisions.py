"""Every way to ask for a decision, as a share of the bare app's rate."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from operator import itemgetter
from statistics import mean

from bench import works
from bench.asking import allowed, answers, batches, evaluations, gets, gets_by_query
from bench.in_process import engine
from bench.machine import drive, grantree, in_turns, on_granian
from tests.harness import postgres
from tests.harness.orgs import Org

_COMPARED = 1000
_SUBTREE = "effective-permissions on a subtree"


def ways_to_ask(report, options):
    for work in (works.flat(), works.tree(100_000)):
        with ExitStack() as stack:
            database = stack.enter_context(postgres.new_database(options.cluster))
            server = stack.enter_context(grantree(database))
            logging = stack.enter_context(grantree(database, "--decision-log"))
            ways, busier, results = _ways(work, server, logging)
            postgres.sql(database, "VACUUM ANALYZE")
            runs = {name: (url, requests) for name, (_, url, requests) in ways.items()}
            runs["bare"] = stack.enter_context(on_granian("bare")), gets(work)
            runs["busier"] = server.url, busier
            runs = {name: partial(drive, *each, options.seconds) for name, each in runs.items()}
            rates = in_turns(runs, options.rounds)
        report.figure(
            f"Bare app on granian, {work.name}", f"{rates['bare'].median():,.0f} a second"
        )
        for name, (target, *_) in ways.items():
            text = f"{rates[name].median():,.0f} a second"
            text += f"; {results:.1f} results" if name == _SUBTREE else ""
            report.at_least(
                f"{name}, {work.name}", rates[name].against(rates["bare"]), target, text
            )
        kept = rates["busier"].against(rates[_SUBTREE])
        report.at_least(f"The same with ten times the grants, {work.name}", kept, 0.7)


def _ways(work, server, logging):
    """Each way's target, server and requests, once its answers are known to be right."""
    names, conditions = works.with_real_names(work), works.with_conditions(work)
    busy = works.with_busy_users(work)
    for each in (work, names, conditions, busy):
        Org(server.http, each.name).load(**each.document)
    check, url = engine(work), server.url
    expected = [check(*question) for question in work.questions]
    checks = {
        "GET check": (0.7, url, gets(work)),
        "GET check, real names": (0.6, url, gets(names)),
        "GET check, ?explain=false": (0.6, url, gets(work, query="?explain=false")),
        "GET check, ?path=": (0.6, url, gets_by_query(work)),
        "POST check of one": (0.55, url, batches(work, 1)),
        "GET check, --decision-log": (0.4, logging.url, gets(work)),
    }
    for name, (_, address, requests) in checks.items():
        assert answers(address, requests[:_COMPARED], allowed) == expected[:_COMPARED], name
    authzen = evaluations(work)
    assert answers(url, authzen[:_COMPARED], itemgetter("decision")) == expected[:_COMPARED]

    # Only the questions that are allowed, since each of those surely runs a condition.
    conditions.questions = [q for q, yes in zip(work.questions, expected, strict=True) if yes]
    meeting = batches(conditions, 1, context=works.CONTEXT)
    assert all(answers(url, meeting[:_COMPARED], allowed))
    assert not any(answers(url, batches(conditions, 1)[:100], allowed))

    any_action = replace(work, questions=[(user, "~", path) for user, _, path in work.questions])
    on_one_path = gets(any_action, "effective-permissions")
    listed = answers(url, on_one_path[:_COMPARED], bool)
    assert all(some for some, yes in zip(listed, expected, strict=False) if yes)

    subtrees = gets(busy, "effective-permissions")
    busier = [(m, path.replace("/busy-", "/busier-"), body) for m, path, body in subtrees]
    counts = answers(url, subtrees[:_COMPARED], len)
    assert answers(url, busier[:_COMPARED], len) == counts
    ways = checks | {
        "AuthZEN evaluation": (0.55, url, authzen),
        "POST check that meets a condition": (0.35, url, meeting),
        "effective-permissions, ~ as the action": (0.5, url, on_one_path),
        _SUBTREE: (0.18, url, subtrees),
    }
    return ways, busier, mean(counts)
