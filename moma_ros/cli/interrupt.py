"""Ctrl-C in a simulation, which has a result to print only between two rounds."""

import signal
from types import FrameType


class _Stop(KeyboardInterrupt):
    pass


class DeferredInterrupt:
    """Within its block, the first Ctrl-C or SIGTERM is only noted. A second one acts at once."""

    def __init__(self) -> None:
        self.has_come = False
        self._usual = {each: signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)}

    def __enter__(self) -> None:
        for number in self._usual:
            signal.signal(number, self._note)

    def __exit__(self, kind: type | None, *_: object) -> bool:
        self._restore()
        return kind is _Stop

    def stop_if_asked(self) -> None:
        """Leaves the block."""
        if self.has_come:
            raise _Stop

    def _note(self, number: int, frame: FrameType | None) -> None:
        self.has_come = True
        self._restore()

    def _restore(self) -> None:
        for number, handler in self._usual.items():
            signal.signal(number, handler)
