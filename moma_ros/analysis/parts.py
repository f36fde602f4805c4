"""A team whose links have failed can fall into parts, each of which decides for itself."""

from moma_ros.analysis.snapshot import Snapshot
from moma_ros.team.problem import Problem


def is_partial(problem: Problem, snapshot: Snapshot) -> bool:
    """Its agents hear one that has no report in it."""
    heard = {name for report in snapshot.reports.values() for name in report.heard}
    known = {*snapshot.reports, *problem.absent}
    return any(problem.index(name) not in known for name in heard)


def split(problem: Problem, snapshot: Snapshot) -> list[Snapshot]:
    """The parts, in the order of their first agents. Empty for a team that is whole.

    An agent at round 0 has only not found the others yet, and one that is heard but has no report
    here may join any two. Lock-step waits for a silent link.
    """
    if problem.algorithm.mode == "lockstep" or is_partial(problem, snapshot):
        return []
    leaders = list(range(len(problem.agents)))

    def leader(index: int) -> int:
        while leaders[index] != index:
            leaders[index] = leaders[leaders[index]]
            index = leaders[index]
        return index

    for index, report in snapshot.reports.items():
        for name in report.heard:
            if problem.index(name) in problem.absent:
                continue
            first, second = sorted((leader(index), leader(problem.index(name))))
            leaders[second] = first
    groups: dict[int, dict] = {}
    for index, report in snapshot.reports.items():
        groups.setdefault(leader(index), {})[index] = report
    parts = [part for part in map(Snapshot, groups.values()) if part.round]
    return parts if len(parts) > 1 else []
