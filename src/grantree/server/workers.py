"""Keeps one worker process going on each listening socket."""

import logging
import multiprocessing
import os
import signal
import socket
from collections.abc import Callable
from contextlib import ExitStack
from math import inf
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from typing import Final

from grantree.model.times import clock
from grantree.store.processes import end_with_parent

log = logging.getLogger("grantree")

_LONGEST_DRAIN: Final = 20
_SHORTEST_LIFE: Final = 5.5  # of a successor, below which a third worker would do no better
_STOPS: Final = frozenset({signal.SIGINT, signal.SIGTERM})
_SIGNALS: Final = _STOPS | {signal.SIGHUP}


class Workers:
    """The sockets outlive the workers, so a connection waits while its worker is replaced."""

    def __init__(
        self, listeners: list[socket.socket], work: Callable[[socket.socket], None]
    ) -> None:
        self._listeners = listeners
        self._work = work
        self._running: dict[socket.socket, BaseProcess] = {}
        self._replaced_at = dict.fromkeys(listeners, -inf)

    def run(self, announce: Callable[[], None]) -> None:
        """Until SIGINT or SIGTERM. SIGHUP starts new workers, and drains the old ones."""
        with ExitStack() as stack:
            signals, writer = map(stack.enter_context, socket.socketpair())
            writer.setblocking(False)
            stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer.fileno()))
            for number in _SIGNALS:
                signal.signal(number, lambda *_: None)
            stack.callback(self._stop)
            announce()
            self._start_all()
            while True:
                sentinels = [worker.sentinel for worker in self._running.values()]
                if signals not in wait([signals, *sentinels]):
                    self._replace_the_dead()
                elif _STOPS.intersection(signals.recv(4096)):
                    return
                else:
                    self._start_all()

    def _start_all(self) -> None:
        old = list(self._running.values())
        try:
            for listener in self._listeners:
                self._start(listener)
        finally:
            _drain(old)

    def _replace_the_dead(self) -> None:
        for listener, worker in list(self._running.items()):
            if worker.exitcode is None:
                continue
            if clock() - self._replaced_at[listener] < _SHORTEST_LIFE:
                log.error("a worker and its successor have both died; stopping")
                raise SystemExit(1)
            log.error("a worker ended with status %d, and is replaced", worker.exitcode)
            self._replaced_at[listener] = clock()
            self._start(listener)

    def _stop(self) -> None:
        for listener in self._listeners:
            listener.close()
        _drain(list(self._running.values()))

    def _start(self, listener: socket.socket) -> None:
        # Forked, to inherit the metrics' memory. Signals wait until it has handlers of its own.
        worker = multiprocessing.get_context("fork").Process(
            target=self._in_worker, args=(listener, os.getpid())
        )
        before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        try:
            worker.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        self._running[listener] = worker

    def _in_worker(self, listener: socket.socket, parent: int) -> None:
        end_with_parent(parent, signal.SIGKILL)
        signal.set_wakeup_fd(-1)
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_DFL if number in _STOPS else signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
        for other in set(self._listeners) - {listener}:
            other.close()
        try:
            self._work(listener)
        except Exception:
            log.exception("a worker failed")
            raise SystemExit(1) from None


def _drain(workers: list[BaseProcess]) -> None:
    deadline = clock() + _LONGEST_DRAIN
    for worker in workers:
        worker.terminate()
    for worker in workers:
        worker.join(max(deadline - clock(), 0))
        if worker.exitcode is None:
            log.error("a worker had not finished after %d s, and is killed", _LONGEST_DRAIN)
            worker.kill()
            worker.join()
