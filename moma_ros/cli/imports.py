"""Imports that the garbage collector leaves alone."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Modules never become garbage, yet searching them takes a sixth of a short run's time."""
    was_enabled = gc.isenabled()
    known = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        # A freeze also keeps the garbage of the moment, so a repeated call must not freeze again.
        if len(sys.modules) > known:
            gc.freeze()
        if was_enabled:
            gc.enable()
