"""Runs operations, blocking or async. A method is written once, and its driver gives its form."""

import asyncio
import time
from collections.abc import Callable, Coroutine, Generator
from dataclasses import replace
from functools import update_wrapper
from types import MethodType
from typing import Any, Concatenate, Generic, NoReturn, ParamSpec, Self, TypeVar, cast, overload

from grantree.client._exchange import Operation, Outcome, Steps, Terms, exchange
from grantree.client._names import Names
from grantree.client._transport import AsyncTransport, BlockingTransport, NoAnswer, Request

T = TypeVar("T")
P = ParamSpec("P")


class Pending(Coroutine[Any, Any, T]):
    """A coroutine with no truth value, so that a forgotten `await` cannot pass for "allowed"."""

    def __init__(self, coroutine: Coroutine[Any, Any, T]) -> None:
        self._coroutine = coroutine

    def __bool__(self) -> NoReturn:
        raise TypeError("this call to Grantree has no answer yet; await it")

    def __await__(self) -> Generator[Any, None, T]:
        return self._coroutine.__await__()

    def send(self, value: Any) -> Any:
        return self._coroutine.send(value)

    def throw(self, *error: Any) -> Any:
        return self._coroutine.throw(*error)

    def close(self) -> None:
        self._coroutine.close()


class Blocking:
    def __init__(self, http: BlockingTransport) -> None:
        self.http = http

    def run(self, start: Callable[[], Steps[T]]) -> T:
        steps = start()
        outcome: Outcome = None
        while True:
            try:
                step = steps.send(outcome)
            except StopIteration as end:
                return cast(T, end.value)
            if not isinstance(step, Request):
                time.sleep(step)
                continue
            try:
                outcome = self.http.send(step)
            except NoAnswer as error:
                outcome = error


class Async:
    def __init__(self, http: AsyncTransport) -> None:
        self.http = http

    def run(self, start: Callable[[], Steps[T]]) -> Pending[T]:
        return Pending(self._run(start))

    async def _run(self, start: Callable[[], Steps[T]]) -> T:
        steps = start()
        outcome: Outcome = None
        while True:
            try:
                step = steps.send(outcome)
            except StopIteration as end:
                return cast(T, end.value)
            if not isinstance(step, Request):
                await asyncio.sleep(step)
                continue
            try:
                outcome = await self.http.send(step)
            except NoAnswer as error:
                outcome = error


D = TypeVar("D", Blocking, Async)


class Handle(Generic[D]):
    """The routes below one URL."""

    def __init__(self, driver: D, terms: Terms, names: Names, base: str = "") -> None:
        self._driver: D = driver
        self._terms = terms
        self._names = names
        self._base = base

    @property
    def _parts(self) -> tuple[D, Terms, Names, str]:
        return self._driver, self._terms, self._names, self._base


class Writing(Handle[D]):
    def writing(self, *, strict: bool = False, force: bool = False) -> Self:
        """The same, with writes that a warning stops in any org, or that none stops."""
        terms = replace(self._terms, on_writes={"strict": strict, "force": force})
        return type(self)(self._driver, terms, self._names, self._base)


class operation(Generic[P, T]):  # noqa: N801 - a decorator, like `property`
    """Makes a method that describes an operation into one that performs it."""

    def __init__(self, describe: Callable[Concatenate[Any, P], Operation[T]]) -> None:
        def perform(handle: Handle[Any], /, *args: P.args, **kwargs: P.kwargs) -> Any:
            return handle._driver.run(
                lambda: exchange(describe(handle, *args, **kwargs), handle._terms)
            )

        self._perform = update_wrapper(perform, describe)
        self.__doc__ = describe.__doc__

    @overload
    def __get__(self, handle: None, owner: type) -> Self: ...
    @overload
    def __get__(self, handle: Handle[Blocking], owner: type) -> Callable[P, T]: ...
    @overload
    def __get__(self, handle: Handle[Async], owner: type) -> Callable[P, Pending[T]]: ...
    def __get__(self, handle: Handle[Any] | None, owner: type) -> Any:
        return self._perform if handle is None else MethodType(self._perform, handle)
