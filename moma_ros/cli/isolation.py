"""Keeping a run's traffic on this machine, and away from other ROS systems."""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from moma_ros import middleware
from moma_ros.errors import RunError

# DDS gives each domain 250 UDP ports. Above domain 100 they meet Linux's ephemeral ports.
_FIRST_PORT, _PORTS_PER_DOMAIN = 7400, 250
_DOMAINS = range(99, 0, -1)
_TELLTALE_PORTS = (0, *range(10, 80, 2))  # Multicast, and the first participants' own.


def chosen_domain(domain: str | None, network: bool) -> str | None:
    """None if the run is to take a free one."""
    return domain or os.environ.get("ROS_DOMAIN_ID") or ("0" if network else None)


@contextmanager
def isolated(domain: str | None, network: bool) -> Iterator[None]:
    """Sets this process's environment, which ROS and the children then read."""
    with ExitStack() as stack:
        os.environ["ROS_DOMAIN_ID"] = str(int(domain or _claim(stack)))
        if not network:
            local = middleware.local_only(os.environ, "--network")
            for name in os.environ.keys() - local.keys():
                del os.environ[name]
            os.environ.update(local)
        yield


def _claim(stack: ExitStack) -> str:
    """A domain that nobody here uses. Holding its last port keeps other runs off it."""
    for domain in _DOMAINS:
        first = _FIRST_PORT + _PORTS_PER_DOMAIN * domain
        try:
            with ExitStack() as attempt:
                attempt.enter_context(_bound(first + _PORTS_PER_DOMAIN - 1))
                for offset in _TELLTALE_PORTS:
                    _bound(first + offset).close()
                stack.push(attempt.pop_all())
        except OSError:
            continue
        return str(domain)
    raise RunError("found no free ROS domain on this machine; choose one with --domain")


def _bound(port: int) -> socket.socket:
    probe = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        probe.bind(("127.0.0.1", port))
    except OSError:
        probe.close()
        raise
    return probe
