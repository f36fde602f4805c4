"""Where each thing lies in the exact law's `law_data`."""

from functools import lru_cache

import numpy as np

from moma_ros.arrays import Matrix, Vector, dense, diagonal
from moma_ros.laws import census
from moma_ros.laws.exact.survey import SAMPLES, Ask, Curvature, Question
from moma_ros.solvers.newton import Derivatives
from moma_ros.team.problem import Problem


class Format:
    """How questions, answers and symmetric matrices lie in a message.

    A matrix goes as its upper triangle, or as its diagonal if no agent couples any variables.
    `curvature: diagonal` cuts ADMM's matrices to their diagonals, and sends the Hessian of
    the polish in parts of that size.
    """

    prices = 0  # In the common vector, after the team's variables.
    peaks = 0  # At the end of an answer.

    def __init__(self, problem: Problem, with_points: bool = True):
        self.size = size = problem.common
        self.is_separable = problem.is_separable or not size
        self.is_full = not self.is_separable and problem.algorithm.curvature == "full"
        triangle = size * (size + 1) // 2
        self.matrix_size = self.penalty_size = triangle if self.is_full else size
        self.parts = 1 if self.is_separable else -(-triangle // self.matrix_size)
        self._points = 3 * size * with_points  # The length of a question's vectors together.
        self.question_size = self._points + len(Question._fields) - 3
        self.token_place = self._points + 1
        # The token, and then the longest answer.
        self.answer_size = 1 + max(4 * size + 6 + self.matrix_size, size + SAMPLES)

    def pack(self, matrix: Matrix) -> Vector:
        return dense(matrix)[_upper(self.size)] if self.is_full else diagonal(matrix)

    def unpack(self, packed: Vector) -> Matrix:
        return _symmetric(packed, self.size) if self.is_full else packed

    def _hessian_part(self, hessian: Matrix, part: int) -> Vector:
        if self.parts == 1:
            return self.pack(hessian)
        rows, columns = (places[part * self.size :][: self.size] for places in _upper(self.size))
        return dense(hessian)[rows, columns]

    def hessian_from(self, parts: list[Vector]) -> Matrix:
        return parts[0] if self.is_separable else _symmetric(np.concatenate(parts), self.size)

    def blank_question(self) -> Question:
        return self.read_question(np.zeros(self.question_size))

    def write_question(self, question: Question) -> Vector:
        return np.concatenate([*question[:3], question[3:]])

    def read_question(self, numbers: Vector) -> Question:
        origin, offset, direction = numbers[: self._points].reshape(3, self._points // 3)
        ask, token, polish, part, *rest = numbers[self._points :].tolist()
        return Question(origin, offset, direction, Ask(int(ask)), token, polish, int(part), *rest)

    def write_answer(self, token: float, gradient: Vector, *rest: Vector) -> Vector:
        """Every answer starts with the agent's latest gradient, from which ADMM's duals are set."""
        numbers, answer = np.concatenate([[token], gradient, *rest]), np.zeros(self.answer_size)
        answer[: len(numbers)] = numbers
        return answer

    def write_derivatives(
        self, token: float, own: Derivatives, hessian: Matrix, part: int
    ) -> Vector:
        return self.write_answer(
            token, *own[:4], np.array(own[4:]), self._hessian_part(hessian, part)
        )

    def gradient_in(self, answer: Vector) -> Vector:
        return answer[1 : 1 + self.size]

    def slopes_in(self, answer: Vector) -> Vector:
        return answer[1 + self.size :][:SAMPLES]

    def curvature_in(self, answer: Vector) -> Curvature:
        end = 1 + 3 * self.size
        slopes, pushes = answer[1 + self.size : end].reshape(2, -1)
        return Curvature(slopes, pushes, answer[end], answer[end + 1 :][: self.matrix_size])

    def derivatives_in(self, answer: Vector) -> tuple[Derivatives, Vector]:
        end = 1 + 4 * self.size
        vectors, figures = answer[1:end].reshape(4, -1), answer[end : end + 6].tolist()
        return Derivatives._make([*vectors, *figures]), answer[end + 6 :][: self.matrix_size]


class Layout:
    """The parts of law_data."""

    def __init__(self, format: Format, team_size: int):
        self._end, size = census.SUMS, format.size + format.prices
        # Summed on their way up the tree.
        self.decisions = self._next(size)
        self.preferences = self._next(team_size)
        self.answers = self._next(format.answer_size)
        self.census = slice(self._end)
        # Handed down it.
        self.centre = self._next(size)
        self.penalty = self._next(format.penalty_size)
        self.question = self._next(format.question_size)
        self.from_root = slice(self.centre.start, self._end)
        self.token = self.question.start + format.token_place
        # The polish that a change, here or at a neighbour, has overtaken.
        self.overtaken = self._next(1).start
        self.prices = self._next(format.prices)  # Its own copy.
        self.duals = slice(self._end, None)

    def _next(self, length: int) -> slice:
        self._end += length
        return slice(self._end - length, self._end)


@lru_cache(maxsize=8)
def _upper(size: int) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.triu_indices(size)
    return rows, columns


def _symmetric(packed: Vector, size: int) -> Matrix:
    matrix, (rows, columns) = np.empty((size, size)), _upper(size)
    matrix[rows, columns] = matrix[columns, rows] = packed[: len(rows)]
    return matrix
