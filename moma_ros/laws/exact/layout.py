"""Where each thing lies in the exact law's `law_data`."""

from functools import lru_cache

import numpy as np

from moma_ros.arrays import Matrix, Vector, dense, diagonal
from moma_ros.laws import census
from moma_ros.laws.exact.survey import SAMPLES, Ask, Curvature, Eliminated, Question
from moma_ros.solvers.newton import VECTORS, Derivatives
from moma_ros.team.problem import Problem

_FIGURES = len(Derivatives._fields) - VECTORS


class Format:
    """How questions, answers and symmetric matrices lie in a message.

    A matrix goes as its upper triangle, or as its diagonal if no agent couples any variables.
    `curvature: diagonal` cuts ADMM's matrices to their diagonals, and sends the Hessian of
    the polish in parts of that size.
    """

    prices = 0  # In the common vector, after the team's variables.
    peaks = 0  # At the end of an answer.

    def __init__(self, problem: Problem, is_polished: bool = True):
        self.size = size = problem.common
        self.is_polished = is_polished
        self.eliminates = is_polished and not problem.is_consensus
        # Eliminating a total's flows couples the variables in that total.
        is_coupled = not problem.is_separable or (self.eliminates and bool(problem.totals))
        self.is_separable = not (is_coupled and size)
        self.is_full = not self.is_separable and problem.algorithm.curvature == "full"
        triangle = size * (size + 1) // 2
        self.matrix_size = self.penalty_size = triangle if self.is_full else size
        self.parts = 1 if self.is_separable else -(-triangle // self.matrix_size)
        # Fields that only elimination needs are left out without it.
        self._points = (3 + self.eliminates) * is_polished
        self._figures = Question._fields.index("base") - 4
        if self.eliminates:
            self._figures = len(Question._fields) - 4
        self._vectors = 4 + self.eliminates
        self.question_size = self._points * size + self._figures
        self.token_place = self._points * size + 1
        # The token, and then the longest answer.
        self.answer_size = 1 + max(
            self._vectors * size + _FIGURES + self.matrix_size, size + SAMPLES
        )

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
        return np.concatenate([*question[: self._points], question[4:][: self._figures]])

    def read_question(self, numbers: Vector) -> Question:
        end = self._points * self.size
        vectors = [*numbers[:end].reshape(self._points, self.size)]
        vectors += [np.zeros(self.size)] * (4 - self._points)
        origin, offset, direction, error = vectors
        ask, token, polish, part, *rest = numbers[end:].tolist()
        return Question(
            origin, offset, direction, error, Ask(int(ask)), token, polish, int(part), *rest
        )

    def write_answer(self, token: float, gradient: Vector, *rest: Vector) -> Vector:
        """Every answer starts with the agent's latest gradient, from which ADMM's duals are set."""
        numbers, answer = np.concatenate([[token], gradient, *rest]), np.zeros(self.answer_size)
        answer[: len(numbers)] = numbers
        return answer

    def write_derivatives(
        self, token: float, own: Derivatives, hessian: Matrix, part: int
    ) -> Vector:
        return self.write_answer(
            token, *own.vectors[: self._vectors], own.figures, self._hessian_part(hessian, part)
        )

    def eliminated_in(self, answer: Vector) -> Eliminated:
        return Eliminated()

    def gradient_in(self, answer: Vector) -> Vector:
        return answer[1 : 1 + self.size]

    def slopes_in(self, answer: Vector) -> Vector:
        return answer[1 + self.size :][:SAMPLES]

    def curvature_in(self, answer: Vector) -> Curvature:
        end = 1 + 3 * self.size
        slopes, pushes = answer[1 + self.size : end].reshape(2, -1)
        return Curvature(slopes, pushes, answer[end], answer[end + 1 :][: self.matrix_size])

    def derivatives_in(self, answer: Vector) -> tuple[Derivatives, Vector]:
        end = 1 + self._vectors * self.size
        vectors = [*answer[1:end].reshape(self._vectors, self.size)]
        vectors += [np.zeros(self.size)] * (VECTORS - self._vectors)
        figures = answer[end : end + _FIGURES].tolist()
        return Derivatives._make([*vectors, *figures]), answer[end + _FIGURES :][: self.matrix_size]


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
        self.version = self._next(1).start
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
