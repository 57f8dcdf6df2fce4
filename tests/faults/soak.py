"""`make soak`: revocations on three replicas, while they and Postgres are killed with -9.

Then the same on a synchronous Patroni pair, whose leader is killed.
"""

import argparse
import random
import signal
import sys
import time
from collections import Counter
from contextlib import ExitStack
from itertools import cycle

from tests.faults.clusters import private_cluster
from tests.faults.patroni import patroni_pair
from tests.faults.workload import Workload
from tests.harness.server import Server, eventually

MAX_PAUSE = 2  # seconds from a promotion to the first write


def soak(revocations, seed, calm, failovers):
    """Prints what happened, and says whether the promise held."""
    with ExitStack() as stack:
        postgres = stack.enter_context(patroni_pair() if failovers else private_cluster())

        def start():
            eventually(postgres.answers, timeout=120)
            return stack.enter_context(Server("--database-url", postgres.url))

        replicas = [start() for _ in range(3)]
        started, kills, dice = list(replicas), Counter(), random.Random(seed)
        workload = Workload(replicas, seed, with_local_callers=True)

        def kill_in_turn():
            for victim in cycle(["replica", "Postgres"]):
                if workload.over.wait(dice.uniform(0.5, 1.5) * calm):
                    return
                kills[victim] += 1
                done = len(workload.history.revocations)
                print(f"{done:,} revocations: kill -9 of {victim}", flush=True)
                if victim == "Postgres":
                    postgres.crash()
                else:
                    place = dice.randrange(len(replicas))
                    replicas[place].signal_all(signal.SIGKILL)
                    replicas[place] = start()
                    started.append(replicas[place])

        def fail_over():
            while len(promotions) < failovers and not workload.over.wait(dice.uniform(2, 5)):
                kills["leader"] += 1
                print(f"{len(workload.history.revocations):,} revocations: kill -9 of the leader")
                postgres.fail_over()
                promotions.append(time.monotonic())
                workload.over.wait(2 * MAX_PAUSE)
                postgres.join_standby()
            workload.over.set()

        began, promotions = time.monotonic(), []
        history = workload.run(
            *(sys.maxsize, fail_over) if failovers else (revocations, kill_in_turn)
        )
        ends = [write.ended for write in (*history.grants.values(), *history.revocations.values())]
        pauses = [round(min(end for end in ends if end > at) - at, 2) for at in promotions]
        seconds = time.monotonic() - began
        eventually(postgres.answers, timeout=120)
        eventually(replicas[0].is_ready)
        faults = {
            "wrong answers": history.wrong_answers(),
            "answers at an old revision": history.old_revisions(),
            "lost writes": workload.lost_writes(),
            f"pauses over {MAX_PAUSE} s": [each for each in pauses if each > MAX_PAUSE],
            "replicas that logged a traceback": [
                each.output[each.output.index("Traceback") :][:3000]
                for each in started
                if "Traceback" in each.output
            ],
        }
    print(
        f"Seed {seed}, {seconds:.0f} s: {len(history.grants):,} grants, "
        f"{len(history.revocations):,} revocations, {len(history.checks):,} checks, "
        f"{sum(each.is_local for each in history.checks):,} of them local\n"
        f"kills: {dict(kills)}\nrefusals: {dict(history.refusals)}"
    )
    if pauses:
        print(f"seconds from each promotion to the first write: {pauses}")
    for name, found in faults.items():
        print(f"{name}: {len(found)}", *found[:5], sep="\n  ")
    return not any(faults.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--revocations", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--calm", type=float, default=10, help="mean seconds between two kills")
    parser.add_argument("--failovers", type=int, default=5, help="under Patroni")
    options = vars(parser.parse_args())
    held = [soak(**options | {"failovers": 0})] if options["revocations"] else []
    held += [soak(**options)] if options["failovers"] else []
    sys.exit(0 if all(held) else 1)
