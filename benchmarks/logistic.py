"""Logistic regression that is written as an expression, beside scikit-learn's central answer.

Each of ten agents has its own rows of 123 sparse binary features. The time is that of `build` and
`simulate`, which includes the central reference solution.
"""

import time

import numpy as np
from sklearn.linear_model import LogisticRegression

from moma_ros import build, simulate

AGENTS = 10
FEATURES = 123
DENSITY = 0.11
RIDGE = 1.0  # The team's cost has RIDGE |x|^2 / 2.
ROWS = (1000, 10_000)  # Of each agent.
MOST_SECONDS = 5.0  # For the fewer rows.
MOST_RATIO = 12.0
WITHIN = 1e-6


def samples(rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The features and the labels, by agent."""
    rng = np.random.default_rng(0)
    truth = rng.normal(size=FEATURES)
    features = (rng.random((AGENTS, rows, FEATURES)) < DENSITY).astype(float)
    scores = features @ truth + rng.logistic(size=(AGENTS, rows))
    return features, np.where(scores > 0, 1.0, -1.0)


def central_answer(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
    model = LogisticRegression(
        C=1 / RIDGE, fit_intercept=False, solver="newton-cholesky", tol=1e-12
    )
    return model.fit(features.reshape(-1, FEATURES), labels.ravel()).coef_.ravel()


def measured(features: np.ndarray, labels: np.ndarray) -> tuple[float, float, int, np.ndarray]:
    """The seconds to build and to simulate, the rounds, and the team's answer."""
    objective = f"sum(softplus(-y*(A@x))) + {RIDGE / (2 * AGENTS)}*sumsq(x)"
    agents = {
        f"a{index}": {"objective": objective, "parameters": {"A": a, "y": y}}
        for index, (a, y) in enumerate(zip(features, labels, strict=True))
    }
    began = time.process_time()
    scenario = build(
        variables={"x": FEATURES}, algorithm={"law": "exact"}, topology="ring", agents=agents
    )
    built = time.process_time()
    result = simulate(scenario)
    status = result.status
    ended = time.process_time()
    if status != "optimal":
        raise SystemExit(f"the run ended as {status}: {result.warnings}")
    return built - began, ended - built, result.iterations, result.x


def main() -> None:
    print("| rows of each agent | build | simulate | both | rounds | from scikit-learn's answer |")
    print("| --- " * 6 + "|")
    seconds = []
    errors = []
    for rows in ROWS:
        features, labels = samples(rows)
        building, solving, rounds, x = measured(features, labels)
        seconds.append(building + solving)
        errors.append(abs(x - central_answer(features, labels)).max())
        times = " | ".join(f"{each:.1f} s" for each in (building, solving, seconds[-1]))
        print(f"| {rows:,} | {times} | {rounds} | {errors[-1]:.0e} |", flush=True)
    ratio = seconds[1] / seconds[0]
    print(f"\nTen times the rows take {ratio:.1f} times the CPU time.")
    if seconds[0] > MOST_SECONDS or ratio > MOST_RATIO or max(errors) > WITHIN:
        raise SystemExit(
            f"the targets are {MOST_SECONDS:g} s, {MOST_RATIO:g} times and an error of {WITHIN:g}"
        )


if __name__ == "__main__":
    main()
