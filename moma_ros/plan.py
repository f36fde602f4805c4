"""The processes that make up a run. `moma run` and the launch files both start these."""

import math
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from moma_ros import middleware
from moma_ros.errors import InputError
from moma_ros.scenario.loader import Scenario, load_for
from moma_ros.scenario.overrides import read_assignments
from moma_ros.scenario.shipped import locate

VIEWS_READY = "settings for rviz and rqt are in"  # The monitor prints it, and launch waits for it.
_ROOM_FOR_AGENTS = 0.8  # The rest of what discovery can find is left to viewers and tools.
_AGENTS_PER_PROCESS = 50


class Command(NamedTuple):
    label: str
    agents: tuple[str, ...]
    arguments: list[str]  # Of this Python.


class RunPlan(NamedTuple):
    """`overrides` are keys of the algorithm block. `namespace` is the team's."""

    source: str
    overrides: Mapping[str, str]
    namespace: str = ""
    loopback: bool = False
    settings: Sequence[str] = ()  # As --set takes them.

    def load(self, evaluated: Sequence[str] | None = None) -> Scenario:
        """Finds bad input before any process starts."""
        return load_for(
            self.source, evaluated, self.overrides, read_assignments(self.settings, "--set")
        )

    def team(
        self, scenario: Scenario, processes: int | None = None, free_domain: bool = False
    ) -> list[Command]:
        """Every agent, to stay until this process stops it, so that the monitor misses nothing."""
        flags = [f"--supervisor={os.getpid()}"] + ["--free-domain"] * free_domain
        if "start_timeout" not in scenario.document["algorithm"]:
            # They all start at once, and share this machine's cores.
            patience = scenario.algorithm.start_timeout + len(scenario.agents)
            flags.append(f"--start-timeout={patience}")
        packs = pack(scenario.names, processes, self.most_processes(scenario))
        return [self.agents(names, *flags) for names in packs]

    def most_processes(self, scenario: Scenario) -> int:
        """Of agents, that discovery on one machine finds. Each may start a watchdog beside it."""
        drives = (robot.cmd_vel for robot in scenario.robots.values())
        has_watchdogs = not self.loopback and any(drive and drive.watchdog for drive in drives)
        return middleware.local_processes() // (2 if has_watchdogs else 1)

    def agent(self, name: str, joins: bool = False, state: str = "") -> Command:
        """One robot's, which ends by itself, and does not outlive this process."""
        flags = ["--join"] * joins + [f"--state={state}"] * bool(state)
        return self.agents([name], f"--starter={os.getpid()}", *flags)

    def agents(self, names: Sequence[str], *flags: str) -> Command:
        label = names[0] if len(names) == 1 else f"{names[0]}..{names[-1]}"
        loopback = ["--loopback"] if self.loopback else []
        return Command(label, tuple(names), self._arguments("agent", *names, *loopback, *flags))

    def monitor(self, out: str = "", views: Path | None = None) -> Command:
        """With viewers to feed, it stays after the last round."""
        flags = [f"--starter={os.getpid()}"] + [f"--out={out}"] * bool(out)
        flags += [f"--views={views}", "--stay"] if views else []
        return Command("monitor", (), self._arguments("monitor", *flags))

    def sensors(self) -> Command:
        """Those that Gazebo does not have."""
        return Command("sensors", (), self._arguments("sensors", f"--starter={os.getpid()}"))

    def _arguments(self, command: str, *rest: str) -> list[str]:
        flags = {**self.overrides, "namespace": self.namespace}
        path = str(locate(self.source).absolute())
        words = [f"--{key.replace('_', '-')}={value}" for key, value in flags.items() if value]
        words += [f"--set={word}" for word in self.settings]
        return ["-m", "moma_ros", command, path, *rest, *words]


def pack(
    names: Sequence[str], processes: int | None, limit: int | None = None
) -> list[Sequence[str]]:
    """Runs of consecutive agents, which on a ring, line or grid are mostly neighbours."""
    size = len(names)
    if processes is None:
        most = int(_ROOM_FOR_AGENTS * (limit or middleware.local_processes()))
        packed = max(os.cpu_count() or 1, math.ceil(size / _AGENTS_PER_PROCESS))
        processes = size if size <= most else min(packed, most)
    if processes < 1:
        raise InputError(f"the number of processes is {processes}; give 1 or more")
    count = min(processes, size)
    return [names[size * part // count : size * (part + 1) // count] for part in range(count)]


def environment() -> dict[str, str]:
    """What a child needs to import this very package, and nothing from the current folder."""
    home = str(Path(__file__).absolute().parents[1])
    paths = [path for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    if home not in paths and not home.startswith(sys.prefix):
        paths.insert(0, home)
    return {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(paths)}
