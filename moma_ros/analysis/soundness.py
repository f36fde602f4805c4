"""What can be told before a run: the optimum, convexity, and the longest stable step."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from moma_ros.arrays import Matrix, Vector, add, largest
from moma_ros.errors import RunError
from moma_ros.model.constraints import Region, intersection
from moma_ros.model.user_code import PythonObjective
from moma_ros.reference.joint_problem import gathered
from moma_ros.reference.optimum import Optimum, ReferenceSolution
from moma_ros.reference.worst_problem import central_problem
from moma_ros.team.problem import Agent, Problem

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_DENSE_UP_TO = 400  # Agents times variables. Past this, Lanczos's method is the faster.


class Soundness(NamedTuple):
    reference: ReferenceSolution
    non_convex: list[str]  # Certain for a quadratic; any other objective is only sampled.
    sum_is_convex: bool
    step_limit: float | None  # Of the paper's law. None under another, or with no curvature.
    start_sets_limit: bool  # Then the team may yet survive its first rounds with a longer step.

    @property
    def optimum(self) -> Optimum | None:
        return self.reference.optimum

    @property
    def stable_step(self) -> float | None:
        """Half the limit, rounded down to one digit."""
        if self.step_limit is None:
            return None
        digits, exponent = f"{self.step_limit / 2:e}".split("e")
        return float(f"{digits[0]}e{exponent}")


def examine(problem: Problem) -> Soundness:
    agents = problem.agents
    starts = [agent.initial for agent in agents]
    costs = [agent.cost for agent in agents]
    joint = central_problem(problem, dict(enumerate(costs)), problem.mean_priorities)
    first = gathered(problem, dict(enumerate(starts)))
    reference = joint.solve([first, *starts] if problem.is_consensus else [first])
    if problem.cells:  # Its search is global, so convexity does not matter.
        return Soundness(reference, [], True, None, False)
    if not problem.is_consensus:
        return Soundness(reference, *_convexity_of_parts(problem, reference.optimum), None, False)
    region = intersection(agent.region for agent in agents)
    is_quadratic = all(cost.is_quadratic for cost in costs)
    with np.errstate(all="ignore"):
        points = _sample_points(problem, region, reference.optimum)
        non_convex, sum_is_convex = _convexity(problem, points)
        concave = bool(non_convex) and sum_is_convex
        limit = at_start = math.inf
        if problem.algorithm.law == "paper":
            limit = _step_limit(problem, [points[0]] * len(agents), concave)
            at_start = _step_limit(problem, starts, concave) if not is_quadratic else limit
    from_start = at_start < 0.99 * limit
    limit = min(limit, at_start)
    step_limit = limit if 0 < limit < math.inf else None
    return Soundness(reference, non_convex, sum_is_convex, step_limit, from_start)


def _sample_points(
    problem: Problem, region: Region | None, optimum: Optimum | None
) -> list[Vector]:
    """Where the team will end, then where it may pass; fewer where Hessians are dear."""
    starts = np.array([agent.initial for agent in problem.agents])
    center = optimum.x if optimum else starts.mean(axis=0)
    if all(agent.cost.is_quadratic for agent in problem.agents):
        return [center]
    count = min(32, 2 + 20_000 // (starts.size * len(center)))
    spread = np.maximum(1.0, abs(starts - center).max(axis=0))
    offsets = spread * np.random.default_rng(0).uniform(-2, 2, (count, len(center)))
    points = [center]
    for point in (starts.mean(axis=0), *(center + offsets)):
        try:
            points.append(region.project(point) if region else point)
        except (RunError, ValueError):
            continue  # A region too thin for the digits of this point.
    return points


def _convexity(problem: Problem, points: Sequence[Vector]) -> tuple[list[str], bool]:
    """The agents whose objectives curve downward somewhere, and whether their sum never does."""
    concave = set()
    sum_is_convex = True
    for sample, x in enumerate(points):
        total = np.zeros(len(x))
        total_noise = 0.0
        for agent, weight in zip(problem.agents, problem.mean_priorities, strict=True):
            hessian = agent.cost.hessian(x)
            noise = _noise(agent, x, hessian)
            total = add(total, weight * hessian)
            total_noise = total_noise + weight * noise
            is_news = sample == 0 or not (agent.cost.is_quadratic or agent.name in concave)
            if is_news and _curves_down(hessian, noise):
                concave.add(agent.name)
        if concave and _curves_down(total, total_noise):
            sum_is_convex = False
    return [name for name in problem.names if name in concave], sum_is_convex


def _convexity_of_parts(problem: Problem, optimum: Optimum | None) -> tuple[list[str], bool]:
    """The same, where agents hold different variables. The sum is known only by its parts."""
    concave = []
    rng = np.random.default_rng(0)
    for agent in problem.agents:
        center = optimum.x[agent.holds] if optimum else agent.initial
        region = agent.region
        spread = np.maximum(1.0, abs(agent.initial - center))
        points = center + spread * rng.uniform(
            -2, 2, (1 if agent.cost.is_quadratic else 8, len(center))
        )
        with np.errstate(all="ignore"):
            for x in np.clip(points, region.lower, region.upper) if region else points:
                if _curves_down(hessian := agent.cost.hessian(x), _noise(agent, x, hessian)):
                    concave.append(agent.name)
                    break
    return concave, not concave


def _noise(agent: Agent, x: Vector, hessian: Matrix) -> float:
    """Negative curvature that rounding alone could explain."""
    noise = 1e-12 * len(x) * largest(hessian)
    if agent.cost.is_quadratic:
        return noise
    slope = largest(agent.cost.gradient(x))
    if isinstance(agent.objective, PythonObjective):  # Its Hessian may be from differences.
        magnitude = abs(agent.cost.value(x)) + slope * max(1.0, largest(x))
        return 1e-4 * largest(hessian) + 2e-8 * len(x) * magnitude
    return noise + 1e-10 * slope


def _curves_down(hessian: Matrix, noise: float) -> bool:
    if not (0 < largest(hessian) < math.inf and math.isfinite(noise)):
        return False
    if hessian.ndim == 1:
        return bool(hessian.min() < -noise)
    try:
        np.linalg.cholesky(add(hessian, np.full(len(hessian), noise)))
    except np.linalg.LinAlgError:
        return True
    return False


def _step_limit(problem: Problem, points: Sequence[Vector], concave: bool) -> float:
    """The step past which the paper's law, made linear at each agent's point, is unstable.

    Once the priorities have met, a round multiplies the team's error by I - L - step H, where
    H holds the agents' Hessians and L, scaled to be symmetric, mixes neighbours. An eigenvalue
    below -1 overshoots. One above 1 means that a concave agent outruns its neighbours' pull.
    """
    hessians = [agent.cost.hessian(x) for agent, x in zip(problem.agents, points, strict=True)]
    hessians = [h if np.isfinite(h).all() else np.zeros(len(h)) for h in hessians]
    scale = max(map(largest, hessians))
    if scale < 1e-300:
        return math.inf
    shape = (len(hessians), len(problem.variables))
    laplacian = _laplacian(problem)
    size = shape[0] * shape[1]
    diagonals = np.array([h if h.ndim == 1 else np.zeros(len(h)) for h in hessians]) / scale
    coupled = [(row, h) for row, h in enumerate(hessians) if h.ndim == 2]

    def mix(error: Vector) -> Vector:
        return error - (laplacian @ error.reshape(shape)).ravel()

    def bend(error: Vector) -> Vector:
        rows = error.reshape(shape)
        result = diagonals * rows
        for row, hessian in coupled:
            result[row] = hessian @ rows[row] / scale
        return result.ravel()

    def one_round(sign: float, step: float, error: Vector) -> Vector:
        return sign * (mix(error) - step * bend(error))

    # Any vector that a step amplifies tells of a shorter step that leaves it as it is.
    vector = _top_eigenvector(bend, np.random.default_rng(0).normal(size=size))
    steepest = vector @ bend(vector)
    if steepest < 1e-9:
        return math.inf
    step = (1 + vector @ mix(vector)) / steepest
    for edge in (-1.0, 1.0) if concave else (-1.0,):
        vector = np.random.default_rng(0).normal(size=size)
        for _ in range(30):
            vector = _top_eigenvector(partial(one_round, edge, step), vector)
            mixed = vector @ mix(vector)
            bent = vector @ bend(vector)
            if edge * (mixed - step * bent) <= 1 + 1e-12:
                break
            before = step
            step = (mixed - edge) / bent
            if step > 0.999 * before:
                break
    return float(step / scale)


def _laplacian(problem: Problem) -> "csr_matrix":
    """I minus the paper's A under the mean priorities, made symmetric by their roots."""
    from scipy.sparse import csr_matrix, diags  # Slow to import, and only for the paper's law.

    weights = problem.mean_priorities
    size = len(problem.agents)
    a, b = np.array(problem.topology.edges, int).reshape(-1, 2).T
    links = csr_matrix((np.ones(len(a)), (a, b)), (size, size))
    links = links + links.T
    roots = diags(np.sqrt(weights))
    return csr_matrix(diags(links @ weights) - roots @ links @ roots)


def _top_eigenvector(symmetric: Callable[[Vector], Vector], guess: Vector) -> Vector:
    size = len(guess)
    if size <= _DENSE_UP_TO:
        return np.linalg.eigh(np.array([symmetric(unit) for unit in np.eye(size)]))[1][:, -1]
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    # The shift keeps the tolerance, which is relative, within reach of an eigenvalue of zero.
    operator = LinearOperator((size, size), lambda v: symmetric(v.ravel()) + v.ravel(), dtype=float)
    try:
        return eigsh(operator, 1, which="LA", v0=guess, tol=1e-4, maxiter=100)[1][:, 0]
    except ArpackError:
        return guess / np.linalg.norm(guess)
