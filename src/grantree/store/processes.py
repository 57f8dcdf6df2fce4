"""What a child process asks of Linux for itself."""

import ctypes
import os
import signal
import sys
from typing import Final

_PR_SET_PDEATHSIG: Final = 1
_libc = ctypes.CDLL(None)


def end_with_parent(parent_pid: int, how: signal.Signals) -> None:
    """Holds even if the parent is ended by kill -9. Off Linux, a clean stop is needed."""
    if sys.platform == "linux":
        _libc.prctl(_PR_SET_PDEATHSIG, int(how))
    if os.getppid() != parent_pid:
        os._exit(1)
