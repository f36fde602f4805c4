import mpmath
import numpy as np
import pytest
from problems import team_of

from moma_ros.analysis.bounds import paper_bound
from moma_ros.scenario import load


def as_printed(scenario, optimum, k, gradient_norm):
    """Lemma 5 and Theorem 4, less f(x*), with enough digits to tell beta from 1."""
    w = mpmath.matrix([agent.priorities.tolist() for agent in scenario.agents])
    x = mpmath.matrix([agent.initial.tolist() for agent in scenario.agents])
    m, alpha, big_l = w.rows, mpmath.mpf(scenario.algorithm.step_size), mpmath.mpf(gradient_norm)
    phi, eta, b0 = mpmath.ones(1, m) * w / m, min(w), m - 1
    omega, beta = 1 + eta**-b0, 1 - eta**b0
    mixing = omega / (beta * (1 - beta ** (mpmath.mpf(1) / b0)))
    c1 = 1 + 2 * max(mpmath.norm(x[j, :]) for j in range(m)) * (2 / min(phi) + 1)
    c2 = 8 * m * (1 + m * mixing) + mpmath.norm(phi) ** 2 * m
    distance = mpmath.norm(phi * x - mpmath.matrix([optimum.tolist()]))
    lemma = (
        m**2 * big_l * mixing / k * c1
        + alpha * big_l**2 * c2 / (2 * min(phi))
        + (distance + alpha * m * big_l) ** 2 / (2 * k * alpha * min(phi))
        + 2 * alpha * m * big_l**2 / k
    )
    return float(mpmath.log10(lemma)), float(mpmath.log10(alpha * big_l**2 * c2 / (2 * eta)))


@pytest.mark.parametrize("name", ["two_quadratics", "twenty_functions"])
@pytest.mark.parametrize("step_size", [1e-12, 2e-5, 10])
def test_matches_high_precision_arithmetic(name, step_size):
    scenario = load(name, step_size=step_size)
    optimum = np.linspace(-265, 3, len(scenario.variables))
    for k, gradient_norm in ((1, 1e-3), (1, 4750), (100_000, 4750), (10**15, 1)):
        with mpmath.workdps(120):
            right = as_printed(scenario, optimum, k, gradient_norm)
        bound = paper_bound(scenario, optimum, k, gradient_norm)
        assert bound[:2] == pytest.approx(right, abs=1e-11)


def test_holds_where_the_bound_itself_would_overflow():
    scenario = team_of(["x1^2"] * 100, law="paper", step_size=1e-3)
    with mpmath.workdps(300):
        right = as_printed(scenario, np.zeros(1), 10, 2.0)
    assert right[0] > 308
    assert paper_bound(scenario, np.zeros(1), 10, 2.0)[:2] == pytest.approx(right, abs=1e-10)
