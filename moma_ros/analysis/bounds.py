"""The paper's Lemma 5 and Theorem 4, in logarithms.

With 20 agents eta^B0 is about 1e-35, so that beta = 1 - eta^B0 rounds to 1 and the formulas
as printed divide by zero. In them, m counts agents.
"""

import math
from typing import NamedTuple

import numpy as np

from moma_ros.arrays import Vector
from moma_ros.team.problem import Problem


class Bound(NamedTuple):
    """Of the objective at an agent's running average, above the optimum."""

    log10_at_k: float
    log10_limit: float
    gradient_norm: float


def paper_bound(problem: Problem, optimum: Vector, k: int, gradient_norm: float) -> Bound:
    """Needs at least two agents, k >= 1 and a gradient norm above zero."""
    m = len(problem.agents)
    alpha = problem.algorithm.step_size
    phi = problem.mean_priorities
    starts = np.array([agent.initial for agent in problem.agents])
    log_eta = math.log(problem.least_priority)
    log_m, log_k, log_l, log_alpha, log_phi = np.log([m, k, gradient_norm, alpha, phi.min()])

    b0 = m - 1
    log_power = b0 * log_eta
    log_beta = math.log1p(-math.exp(log_power))
    # 1 - beta^(1/B0), which tends to eta^B0 / B0.
    log_rest = log_power - math.log(b0) if log_power < -40 else math.log(-math.expm1(log_beta / b0))
    log_mixing = _log_sum(0, -log_power) - log_beta - log_rest  # Omega / (beta (1 - ...)).

    log_c1 = math.log1p(2 * np.linalg.norm(starts, axis=1).max() * (2 / phi.min() + 1))
    log_c2 = _log_sum(math.log(8 * m) + _log_sum(0, log_m + log_mixing), math.log(m * phi @ phi))
    log_floor = log_alpha + 2 * log_l + log_c2 - math.log(2)
    distance = np.linalg.norm(phi @ starts - optimum) + alpha * m * gradient_norm
    at_k = _log_sum(
        2 * log_m + log_l + log_mixing + log_c1 - log_k,
        log_floor - log_phi,
        2 * math.log(distance or math.ulp(0)) - math.log(2) - log_k - log_alpha - log_phi,
        math.log(2) + log_alpha + log_m + 2 * log_l - log_k,
    )
    return Bound(at_k / math.log(10), float(log_floor - log_eta) / math.log(10), gradient_norm)


def _log_sum(*logs: float) -> float:
    return float(np.logaddexp.reduce(logs))
