"""Hosts in network namespaces, on a bridge that has no way out, with nftables between them."""

import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from live import wait_until

_BRIDGE = "10.77.0.254"
_ENV = {"PATH": os.environ["PATH"] + ":/usr/sbin:/sbin"}


class Namespace:
    """It lasts as long as its holder, a `cat` that ends with the test."""

    def __init__(self, stack):
        holder = subprocess.Popen(["unshare", "-n", "cat"], stdin=subprocess.PIPE)
        self.pid = stack.enter_context(holder).pid
        own = Path("/proc/self/ns/net").readlink()
        wait_until(lambda: Path(f"/proc/{self.pid}/ns/net").readlink() != own)
        self.enter = ["nsenter", "-t", str(self.pid), "-n"]
        self.ip("link set lo up")

    def run(self, *words, script=None):
        return subprocess.check_output([*self.enter, *words], input=script, text=True, env=_ENV)

    def ip(self, *lines):
        self.run("ip", "-batch", "-", script="\n".join(lines) + "\n")

    def fragments(self):
        """How many IP has made here so far."""
        names, values = Path(f"/proc/{self.pid}/net/snmp").read_text().splitlines()[:2]
        return int(values.split()[names.split().index("FragCreates")])


class Host(Namespace):
    def __init__(self, stack, bridge, number):
        super().__init__(stack)
        self.address = f"10.77.0.{number}"
        bridge.ip(
            f"link add to{number} type veth peer eth0 netns {self.pid}",
            f"link set to{number} master bridge0 up",
        )
        self.ip(f"address add {self.address}/24 dev eth0", "link set eth0 up")

    def drop(self, percent, cut_off=()):
        """Of what comes from other hosts. An observer on the bridge is spared.

        As a radio does, it drops packets before IP puts fragments together.
        """
        rules = [
            "type filter hook prerouting priority -450;",
            *(f"ip saddr {host.address} drop" for host in cut_off),
            f"iifname eth0 ip saddr != {_BRIDGE} numgen random mod 100 < {percent} counter drop",
        ]
        script = ["flush ruleset", "table ip faults {", "chain in {", *rules, "}", "}", ""]
        self.run("nft", "-f", "-", script="\n".join(script))

    def count_what_leaves(self):
        """UDP to any other machine, which `counted` then gives."""
        rules = ["type filter hook output priority 0;", "oifname eth0 meta l4proto udp counter"]
        script = ["table inet watch {", "chain out {", *rules, "}", "}", ""]
        self.run("nft", "-f", "-", script="\n".join(script))

    def sent(self):
        """Bytes and packets so far, with all headers."""
        lines = Path(f"/proc/{self.pid}/net/dev").read_text().splitlines()
        (counters,) = (line.split(":")[1].split() for line in lines if "eth0:" in line)
        return int(counters[8]), int(counters[9])

    def counted(self):
        words = self.run("nft", "list", "ruleset").split()
        return int(words[words.index("packets") + 1])


@contextmanager
def hosts_on_a_bridge(names):
    """Gives the bridge's own namespace, and the hosts by name."""
    for tool in ("ip", "nft", "nsenter", "unshare"):
        if not shutil.which(tool, path=_ENV["PATH"]):
            pytest.skip(f"test hosts need {tool}; install iproute2, nftables and util-linux")
    if subprocess.run(["unshare", "-n", "true"], capture_output=True, check=False).returncode:
        pytest.skip("test hosts need the right to make network namespaces")
    with ExitStack() as stack:
        bridge = Namespace(stack)
        bridge.ip(
            "link add bridge0 type bridge mcast_snooping 0",
            f"address add {_BRIDGE}/24 dev bridge0",
            "link set bridge0 up",
        )
        yield bridge, {name: Host(stack, bridge, number) for number, name in enumerate(names, 1)}
