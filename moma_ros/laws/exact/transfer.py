"""Answers on their way up a link. With `curvature: diagonal`, a long one goes in parts."""

from __future__ import annotations

import sys
from collections.abc import Mapping

import numpy as np

from moma_ros.arrays import EMPTY, Vector
from moma_ros.laws.exact.messages import Answer
from moma_ros.shallow import copy
from moma_ros.solvers.constants import PART_SIZE
from moma_ros.team.problem import Problem


class Transfer:
    """For one query. A part is the token, the answer's length, the part's start, and numbers."""

    def __init__(self, problem: Problem, token: float = 0.0):
        is_cut = problem.algorithm.curvature == "diagonal" and not problem.is_separable
        self._part_size = PART_SIZE + 8 * problem.common if is_cut else sys.maxsize
        self._token = token
        self._parts: list[Vector] = []
        self._received: dict[tuple[int, float], dict[float, Vector]] = {}

    def sending(self, answer: Answer) -> Transfer:
        numbers = answer.to_numbers()
        new = copy(self)
        new._parts = [
            np.append([self._token, len(numbers), start], numbers[start:][: self._part_size])
            for start in range(0, len(numbers), self._part_size)
        ]
        return new

    def part(self, rounds: int) -> Vector:
        """The order shifts in each cycle, so that a slower parent does not miss the same ones."""
        count = len(self._parts)
        return self._parts[(rounds + rounds // count) % count] if count else EMPTY

    def received(self, parts: Mapping[int, Vector]) -> tuple[Transfer, dict[int, Answer] | None]:
        """With the children's answers, once all are whole."""
        new = copy(self)
        new._received = dict(self._received)
        wholes = {}
        for child, part in parts.items():
            if len(part) and part[0] == self._token:
                _, length, start = part[:3].tolist()
                pieces = {**new._received.get((child, length), {}), start: part[3:]}
                new._received[child, length] = pieces
                if sum(map(len, pieces.values())) == length:
                    wholes[child] = [pieces[start] for start in sorted(pieces)]
        if len(wholes) < len(parts):
            return new, None
        return new, {j: Answer.from_numbers(np.concatenate(whole)) for j, whole in wholes.items()}
