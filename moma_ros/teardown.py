"""Leaving ROS comes last in a command, because it may never return.

Fast DDS 3.2 can spin for ever when a node is destroyed just as a peer leaves, as the agents of a
finished team do. It holds Python's lock meanwhile, so no thread or signal handler of ours can help.
It can also crash, if a peer has just been killed while it wrote to our shared memory.
"""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_PATIENCE = 8  # Seconds.
_CLOCK_MONOTONIC, _SIGEV_THREAD = 1, 2
_deferred: list[Callable[[], None]] = []


def defer(job: Callable[[], None]) -> None:
    _deferred.append(job)


def finish(status: int, patience: int = _PATIENCE) -> None:
    """Does the deferred jobs. If one hangs or crashes, the process keeps its earned status."""
    while _deferred:
        with suppress(OSError):
            sys.stdout.flush()
        with _exit_if_stuck(status, patience):
            _deferred.pop()()


@contextmanager
def _exit_if_stuck(status: int, seconds: int) -> Iterator[None]:
    """A timer of the C library calls _exit(status), from a thread of its own."""
    from ctypes import CDLL, Structure, byref, c_int, c_long, c_void_p, cast

    class Event(Structure):  # Linux's struct sigevent.
        _fields_ = (
            ("value", c_void_p),
            ("signal", c_int),
            ("how", c_int),
            ("function", c_void_p),
            ("rest", c_void_p * 12),
        )

    try:
        library = CDLL("librt.so.1")
    except OSError:  # Not Linux.
        yield
        return
    event = Event(value=status, how=_SIGEV_THREAD, function=cast(library._exit, c_void_p))
    timer = c_void_p()
    if library.timer_create(_CLOCK_MONOTONIC, byref(event), byref(timer)):
        yield
        return
    library.timer_settime(timer, 0, (c_long * 4)(0, 0, seconds, 0), None)
    library.signal.restype = c_void_p
    usual = library.signal(signal.SIGSEGV, library.pause)  # A crash then waits for the timer.
    try:
        yield
    finally:
        library.signal(signal.SIGSEGV, c_void_p(usual))
        library.timer_delete(timer)
