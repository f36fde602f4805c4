"""An agent's end of the pipe to its watchdog. The agents of one process share one watchdog."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from time import monotonic

from rclpy.node import Node

from moma_ros.nodes.robot import watchdog
from moma_ros.plan import environment

_RESTART_DELAY = 2.0
_EXIT_TIME = 2.0


class WatchdogClient:
    """A watchdog that dies is started again."""

    def __init__(self, namespace: str, domain: int):
        self._command = [sys.executable, "-m", watchdog.__name__, namespace, str(domain)]
        self._domain = domain
        self._process: subprocess.Popen[bytes] | None = None
        self._users = 0
        self._subscribers: dict[str, int] = {}  # By topic.
        self._unfinished = b""  # The start of the watchdog's next line.
        self._start()

    @classmethod
    def acquire(cls, node: Node) -> "WatchdogClient":
        domain = node.context.get_domain_id()
        if domain not in _clients:
            _clients[domain] = cls(node.get_namespace(), domain)
        _clients[domain]._users += 1
        return _clients[domain]

    def release(self) -> None:
        self._users -= 1
        if not self._users:
            del _clients[self._domain]
            self._close()

    def beat(self, heartbeat: watchdog.Heartbeat) -> bool:
        """False if it was not taken. A short line goes into a pipe whole, or not at all."""
        if not (self._process and self._process.poll() is None):
            if monotonic() - self._started_at > _RESTART_DELAY:
                self._close()
                self._start()
            return False
        try:
            os.write(self._heartbeats, f"{json.dumps(heartbeat)}\n".encode())
        except OSError:
            return False
        return True

    def subscribers(self, topic: str) -> int:
        """That the watchdog can reach."""
        if not self._process:
            return 0
        with suppress(BlockingIOError):
            received = self._unfinished + os.read(self._answers, 1 << 16)
            *lines, self._unfinished = received.split(b"\n")
            for line in lines:
                with suppress(ValueError):  # The middleware writes its own warnings there too.
                    self._subscribers = dict(json.loads(line))
        return self._subscribers.get(topic, 0)

    def _start(self) -> None:
        self._started_at = monotonic()
        self._subscribers = {}
        self._unfinished = b""
        try:
            process = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | environment(),
                start_new_session=True,  # Out of reach of a signal to the agent's process group.
            )
        except OSError:
            return
        assert process.stdin and process.stdout
        self._process = process
        self._heartbeats = process.stdin.fileno()
        self._answers: int = process.stdout.fileno()
        os.set_blocking(self._heartbeats, False)
        os.set_blocking(self._answers, False)

    def _close(self) -> None:
        if process := self._process:
            self._process = None
            with suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=_EXIT_TIME)


_clients: dict[int, WatchdogClient] = {}  # By ROS domain.
