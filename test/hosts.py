"""Hosts in network namespaces, on a bridge that has no way out, with nftables between them."""

import ctypes
import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from live import wait_until

_NEW_NETWORK = 0x40000000
_BRIDGE = "10.77.0.254"
_PATH = os.environ["PATH"] + ":/usr/sbin:/sbin"


def _run(*words, script=None):
    subprocess.run(words, input=script, text=True, check=True, env={"PATH": _PATH})


class Host:
    def __init__(self, number, stack):
        self.address, self.link = f"10.77.0.{number}", f"to{number}"
        holder = stack.enter_context(
            subprocess.Popen(["unshare", "-n", "cat"], stdin=subprocess.PIPE)
        )
        own = Path("/proc/thread-self/ns/net").readlink()
        wait_until(lambda: Path(f"/proc/{holder.pid}/ns/net").readlink() != own)
        self.enter = ["nsenter", "-t", str(holder.pid), "-n"]
        _run(
            "ip", "link", "add", self.link, "type", "veth", "peer", "eth0", "netns", str(holder.pid)
        )
        _run("ip", "link", "set", self.link, "master", "bridge0", "up")
        script = f"address add {self.address}/24 dev eth0\nlink set eth0 up\nlink set lo up\n"
        _run(*self.enter, "ip", "-batch", "-", script=script)

    def drop(self, percent, cut_off=()):
        """Of what comes from other hosts. The test itself, on the bridge, is spared."""
        rules = [f"ip saddr {host.address} drop" for host in cut_off]
        rules.append(
            f"iifname eth0 ip saddr != {_BRIDGE} numgen random mod 100 < {percent} counter drop"
        )
        # Before fragments are joined, so that each packet has its own luck.
        chain = "type filter hook prerouting priority -450;\n" + "\n".join(rules)
        script = f"flush ruleset\ntable ip faults {{ chain in {{ {chain}\n }}\n }}\n"
        _run(*self.enter, "nft", "-f", "-", script=script)

    def dropped(self):
        command = [*self.enter, "nft", "list", "ruleset"]
        words = subprocess.check_output(command, text=True, env={"PATH": _PATH}).split()
        return int(words[words.index("packets") + 1])


@contextmanager
def hosts_on_a_bridge(names):
    """Moves this thread, and all that it starts, to the bridge's own namespace."""
    for tool in ("ip", "nft", "nsenter", "unshare"):
        if not shutil.which(tool, path=_PATH):
            pytest.skip(f"test hosts need {tool}; install iproute2, nftables and util-linux")
    libc = ctypes.CDLL(None)
    with ExitStack() as stack:
        home = stack.enter_context(Path("/proc/thread-self/ns/net").open())
        if libc.unshare(_NEW_NETWORK):
            pytest.skip("test hosts need the right to make network namespaces")
        stack.callback(libc.setns, home.fileno(), _NEW_NETWORK)
        script = (
            "link set lo up\nlink add bridge0 type bridge mcast_snooping 0\n"
            f"address add {_BRIDGE}/24 dev bridge0\nlink set bridge0 up\n"
        )
        _run("ip", "-batch", "-", script=script)
        yield {name: Host(number, stack) for number, name in enumerate(names, 1)}
