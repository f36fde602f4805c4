"""An agent's part in Newton's step, where agents have variables of their own.

On the way up the tree, each agent adds its children's derivatives to its own, eliminates the
variables that nobody outside its subtree holds, and passes on the Schur complement. On the way
down, it finds those variables from its parent's by back-substitution. Together that is the central
Newton step. The team's variables go up in the census's sums, and the rest at the end of a message.
"""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector, add, dense, largest, split_sum
from moma_ros.laws.exact.front import Front
from moma_ros.laws.exact.statement import AuditFormat
from moma_ros.laws.exact.survey import Ask, Eliminated, Question
from moma_ros.laws.exact.term import Term
from moma_ros.solvers.line_search import STEEP
from moma_ros.solvers.newton import VECTORS, Derivatives, Newton, newton
from moma_ros.solvers.sampler import wobble
from moma_ros.team.problem import Problem

TRAILER = 2  # The lengths of the parts for the parent and for the children.
NO_MESSAGE = np.zeros(TRAILER)


class Parts(NamedTuple):
    """What follows the fixed part of a message. Each of the last two starts with a token."""

    copies: Vector
    up: Vector
    down: Vector

    @classmethod
    def of(cls, numbers: Vector) -> Parts:
        end = len(numbers) - TRAILER
        up, down = int(numbers[end]), int(numbers[end + 1])
        middle = end - down
        return cls(numbers[: middle - up], numbers[middle - up : middle], numbers[middle:end])


class Factor(NamedTuple):
    """Of the eliminated variables, at one point."""

    at: Question  # With the point over the whole front.
    found: Newton
    step: Vector  # Damped, if the question asks for that.
    coupling: Matrix  # How they follow a move of the kept variables.

    def move(self, question: Question) -> Vector:
        """While the kept variables stay."""
        found = self.found
        doubtful = found.doubtful * (found.is_concave or not question.is_concave)
        slide = found.slide / (largest(found.slide) or 1.0)
        return question.step * self.step + question.slide * slide + question.doubtful * doubtful


class Elimination:
    """From STRUCTURE to the verdict. Its methods return a changed copy."""

    def __init__(self, problem: Problem, format: AuditFormat, term: Term, question: Question):
        self._problem = problem
        self._format = format
        self.term = term
        self._question = question  # After STRUCTURE, with vectors over the whole front.
        self._front: Front | None = None
        self._base: Factor | None = None  # At the last point that the root accepted,
        self._latest: Factor | None = None  # and at the last that it asked about.
        self._reduced: tuple[Derivatives, Matrix, Eliminated] | None = None
        self._up = self._down = np.empty(0)

    @property
    def message(self) -> Vector:
        return np.concatenate([self._up, self._down, [len(self._up), len(self._down)]])

    @property
    def point(self) -> Vector:
        """The agent's decision and flows. A verdict is always about the latest point."""
        assert self._front and self._latest
        return self._latest.at.point[self._front.own]

    def asked(self, question: Question, above: Vector | None) -> Elimination | None:
        """`above` is the parent's part for its children. None if that does not fit."""
        if not (front := self._front):
            return None
        team = self._format.size
        given = np.array(question[:4]).reshape(4, team)
        if above is not None:
            table = above[1:].reshape(5, -1)
            is_ours = table[0] == front.labels[team : front.kept, None]
            if above[:1].tolist() != [question.token] or not is_ours.any(axis=1).all():
                return None
            given = np.hstack([given, table[1:, is_ours.nonzero()[1]]])
        new = copy(self)
        if self._latest and self._latest.at.token == question.base:
            new._base = self._latest
        vectors = np.hstack([given, new._substituted(front, question, given)])
        vectors = np.clip(np.nan_to_num(vectors), -STEEP, STEEP)
        new._question = question._replace(**dict(zip(Question._fields, vectors, strict=False)))
        shown = np.vstack([front.labels, vectors])[:, front.shown]
        new._down = np.append(question.token, shown)
        if question.ask in (Ask.DERIVATIVES, Ask.UPDATE, Ask.BARRIER) and not question.part:
            new.term = self.term.at(new._question.of(front.own))
        return new

    def answered(self, below: Mapping[int, Vector]) -> tuple[Elimination, Vector] | None:
        """With its answer for the census. None until the children have answered."""
        question, front, format = self._question, self._front, self._format
        if front and question.ask in (Ask.LINE, Ask.PROBE):
            return self, self._slopes(front)
        awaited = front.below if front else below
        if any(below[child][:1].tolist() != [question.token] for child in awaited):
            return None
        messages = {child: below[child][1:] for child in awaited}
        new = copy(self)
        if not front:
            new._front = Front.joined(self._problem, self.term, messages)
            new._up = np.append(question.token, new._front.message)
            return new, format.write_answer(question.token, np.zeros(format.size))
        if not question.part:
            new._eliminate(front, *self._assembled(front, messages))
        assert new._reduced and new._latest
        new._latest = new._latest._replace(at=question)
        new._up = np.append(question.token, new._up[1:])
        derivatives, hessian, summary = new._reduced
        answer = format.write_derivatives(question.token, derivatives, hessian, question.part)
        return new, format.write_eliminated(answer, summary)

    def _substituted(self, front: Front, question: Question, given: Matrix) -> Matrix:
        """The question's four vectors for the eliminated variables, from the kept ones'."""
        kept, base = front.kept, self._base
        if base is None:
            return np.outer([1, 0, 0, 0], front.start[kept:])
        origin, offset = base.at.origin[kept:], base.at.offset[kept:]
        shift = given[0] - base.at.origin[:kept] + (given[1] - base.at.offset[:kept])
        direction = base.coupling @ given[2]
        if question.ask in (Ask.LINE, Ask.PROBE):
            direction += base.move(question)
        else:
            origin, offset = split_sum(origin, offset + base.move(question) + base.coupling @ shift)
            direction += base.found.softest * self.term.parts[0].tolerance / 4
        error = base.found.error_sample + base.coupling @ given[3]
        return np.array([origin, offset, direction, error])

    def _slopes(self, front: Front) -> Vector:
        question, format = self._question, self._format
        assert self._reduced
        slopes = self.term.along(question.of(front.own))
        answer = format.write_answer(question.token, self._reduced[0].gradient, slopes)
        summary = Eliminated(
            damped_square=front.scale[front.kept :] @ question.direction[front.kept :] ** 2,
            length=largest(question.direction[front.is_measured]),
        )
        return format.write_eliminated(answer, summary)

    def _assembled(self, front: Front, messages: Mapping[int, Vector]) -> tuple[Matrix, Matrix]:
        """The vectors of a Derivatives, as rows, and the Hessian.

        The children's entries for the team's variables alone are not in these: the census adds
        them. A child sends its separator's rows of a triangle of its Hessian.
        """
        size, team = len(front.labels), self._format.size
        vectors, hessian = np.zeros((VECTORS, size)), np.zeros((size, size))
        for part in self.term.parts:
            places = front.own[: len(part.hessian)]
            vectors[:, places] += part.derivatives.vectors
            hessian[np.ix_(places, places)] += dense(part.hessian)
        for child, message in messages.items():
            places = front.below[child]
            end = VECTORS * (len(places) - team)
            vectors[:, places[team:]] += message[:end].reshape(VECTORS, -1)
            rows, columns = _triangle(team, len(places))
            theirs = np.zeros((len(places), len(places)))
            theirs[rows, columns] = theirs[columns, rows] = message[end:]
            hessian[np.ix_(places, places)] += theirs
        return vectors, hessian

    def _eliminate(self, front: Front, vectors: Matrix, hessian: Matrix) -> None:
        question, kept, team = self._question, front.kept, self._format.size
        figures = np.sum([part.derivatives.figures for part in self.term.parts], axis=0)
        inner = Derivatives._make([*vectors[:, kept:], *figures])
        block, scale = hessian[kept:, kept:], front.scale[kept:]
        signs = wobble(len(scale), question.token + self.term.flows.index)
        found = used = newton(inner, block, scale, 0.0, signs)
        if question.damping:
            used = newton(inner, add(block, question.damping * scale), scale, 0.0, signs)
        half = used.half_solved(hessian[kept:, :kept])
        coupling = -used.solved(half)
        self._latest = Factor(question, found, used.step, coupling)

        taken = half.T @ half
        schur = hessian[:kept, :kept] - taken
        passed = Derivatives._make([*(vectors[:, kept:] @ coupling), *figures])._replace(
            magnitude=inner.magnitude @ abs(coupling),
            cancelled=taken.diagonal() + (abs(block.diagonal()) + inner.cancelled) @ coupling**2,
        )
        reduced = np.clip(np.nan_to_num(vectors[:, :kept] + passed.vectors), -STEEP, STEEP)
        schur = np.clip(np.nan_to_num(schur), -STEEP, STEEP)
        parts = [[question.token], reduced[:, team:].ravel(), schur[_triangle(team, kept)]]
        self._up = np.concatenate(parts)
        outer = Derivatives._make([*reduced[:, :team], *figures])
        summary = self._summary(front, inner, outer, found, used)
        self._reduced = outer, schur[:team, :team], summary

    def _summary(
        self, front: Front, inner: Derivatives, outer: Derivatives, found: Newton, used: Newton
    ) -> Eliminated:
        question, measured = self._question, front.is_measured
        start = self._base.at if self._base else question
        moved = question.origin - start.origin + (question.offset - start.offset)
        slope = -outer.gradient @ moved[: self._format.size]
        for part in self.term.parts:
            slope += part.derivatives.gradient @ moved[front.own[: len(part.hessian)]]
        return Eliminated(
            decrement=found.decrement,
            gain=used.decrement,
            noise=found.noise,
            slides=bool(found.slide.any()),
            slide_slope=inner.gradient @ found.slide / (largest(found.slide) or 1.0),
            doubtful=bool(found.doubtful.any()),
            concave=found.is_concave,
            level=found.level,
            tilt=found.tilt,
            slope=slope,
            length=max(largest(moved[measured]), largest(found.step[measured[front.kept :]])),
            error=largest(question.error[measured]),
            size=largest(question.point[measured]),
        )


def _triangle(team: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The lower triangle, without the rows of the team's variables."""
    rows, columns = np.tril_indices(size)
    start = team * (team + 1) // 2
    return rows[start:], columns[start:]
