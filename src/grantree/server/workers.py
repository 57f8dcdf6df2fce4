"""Keeps one worker process going on each listening socket."""

import logging
import multiprocessing
import os
import signal
import socket
from collections.abc import Callable, Collection
from contextlib import ExitStack
from functools import partial
from math import inf
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Final

from grantree.model.errors import CannotStart
from grantree.model.times import clock
from grantree.store.processes import end_with_parent

log = logging.getLogger("grantree")

DRAIN_TIMEOUT: Final = 20
MIN_LIFETIME: Final = 5.5  # of a successor, below which a third worker would do no better
_STOPS: Final = frozenset({signal.SIGINT, signal.SIGTERM})
_SIGNALS: Final = _STOPS | {signal.SIGHUP}


class Workers:
    """The sockets outlive the workers, so a connection waits while its worker is replaced."""

    def __init__(
        self,
        listeners: list[socket.socket],
        work: Callable[[socket.socket, Callable[[], None] | None], None],
        check: Callable[[], object],
    ) -> None:
        """`check` raises CannotStart where a new worker would not start.

        A worker that is to relieve another is given a function, which it calls once it is ready.
        """
        self._listeners = listeners
        self._work, self._check = work, check
        self._running: dict[socket.socket, BaseProcess] = {}
        # Successors that are getting ready, by the pipe on which each will say that it is.
        self._coming: dict[Connection, tuple[socket.socket, BaseProcess]] = {}
        self._replaced_at = dict.fromkeys(listeners, -inf)
        self._leaving: dict[BaseProcess, float] = {}  # each with the time by which it must be gone

    def run(self, announce: Callable[[], None]) -> None:
        """Until SIGINT or SIGTERM. SIGHUP starts new workers, and then drains the old ones."""
        with ExitStack() as stack:
            signals, writer = map(stack.enter_context, socket.socketpair())
            writer.setblocking(False)
            stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer.fileno()))
            for number in _SIGNALS:
                signal.signal(number, lambda *_: None)
            stack.callback(self._stop)
            announce()
            for listener in self._listeners:
                self._running[listener] = self._start(listener)
            received: set[int] = set()
            while not received & _STOPS:
                self._replace_the_dead()
                # The metrics have room for two sets of workers, and no third.
                if signal.SIGHUP in received and not (self._leaving or self._coming):
                    received.clear()
                    self._renew()
                ready = self._wait(signals, *self._coming)
                for pipe in [each for each in self._coming if each in ready]:
                    self._promote(pipe)
                if signals in ready:
                    received.update(signals.recv(4096))

    def _wait(self, *others: socket.socket | Connection) -> Collection[object]:
        """Until a worker ends or one of the others can be read. It kills those that are overdue."""
        sentinels = [worker.sentinel for worker in (*self._running.values(), *self._leaving)]
        timeout = min(self._leaving.values()) - clock() if self._leaving else None
        ready = wait([*others, *sentinels], timeout)
        for worker, deadline in list(self._leaving.items()):
            if worker.exitcode is None and clock() >= deadline:
                log.error("a worker had not finished after %d s, and is killed", DRAIN_TIMEOUT)
                worker.kill()
                worker.join()
            if worker.exitcode is not None:
                del self._leaving[worker]
        return ready

    def _renew(self) -> None:
        try:
            self._check()
        except CannotStart as error:
            return log.error("the workers are kept as they are: %s", error)
        for listener in self._listeners:
            reader, writer = multiprocessing.Pipe(duplex=False)
            with writer:
                self._coming[reader] = listener, self._start(listener, partial(writer.send, None))

    def _promote(self, pipe: Connection) -> None:
        listener, successor = self._coming.pop(pipe)
        with pipe:
            try:
                pipe.recv()
            except EOFError:
                log.error("a new worker ended before it was ready, so the old one is kept")
                return self._dismiss(successor)
        self._dismiss(self._running[listener])
        self._running[listener] = successor

    def _dismiss(self, worker: BaseProcess) -> None:
        worker.terminate()
        self._leaving[worker] = clock() + DRAIN_TIMEOUT

    def _replace_the_dead(self) -> None:
        for listener, worker in list(self._running.items()):
            if worker.exitcode is None:
                continue
            if clock() - self._replaced_at[listener] < MIN_LIFETIME:
                log.error("a worker and its successor have both died; stopping")
                raise SystemExit(1)
            log.error("a worker ended with status %d, and is replaced", worker.exitcode)
            self._replaced_at[listener] = clock()
            self._running[listener] = self._start(listener)

    def _stop(self) -> None:
        for listener in self._listeners:
            listener.close()
        for worker in (*self._running.values(), *(each for _, each in self._coming.values())):
            self._dismiss(worker)
        self._running.clear()
        while self._leaving:
            self._wait()

    def _start(
        self, listener: socket.socket, take_over: Callable[[], None] | None = None
    ) -> BaseProcess:
        # Forked, to inherit the metrics' memory. Signals wait until it has handlers of its own.
        worker = multiprocessing.get_context("fork").Process(
            target=self._in_worker, args=(listener, take_over, os.getpid())
        )
        before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
        try:
            worker.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        return worker

    def _in_worker(
        self, listener: socket.socket, take_over: Callable[[], None] | None, parent: int
    ) -> None:
        end_with_parent(parent, signal.SIGKILL)
        signal.set_wakeup_fd(-1)
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_DFL if number in _STOPS else signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
        for other in set(self._listeners) - {listener}:
            other.close()
        try:
            self._work(listener, take_over)
        except Exception:
            log.exception("a worker failed")
            raise SystemExit(1) from None
