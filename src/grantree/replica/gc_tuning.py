"""Keeps Python's cycle collector from walking the indexes, which would hold up every check."""

import gc


def raise_gc_threshold() -> None:
    """Raises the collector's threshold, which the requests in flight are enough to cross."""
    gc.set_threshold(20_000)


def freeze_heap() -> None:
    """Collects what is garbage now, and hides all that is left from later collections.

    A hidden object is still freed with its last reference, and an index has no cycles. One that
    ends up in a cycle is never freed, so this is for the start and for large loads alone.
    """
    gc.collect()
    gc.freeze()
