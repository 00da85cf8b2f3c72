"""Arb's working precision, which python-flint keeps in one variable for the whole process."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

_lock = threading.RLock()
_local = threading.local()  # `before`: the precision that each open `precision` block found


def _unlock() -> None:
    """A forked child has none of the threads that may have held the lock."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):  # Windows cannot fork
    os.register_at_fork(after_in_child=_unlock)


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Sets it, and restores it. Other threads wait to do the same."""
    from flint import ctx

    with _lock:
        found = vars(_local).setdefault("before", [])
        found.append(ctx.prec)
        try:
            ctx.prec = bits
            yield
        finally:
            ctx.prec = found.pop()


@contextmanager
def callers_precision() -> Iterator[None]:
    """For calling the user's code, which neither sees our precision nor changes it."""
    with precision(found[0]) if (found := getattr(_local, "before", ())) else nullcontext():
        yield
