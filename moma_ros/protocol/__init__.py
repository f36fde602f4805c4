"""Rounds, resends and liveness. There is no I/O and no clock here: time is an argument."""

from moma_ros.protocol.asynchronous import AsyncMember
from moma_ros.protocol.lockstep import LockStepMember
from moma_ros.protocol.member import Member
from moma_ros.team.problem import Problem


def join(problem: Problem, index: int, incarnation: int, now: float) -> Member:
    """One agent's side of the protocol, in the scenario's mode."""
    kind = AsyncMember if problem.algorithm.mode == "async" else LockStepMember
    return kind(problem, index, incarnation, now)
