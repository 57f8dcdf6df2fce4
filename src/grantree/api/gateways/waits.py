"""Apart from the issuers, so that a service with no gateway imports no cryptography."""

from collections.abc import Awaitable, Callable


class KeysNeeded(Exception):
    """The request is to be tried again after `fetched()`."""

    def __init__(self, fetched: Callable[[], Awaitable[None]]) -> None:
        self.fetched = fetched
